"""A fit as rounds of pieces that do not depend on one another, so that workers can share them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from engine.calibration.lmm.co_terminal import fit_co_terminals
from engine.calibration.lmm.non_parametric import Penalties, fit_surfaces, flat_start
from engine.calibration.lmm.parametric import STARTS, refine, search
from engine.calibration.lmm.problem import Problem
from engine.calibration.lmm.shape import Shape
from engine.calibration.lmm.smiles import SmileFit, fit_smile


@dataclass(frozen=True)
class Fitting:
    """First each smile, then the global search, then the local fit. A given `start` leaves only the last."""

    problem: Problem
    method: str  # parametric, non_parametric or co_terminal
    penalties: Penalties
    start: Shape | None = None
    smiles: Sequence[SmileFit] = ()

    def pieces(self) -> list[Callable[[], Any]]:
        """Of the next round; none if only the last step is left."""
        problem, targets = self.problem, self.problem.targets
        if self.start or not problem.free or self.method == "co_terminal":
            return []
        if self.smiles:
            return [partial(search, problem, self.smiles, number) for number in range(STARTS)]
        return [partial(fit_smile, replace(problem, targets=targets.of_smile(i))) for i in range(targets.smiles)]

    def after(self, results: Sequence[Any]) -> "Fitting":
        if self.smiles:
            return replace(self, start=min(results, key=lambda result: result[0])[1])
        if self.method == "non_parametric":
            return replace(self, start=flat_start(self.problem, results))
        return replace(self, smiles=results)

    def finish(self) -> Shape:
        """Runs whatever is left, here."""
        if pieces := self.pieces():
            return self.after([piece() for piece in pieces]).finish()
        if self.start is None or not self.problem.free or self.method == "co_terminal":
            return fit_co_terminals(self.problem) if self.problem.free else self.problem.usual
        if self.method == "non_parametric":
            return fit_surfaces(self.problem, self.start, self.penalties)
        return refine(self.problem, self.start)
