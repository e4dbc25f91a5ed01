"""Values one state after another on common random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from engine.measures.adjustments import CVA
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.blocks import SCRAMBLES
from grid.conventions.days import to_day
from grid.explaining.fingerprints import fingerprints
from grid.explaining.fit_cache import FitCache
from grid.explaining.payments import no_payments, payments
from grid.explaining.state import State
from grid.inputs.date_grid import simulation_days
from grid.job import Job
from grid.running.executor import Executor
from grid.running.plan import make_plan
from grid.running.run import Run


@dataclass(frozen=True)
class Figures:
    """Of each netting set of either result; or the difference of two such."""

    npv: Floats  # (sets,)
    cva: Floats  # (sets, SCRAMBLES)

    def __add__(self, other: "Figures") -> "Figures":
        return Figures(self.npv + other.npv, self.cva + other.cva)

    def __sub__(self, other: "Figures") -> "Figures":
        return Figures(self.npv - other.npv, self.cva - other.cva)


class Revaluer:
    """Keeps each netting set's latest figures, and runs only the sets whose inputs have changed since."""

    def __init__(self, sets: Sequence[str], executor: Executor) -> None:
        self._places, self._executor = {name: place for place, name in enumerate(sets)}, FitCache(executor)
        self._prints: dict[str, bytes] = {}
        self._npv, self._cva = np.zeros(len(sets)), np.zeros((len(sets), SCRAMBLES))
        self.figures = Figures(self._npv.copy(), self._cva.copy())
        self.is_sampled: Bools = np.ones(len(sets), np.bool_)  # in every run so far
        self.paid = no_payments()  # of the latest state that has any
        self.runs = 0

    def move_to(self, state: State, job: Job | None, progress: Callable[[float], None]) -> bool:
        """Whether anything had to be valued again. `job` is the state's, or None if that has no trades."""
        prints, before = fingerprints(state, job) if job else {}, self.figures
        gone = [self._places[name] for name in self._prints.keys() - prints.keys()]
        self._npv[gone], self._cva[gone] = 0.0, 0.0
        if changed := {name for name, own in prints.items() if self._prints.get(name) != own}:
            assert job
            part = job if len(changed) == len(prints) else state.part(changed, job.frame).load()
            self._run(part, _borrowed_steps(job, state.stepped_as), progress)
        self._prints, npv = prints, before.npv if state.unpaid_until else self._npv.copy()
        if state.paid_since and job:
            self.paid = payments(state, job)
            np.add.at(npv, np.array([self._places[name] for name in self.paid["netting_set"]], int), self.paid["value"])
        self.figures = Figures(npv, self._cva.copy())
        return bool(changed or gone or (npv != before.npv).any())

    def _run(self, job: Job, step_days: Ints | None, progress: Callable[[float], None]) -> None:
        run = Run(job, self._executor, out=None, progress=lambda fraction, label: progress(fraction))
        for stage in takewhile(lambda stage: stage.kind != "publish", run.stages()):
            self._executor.is_fitting = stage.kind == "calibrate"
            stage.execute()
            if stage.kind == "plan" and step_days is not None:
                run.plan = replace(run.plan, step_days=step_days)
        groups, places = (
            [sets for (sets, _), _ in run.totals[0].samples],
            [self._places[s.name] for s in job.netting_sets],
        )
        self._npv[places] = np.concatenate([each.npv for each in groups])
        self._cva[places] = np.concatenate([each.adjustments[CVA] for each in groups])
        self.is_sampled[places] &= np.concatenate([each.is_sampled for each in groups])
        self.runs += 1


def _borrowed_steps(job: Job, dates: str | None) -> Ints | None:
    """The steps of the grid `dates`, from which the job's own dates are bridged to.

    Its own would split at other knots than the day before, and one step more changes every draw. A decomposition and a
    hazard rate that moves need their dates to be steps, and so have to bear that noise.
    """
    if dates is None or job.requests or any(each.moves for each in job.scenarios[0].wrong_ways.values()):
        return None
    as_of = to_day(job.settings.as_of)
    days = simulation_days(dates, as_of, as_of + int(job.date_days[-1])) - as_of
    return make_plan(replace(job, date_days=days), None).step_days if days[-1] >= job.date_days[-1] else None
