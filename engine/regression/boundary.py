"""Jäckel's parametric exercise boundary, for a Bermudan swaption under the market model."""

from dataclasses import dataclass, field

import numpy as np

from engine.numerics.arrays import Bools, Floats
from engine.regression.roll_back import Policy
from engine.regression.swaption_state import ANNUITY, ENTERED, SWAP

_FIRST_STEPS = np.vstack([np.zeros(3), np.diag([0.3, 0.3, 0.2])])  # in deviations of f and s


@dataclass(frozen=True)
class BoundaryPolicy(Policy):
    """Exercise in the money where f > p0 - p1 s / (1 + p2 s), which is his hyperbola with the strike taken out.

    f is the value of the periods up to the next exercise and s that of the rest, both over the rest's annuity and
    standardised. Going backwards, each day's p maximises what the training paths receive. The regression only hedges.
    """

    boundaries: dict[int, tuple[Floats, Floats, Floats]] = field(default_factory=dict)  # centres, scales and p

    def exercises(self, day: int, coordinates: Floats, gain: Floats, holding: Floats, advantage: Floats) -> Bools:
        if day == self.problem.end:
            return gain > 0.0
        rates = np.array([coordinates[ENTERED] - coordinates[SWAP], coordinates[SWAP]]) / coordinates[ANNUITY]
        if day not in self.boundaries:
            centres, scales = rates.mean(axis=1, keepdims=True), rates.std(axis=1, keepdims=True) + 1e-12
            self.boundaries[day] = (
                centres,
                scales,
                _best(((rates - centres) / scales)[:, gain > 0.0], advantage[gain > 0.0]),
            )
        centres, scales, p = self.boundaries[day]
        return (gain > 0.0) & _beyond(p, (rates - centres) / scales)


def _beyond(p: Floats, rates: Floats) -> Bools:
    f, s = rates
    return np.asarray((f - p[0]) * np.maximum(1.0 + p[2] * s, 0.0) + p[1] * s > 0.0)


def _best(rates: Floats, advantage: Floats) -> Floats:
    """By Nelder and Mead's method, since the sum is a step function of p; from the best boundary in f + s alone."""
    from scipy.optimize import minimize  # slow to import

    order = np.argsort(-(total := rates.sum(axis=0)), kind="stable")
    taken = int(np.append(0.0, np.cumsum(advantage[order])).argmax())
    if not taken:
        return np.array([1e9, 0.0, 0.0])
    start = np.array([total[order[taken - 1]] - 1e-9, 1.0, 0.0])
    options = {"initial_simplex": start + _FIRST_STEPS, "xatol": 1e-3, "fatol": np.inf}
    return np.asarray(
        minimize(lambda p: -advantage[_beyond(p, rates)].sum(), start, method="Nelder-Mead", options=options).x
    )
