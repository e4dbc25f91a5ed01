"""A swaption's one coordinate under Hull-White, for the methods that work on paths of any model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from engine.backward.problem import Problem
from engine.models.affine import Affine
from engine.models.factor import STILL
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.regression.state import RegressedState, hermite


@dataclass(frozen=True)
class ShortRateState(RegressedState):
    """The level u of the rate."""

    def alone(self) -> Self:
        return replace(self, model=self.model.among([self.currency], self.currency))

    @property
    def explain(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        return _explain

    def gain(self, problem: Problem, day: int) -> Callable[[Floats], Floats]:
        return partial(_gain, problem.gain, day)

    def hedge_series(self, days: Ints) -> list[Affine]:
        return []

    def increments(self, days: Ints, before: Floats, after: Floats) -> Floats:
        """Hermite polynomials of the surprise in u."""
        factor = self.model.rates[self.currency].factor or STILL
        decay, variances = (
            math.exp(-factor.reversion * (days[1] - days[0]) / DAYS_PER_YEAR),
            factor.covariance(days)[:, 0, 0],
        )
        if (variance := variances[1] - decay * decay * variances[0]) < 1e-20:
            return np.zeros((2, before.shape[1]))
        w = (after[0] - decay * before[0]) / math.sqrt(variance)
        return np.array([w, *hermite(w)])


def _explain(coordinates: Floats) -> tuple[Floats, Floats]:
    return coordinates, np.ones(coordinates.shape[1])


def _gain(gain: Callable[[int, Floats], Floats], day: int, coordinates: Floats) -> Floats:
    return gain(day, coordinates[0])
