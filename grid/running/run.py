"""A run as a sequence of stages, which the in-process runner and the Prefect flow both follow."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from engine.decomposition.factors import Factors
from engine.paths.evolution import Scheme
from grid.job import Job, load_job
from grid.results.assemble import assemble
from grid.results.result import Result
from grid.results.store import check_destination, publish
from grid.results.totals import ScenarioTotals
from grid.running.calibration import Calibration, calibrate
from grid.running.decomposing import decompose
from grid.running.executor import Executor, Handle, ThreadExecutor
from grid.running.plan import Plan, make_plan
from grid.running.unit import Unit
from grid.running.wave import Wave

Progress = Callable[[float, str], None]
_UNITS_PER_WORKER = 2


@dataclass(frozen=True)
class Stage:
    kind: str
    label: str
    execute: Callable[[], None]


class Run:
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
    ) -> None:
        if bucket_dates is not None and bucket_dates < 1:
            raise ValueError(f"bucket_dates must be at least 1, got {bucket_dates}")
        self._job, self._executor, self._out, self._bucket_dates = job, executor, out, bucket_dates
        self._progress = progress or (lambda fraction, label: None)
        self._done, self._label = 0.0, ""
        self._seconds: dict[str, float] = defaultdict(float, load=job.load_seconds)
        self._calibrations: list[Calibration] = []
        self._schemes: list[Handle] = []
        self._factors: list[Handle | None] = []

    def stages(self) -> Iterator[Stage]:
        """Each must be executed before the next is asked for."""
        yield self._stage("plan", "plan", self._make_plan)
        yield self._stage("calibrate", "calibrate", self._calibrate)
        plan, dates = self.plan, len(self._job.date_days)
        totals = [ScenarioTotals(self._job, scenario) for scenario in self._job.scenarios]
        work = [
            (*each, group) for each in zip(totals, self._schemes, self._factors, strict=True) for group in plan.groups
        ]
        size = _UNITS_PER_WORKER * self._executor.workers
        simulating = 0.4 if self._job.requests else 0.8
        for first in range(0, len(work), size):
            wave = Wave(self._job, plan, self._executor, [Unit(*each) for each in work[first : first + size]])
            part = f", part {first // size + 1} of {-(-len(work) // size)}" if len(work) > size else ""
            yield self._stage("solve", f"solve{part}", partial(wave.solve, self._step(0.1 / len(work))))
            if self._job.requests:
                terms = partial(decompose, self._job, self._executor, wave.units, self._step(0.4 / len(work)))
                yield self._stage("decompose", f"decompose{part}", terms)
            for number, bucket in enumerate(plan.buckets, 1):
                on_done = self._step(simulating * len(bucket) / dates / len(work) / (len(plan.blocks) + 1))
                label = f"simulate bucket {number} of {len(plan.buckets)}{part}"
                yield self._stage("simulate", label, partial(wave.simulate, bucket, on_done))
            yield self._stage("aggregate", f"aggregate{part}", partial(wave.aggregate, self._step(0.02 / len(work))))
        yield self._stage("publish", "publish", partial(self._publish, totals))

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
        self._calibrations = calibrate(
            job, self._executor, self._step(0.04 / sum(len(s.recipes) for s in job.scenarios))
        )
        with threadpool_limits(1):
            for calibration in self._calibrations:
                scheme = Scheme.of(calibration.model(), job.date_days, self.plan.step_days)
                self._schemes.append(self._executor.share(scheme))
                market = calibration.scenario.market
                self._factors.append(self._executor.share(Factors.of(scheme, market)) if job.requests else None)

    def _publish(self, totals: list[ScenarioTotals]) -> None:
        self.result = assemble(self._job, self.plan, self._calibrations, totals, self._seconds)
        if self._out is not None:
            publish(self.result, self._out)
        self._progress(1.0, "done")


def run(
    job: Job | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    bucket_dates: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a job on threads of this process.

    Args:
        job: what `load_job` returned, or a path for it.
        out: a folder to write the results to: new, empty, or holding only earlier results.
        workers: threads; by default one for each core.
        bucket_dates: simulation dates in a time bucket; by default what a memory budget allows.
        progress: called with the fraction done and the name of the stage.
    """
    loaded, folder = job if isinstance(job, Job) else load_job(job), None if out is None else Path(out)
    if folder is not None:
        check_destination(folder)
    running = Run(loaded, ThreadExecutor(workers), out=folder, bucket_dates=bucket_dates, progress=progress)
    for stage in running.stages():
        stage.execute()
    return running.result
