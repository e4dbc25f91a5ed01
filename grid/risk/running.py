"""The sensitivities of a job's base scenario, as steps that follow its run."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from engine.numerics.arrays import Floats
from engine.paths.evolution import Scheme
from grid.job import Job
from grid.risk.directions import asked_quotes, directions_of
from grid.risk.group import GroupRisk, Shared
from grid.risk.moves import MovePlanner
from grid.risk.sides import Mover
from grid.risk.slices import Setting
from grid.risk.tables import RiskTables
from grid.running.calibration import Calibration
from grid.running.executor import Executor, one_blas_thread
from grid.running.plan import Plan
from grid.running.wave import solver_settings

Step = Callable[[Callable[[], None]], None]  # it is given what to call after each call of a worker


class RiskRun:
    """`charged` holds each group's profiles from the run itself."""

    tables: RiskTables

    def __init__(
        self, job: Job, plan: Plan, executor: Executor, base: Calibration, charged: Sequence[Mapping[str, Floats]]
    ) -> None:
        self._job, self._plan, self._executor, self._calibration, self._charged = job, plan, executor, base, charged

    def steps(self, wave_size: int) -> list[tuple[str, Step]]:
        """With their labels."""
        groups = range(len(self._plan.groups))
        waves = [groups[first : first + wave_size] for first in groups[::wave_size]]
        parts = [f", part {number + 1} of {len(waves)}" * (len(waves) > 1) for number in range(len(waves))]
        of_waves = [
            (f"sensitivities{part}", partial(self._wave, wave)) for part, wave in zip(parts, waves, strict=True)
        ]
        return [("move the quotes", self._prepare), *of_waves]

    def _prepare(self, on_done: Callable[[], None]) -> None:
        job, plan, executor, asked = self._job, self._plan, self._executor, asked_quotes(self._job)
        solver = solver_settings(job)._replace(bounds=False)
        setting = Setting(job.netting.timeline.value_days, plan.step_days, plan.blocks, solver)
        with one_blas_thread():
            mover = Mover(job, self._calibration)
            moves = MovePlanner(job, mover, executor).plan(directions_of(job, asked))
            scheme = executor.share(Scheme.of(mover.base.model, setting.value_days, setting.step_days))
        self._shared = Shared(job, executor, mover.base, moves, setting, scheme)
        self.tables = RiskTables(job, asked, moves)
        on_done()

    def _wave(self, numbers: range, on_done: Callable[[], None]) -> None:
        groups = [GroupRisk(self._shared, self._plan.groups[number], self._charged[number]) for number in numbers]
        for rounds in zip(*(group.rounds for group in groups), strict=True):
            asked = [own() for own in rounds]
            answers = iter(self._executor.run([call for calls in asked for call in calls.values()], on_done))
            for group, calls in zip(groups, asked, strict=True):
                group.outputs |= {key: next(answers) for key in calls}
        for group in groups:
            group.add_to(self.tables)
