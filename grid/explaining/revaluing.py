"""Values one state after another on common random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from engine.measures.adjustments import CVA
from engine.numerics.arrays import Bools, Floats
from engine.paths.blocks import SCRAMBLES
from grid.explaining.fingerprints import fingerprints
from grid.explaining.fit_cache import FitCache
from grid.explaining.payments import no_payments, payments
from grid.explaining.state import State
from grid.job import Job
from grid.running.executor import Executor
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
            self._run(job if len(changed) == len(prints) else state.part(changed, job.frame).load(), progress)
        self._prints, npv = prints, before.npv if state.unpaid_until else self._npv.copy()
        if state.paid_since and job:
            self.paid = payments(state, job)
            np.add.at(npv, np.array([self._places[name] for name in self.paid["netting_set"]], int), self.paid["value"])
        self.figures = Figures(npv, self._cva.copy())
        return bool(changed or gone or (npv != before.npv).any())

    def _run(self, job: Job, progress: Callable[[float], None]) -> None:
        run = Run(job, self._executor, out=None, progress=lambda fraction, label: progress(fraction))
        for stage in takewhile(lambda stage: stage.kind != "publish", run.stages()):
            self._executor.is_fitting = stage.kind == "calibrate"
            stage.execute()
        groups, places = (
            [sets for (sets, _), _ in run.totals[0].samples],
            [self._places[s.name] for s in job.netting_sets],
        )
        self._npv[places] = np.concatenate([each.npv for each in groups])
        self._cva[places] = np.concatenate([each.adjustments[CVA] for each in groups])
        self.is_sampled[places] &= np.concatenate([each.is_sampled for each in groups])
        self.runs += 1
