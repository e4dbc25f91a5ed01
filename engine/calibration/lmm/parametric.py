"""Schätz's fit: abcd volatility and skew, a family of correlations, and one vol_of_variance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.calibration.lmm.correlations import FAMILIES
from engine.calibration.lmm.problem import LEAST_VOL_OF_VARIANCE, MOST_VOL_OF_VARIANCE, Problem, minimise
from engine.calibration.lmm.shape import LEAST_SKEW, MOST_SKEW, Abcd, Shape
from engine.calibration.lmm.smiles import SmileFit, level_of
from engine.numerics.arrays import Floats, sum_by

STARTS = 8
_PULL = 1e-3  # towards the usual values. It settles what the quotes leave open, so that it cannot jump from day to day.
_TILT = 0.2  # what an error in slope times deviation costs, against a relative one in the deviation

# Low, usual and high of a + d, b, log c and d. The volatility's are in units of its level.
_VOLATILITY = [(0.01, 1.0, 10.0), (-3.0, 0.0, 10.0), (-4.0, -0.7, 1.6), (0.01, 1.0, 10.0)]
_SKEW = [(LEAST_SKEW, 0.5, MOST_SKEW), (-3.0, 0.0, 3.0), (-4.0, -0.7, 1.6), (LEAST_SKEW, 0.5, MOST_SKEW)]


@dataclass(frozen=True)
class _Unknowns:
    """A problem's free parameters as a vector."""

    problem: Problem

    @cached_property
    def ranges(self) -> dict[str, Sequence[tuple[float, float, float]]]:
        family = FAMILIES[self.problem.usual.correlation.family].parameters
        eta = (LEAST_VOL_OF_VARIANCE, 1.0, MOST_VOL_OF_VARIANCE)
        every = {"volatility": _VOLATILITY, "skew": _SKEW, "vol_of_variance": [eta]} | {k: [family[k]] for k in family}
        return {name: rows for name, rows in every.items() if name in self.problem.free}

    @cached_property
    def limits(self) -> Floats:
        """(3, n) low, usual and high."""
        return np.concatenate(list(self.ranges.values())).T

    @cached_property
    def _units(self) -> dict[str, float]:
        return {"volatility": level_of(self.problem.usual), "skew": 1.0}

    def vector(self, shape: Shape) -> Floats:
        values = {"vol_of_variance": [shape.vol_of_variance]}
        values |= {name: [value] for name, value in shape.correlation.parameters.items()}
        for name in self._units.keys() & self.ranges.keys():
            (a, b, c, d), size = getattr(shape, name), self._units[name]
            values[name] = [(a + d) / size, b / size, np.log(c), d / size]
        return np.concatenate([values[name] for name in self.ranges])

    def shape(self, x: Floats) -> Shape:
        usual, values = self.problem.usual, iter(x.tolist())
        fields, correlation = vars(usual).copy(), dict(usual.correlation.parameters)
        for name in self.ranges:
            if size := self._units.get(name):
                short, b, log_c, d = (next(values) for _ in range(4))
                fields[name] = Abcd(size * (short - d), size * b, float(np.exp(log_c)), size * d)
            else:
                (correlation if name in correlation else fields)[name] = next(values)
        fields["correlation"] = replace(usual.correlation, parameters=correlation)
        return Shape(**fields)

    def pull(self, x: Floats) -> Floats:
        return _PULL * (x - self.limits[1])


def search(problem: Problem, smiles: Sequence[SmileFit], number: int) -> tuple[float, Shape]:
    """The cost and the shape that match the smiles' averaged parameters best, from start `number` of the search.

    The first start is the usual values, and the others are Halton's points around them.
    """
    eta = float(np.median([smile.vol_of_variance for smile in smiles]))
    problem = Problem(problem.targets, replace(problem.usual, vol_of_variance=eta), problem.free - {"vol_of_variance"})
    if not problem.free:
        return 0.0, problem.usual
    unknowns, targets, wanted = _Unknowns(problem), problem.targets, np.array([smile.averaged for smile in smiles]).T
    weights = np.sqrt(sum_by(targets.smile, (targets.weights * targets.volatilities) ** 2, targets.smiles))
    weights = np.array([weights / wanted[0], weights * _TILT * ("skew" in problem.free)])

    def residuals(x: Floats) -> Floats:
        return np.append(weights * (targets.averaged(unknowns.shape(x)) - wanted), unknowns.pull(x))

    low, usual, high = unknowns.limits
    near, far = np.maximum(low, usual - 1.0), np.minimum(high, usual + 1.0)
    start = near + _halton(number, len(usual)) * (far - near) if number else usual
    x, cost = minimise(residuals, start, low, high, 1e-4)
    return cost, unknowns.shape(x)


def _halton(number: int, size: int) -> Floats:
    from scipy.stats import qmc  # slow to import, and only this search needs it

    return qmc.Halton(size, rng=0).random(number)[-1]  # scrambled, or the first points would share a corner


def refine(problem: Problem, start: Shape) -> Shape:
    """All free parameters at once, against the Fourier price of every quote."""
    unknowns = _Unknowns(problem)

    def residuals(x: Floats) -> Floats:
        return np.append(problem.targets.misses(unknowns.shape(x)), unknowns.pull(x))

    low, _, high = unknowns.limits
    return unknowns.shape(minimise(residuals, unknowns.vector(start), low, high, 1e-6)[0])
