"""The first step of a fit: each smile by itself, with constant parameters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.calibration.lmm.problem import LEAST_VOL_OF_VARIANCE, MOST_VOL_OF_VARIANCE, Problem, minimise
from engine.calibration.lmm.shape import LEAST_SKEW, MOST_SKEW, Abcd, Shape
from engine.numerics.arrays import Floats

_PULL = 1e-3  # towards the usual values, for a smile of too few strikes to set all three


class SmileFit(NamedTuple):
    volatility: float
    skew: float
    vol_of_variance: float
    averaged: Floats  # (2,): see `Targets.averaged`


def fit_smile(problem: Problem) -> SmileFit:
    """One factor with a flat volatility, and a flat skew and a vol_of_variance unless held, for one smile's targets."""
    usual, level = problem.usual, level_of(problem.usual)
    is_free = np.array([True, "skew" in problem.free, "vol_of_variance" in problem.free])
    start = np.array([0.0, 0.5, usual.vol_of_variance])

    def whole(x: Floats) -> Floats:
        values = start.copy()
        values[is_free] = x
        return values

    def shape(x: Floats) -> Shape:
        size, skew, eta = whole(x).tolist()
        flat = replace(usual, factors=1, volatility=Abcd.flat(level * np.exp(size)), vol_of_variance=eta)
        return replace(flat, skew=Abcd.flat(skew)) if is_free[1] else flat

    def residuals(x: Floats) -> Floats:
        return np.append(problem.targets.misses(shape(x)), _PULL * (x - start[is_free]))

    low, high = np.array([[-4.0, LEAST_SKEW, LEAST_VOL_OF_VARIANCE], [3.0, MOST_SKEW, MOST_VOL_OF_VARIANCE]])
    x, _ = minimise(residuals, start[is_free], low[is_free], high[is_free], 1e-4)
    size, skew, eta = whole(x).tolist()
    return SmileFit(level * float(np.exp(size)), skew, eta, problem.targets.averaged(shape(x))[:, 0])


def level_of(shape: Shape) -> float:
    """The volatility five years from fixing, which scales the unknowns."""
    return max(float(np.linalg.norm(shape.volatility.at(np.zeros(1), np.full((1, 1), 5.0)))), 1e-3)
