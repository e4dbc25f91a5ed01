"""A run as a sequence of stages, which the in-process runner and the Prefect flow both follow."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.decomposition.factors import Factors
from engine.paths.evolution import Scheme
from grid.job import Job
from grid.loading import load_job
from grid.results.assemble import assemble
from grid.results.result import Result
from grid.results.store import check_destination, publish
from grid.results.totals import ScenarioTotals
from grid.running.calibration import Calibration, calibrate
from grid.running.checkpoint import Checkpoint, Saved
from grid.running.decomposing import decompose
from grid.running.executor import Executor, Handle, ThreadExecutor, one_blas_thread
from grid.running.memory_check import check_memory
from grid.running.plan import UNITS_PER_WORKER, WHOLE_WAVES, Plan, can_run_whole, make_plan
from grid.running.unit import Unit
from grid.running.wave import Wave
from grid.running.whole_units import WholeUnits

if TYPE_CHECKING:
    from grid.risk.running import RiskRun

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Stage:
    kind: str
    label: str
    execute: Callable[[], None]


def execute_stages(stages: Iterable[Stage], execute: Callable[[Stage], None] = lambda stage: stage.execute()) -> None:
    """And then close them: a failure's traceback would keep them open, and with them the calls that run ahead."""
    with closing(stages) if isinstance(stages, Generator) else nullcontext():
        for stage in stages:
            execute(stage)


class Run:
    """`out` gets the results, and `amend` adds to them first. With `resume` it goes on from the `checkpoint`."""

    plan: Plan
    result: Result

    def __init__(
        self,
        job: Job,
        executor: Executor,
        *,
        out: Path | None,
        bucket_dates: int | None = None,
        progress: Progress | None = None,
        resume: bool = False,
        notify: Callable[[str], None] = lambda message: None,
        amend: Callable[[Result], Result] = lambda result: result,
    ) -> None:
        if bucket_dates is not None and bucket_dates < 1:
            raise ValueError(f"bucket_dates must be at least 1, got {bucket_dates}")
        if resume and out is None:
            raise ValueError("resume needs the out folder of the run to go on with")
        self._job, self._executor, self._out, self._amend = job, executor, out, amend
        self._progress = progress or (lambda fraction, label: None)
        self._done, self._label = 0.0, ""
        self._simulated = 0.3 if job.risk else 0.92  # the waves' share of the progress
        self._risk: RiskRun | None = None
        self._seconds: dict[str, float] = defaultdict(float, load=job.load_seconds)
        self._calibrations: list[Calibration] = []
        self._schemes: list[Handle] = []
        self._factors: list[Handle | None] = []
        self._checkpoint = Checkpoint(out, job, notify) if out else None
        self._saved = self._checkpoint.read() if self._checkpoint and resume else None
        self._is_cut = bucket_dates is not None or bool(self._saved and self._saved.buckets)
        self._bucket_dates = self._saved.bucket_dates if self._saved else bucket_dates
        self._wave_size = self._saved.wave_size if self._saved else UNITS_PER_WORKER * executor.workers
        workers = min(executor.workers, self._wave_size // UNITS_PER_WORKER)  # a resumed run keeps its waves
        # Resumed with the default buckets, it may run whole as a new run would.
        is_as_new = self._saved and not self._is_cut and self._bucket_dates == len(make_plan(job, None).buckets[0])
        check_memory(job, workers, None if is_as_new else self._bucket_dates, executor.placement)
        self.totals = [ScenarioTotals(job, scenario) for scenario in job.scenarios]

    def stages(self) -> Iterator[Stage]:
        """Each must be executed before the next is asked for."""
        yield self._stage("plan", "plan", self._make_plan)
        yield self._stage("calibrate", "calibrate", self._calibrate)
        by_scenario = zip(self.totals, self._schemes, self._factors, strict=True)
        work = [(*each, group) for each in by_scenario for group in self.plan.groups]
        if not self._is_cut and can_run_whole(self._job, self.plan, self._executor.workers):
            yield from self._whole_stages([Unit(*each) for each in work])
        else:
            for waves, part in self._parts(len(work), 1):
                own = [Unit(*each) for each in work[waves.start * self._wave_size :][: self._wave_size]]
                wave = Wave(self._job, self.plan, self._executor, own)
                yield from self._wave_stages(wave, waves.start, part, len(work) * 0.92 / self._simulated)
        if self._job.risk:
            from grid.risk.running import RiskRun  # slow to import

            self._risk = RiskRun(self._job, self.plan, self._executor, self._calibrations[0], self.totals[0].charged)
            steps = self._risk.steps(self._wave_size)
            for number, (label, action) in enumerate(steps):
                self._done = 0.04 + self._simulated + (0.92 - self._simulated) * number / len(steps)
                yield self._stage("sensitivities", label, partial(action, self._step(0.0)))
        yield self._stage("publish", "publish", self._publish)

    def _parts(self, units: int, together: int) -> Iterator[tuple[range, str]]:
        """The waves that are still to run, so many `together`, with the end of their stages' labels."""
        count = -(-units // self._wave_size)
        for first in range(self._saved.waves if self._saved else 0, count, together):
            waves = range(first, min(first + together, count))
            self._done = 0.04 + self._simulated * first * self._wave_size / units
            which = f"parts {first + 1} to {waves.stop}" if len(waves) > 1 else f"part {first + 1}"
            yield waves, f", {which} of {count}" if count > 1 else ""

    def _whole_stages(self, units: list[Unit]) -> Iterator[Stage]:
        def simulate(waves: range) -> None:
            for number in waves:
                whole.add_next(self._wave_size, self._step(self._simulated / len(units)))
                self._save(number + 1)

        done = self._saved.waves * self._wave_size if self._saved else 0
        with closing(WholeUnits(self._job, self.plan, self._executor, units[done:])) as whole:
            for waves, part in self._parts(len(units), WHOLE_WAVES):
                yield self._stage("simulate", f"simulate{part}", partial(simulate, waves))

    def _wave_stages(self, wave: Wave, number: int, part: str, units: float) -> Iterator[Stage]:
        job, plan, saved, self._saved = self._job, self.plan, self._saved, None

        def simulate(count: int, on_done: Callable[[], None]) -> None:
            wave.simulate(plan.buckets[count - 1], on_done)
            if count < len(plan.buckets):
                self._save(number, count, wave.state)

        def aggregate() -> None:
            wave.aggregate(self._step(0.02 / units))
            self._save(number + 1)

        yield self._stage("solve", f"solve{part}", partial(wave.solve, self._step(0.1 / units)))
        if job.requests:
            whole = 0.4 * len(wave.units) / units
            terms = partial(decompose, job, self._executor, wave.units, lambda done: self._step(whole * done)())
            yield self._stage("decompose", f"decompose{part}", terms)
        if done := saved.buckets if saved else 0:
            assert saved
            wave.restore(saved.units)
        for count, bucket in enumerate(plan.buckets, 1):
            share = (0.4 if job.requests else 0.8) * len(bucket) / len(job.date_days) / units
            if count <= done:
                self._done += share * len(wave.units)
            else:
                action = partial(simulate, count, self._step(share / (len(wave.batches) + 1)))
                yield self._stage("simulate", f"simulate bucket {count} of {len(plan.buckets)}{part}", action)
        yield self._stage("aggregate", f"aggregate{part}", aggregate)

    def _save(self, waves: int, buckets: int = 0, units: Callable[[], list[tuple[Any, ...]]] = list) -> None:
        def state() -> Saved:
            fits, totals = [(c.fits, c.fitted) for c in self._calibrations], [each.state() for each in self.totals]
            return Saved(len(self.plan.buckets[0]), self._wave_size, waves, buckets, fits, totals, units())

        if self._checkpoint:
            self._checkpoint.write_if_due(state)

    def _stage(self, kind: str, label: str, action: Callable[[], None]) -> Stage:
        def execute() -> None:
            self._label, started = label, time.perf_counter()
            self._progress(self._done, label)
            action()
            self._seconds[kind] += time.perf_counter() - started

        return Stage(kind, label, execute)

    def _step(self, fraction: float) -> Callable[[], None]:
        def on_done() -> None:
            self._done += fraction
            self._progress(self._done, self._label)

        return on_done

    def _make_plan(self) -> None:
        self.plan = make_plan(self._job, self._bucket_dates)

    def _calibrate(self) -> None:
        job = self._job
        if saved := self._saved:
            self._calibrations = [Calibration(job, s, *own) for s, own in zip(job.scenarios, saved.fits, strict=True)]
            for totals, state in zip(self.totals, saved.totals, strict=True):
                totals.restore(state)
        else:
            on_done = self._step(0.04 / sum(len(s.recipes) for s in job.scenarios))
            self._calibrations = calibrate(job, self._executor, on_done)
            self._save(0)
        with one_blas_thread():
            for calibration in self._calibrations:
                model, scenario = calibration.model(), calibration.scenario
                model = scenario.real_world.widened(model) if scenario.real_world else model
                scheme = Scheme.of(model, job.netting.timeline.value_days, self.plan.step_days)
                self._schemes.append(self._executor.share(scheme))
                factors = (
                    Factors.of(replace(scheme, date_days=job.date_days), scenario.market) if job.requests else None
                )
                self._factors.append(self._executor.share(factors) if factors else None)

    def _publish(self) -> None:
        risk = self._risk.tables if self._risk else None
        self.result = self._amend(assemble(self._job, self.plan, self._calibrations, self.totals, self._seconds, risk))
        if self._out and self._checkpoint:
            publish(self.result, self._out)
            self._checkpoint.remove()
        self._progress(1.0, "done")


def run(
    job: Job | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    bucket_dates: int | None = None,
    progress: Progress | None = None,
    resume: bool = False,
    notify: Callable[[str], None] = lambda message: None,
) -> Result:
    """Run a job on threads of this process.

    Args:
        job: what `load_job` returned, or a path for it.
        out: a folder to write the results to: new, empty, or holding only earlier results.
        workers: threads; by default one for each core.
        bucket_dates: simulation dates in a time bucket; by default what a memory budget allows.
        progress: called with the fraction done and the name of the stage.
        resume: go on from the checkpoint that an unfinished run to `out` has left, if it is of the same job.
        notify: called with a sentence on what became of the checkpoint.
    """
    loaded, folder = job if isinstance(job, Job) else load_job(job), None if out is None else Path(out)
    if folder is not None:
        check_destination(folder)
    running = Run(
        loaded,
        ThreadExecutor(workers),
        out=folder,
        bucket_dates=bucket_dates,
        progress=progress,
        resume=resume,
        notify=notify,
    )
    execute_stages(running.stages())
    return running.result
