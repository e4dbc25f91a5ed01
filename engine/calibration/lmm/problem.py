"""A fit to be made, and the least squares that every method uses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.calibration.lmm.shape import Shape
from engine.calibration.lmm.targets import Targets
from engine.numerics.arrays import Floats

LEAST_VOL_OF_VARIANCE, MOST_VOL_OF_VARIANCE = 0.01, 3.0
_STEP = 1e-7  # of a difference quotient, towards the middle of the bounds


@dataclass(frozen=True)
class Problem:
    targets: Targets
    usual: Shape  # the held parameters, and plain values of the others: a flat volatility of about the right size
    free: frozenset[str]  # of volatility, skew, vol_of_variance and the correlation's parameters


def minimise(
    residuals: Callable[[Floats], Floats], start: Floats, low: Floats, high: Floats, tolerance: float, near: float = 0.0
) -> tuple[Floats, float]:
    """The (n,) x within the bounds at which |residuals(x)|^2 has a local minimum, and that minimum.

    It stops when a step gains less than `tolerance` of the sum. A Jacobian costs n evaluations, so one is kept for as
    long as every unknown stays `near` where it was taken.
    """
    from scipy.optimize import approx_fprime, least_squares  # slow to import, and only calibration needs them

    kept: list[Floats] = []

    def jacobian(x: Floats) -> Floats:
        if not kept or np.abs(x - kept[0]).max() > near:
            kept[:] = x.copy(), approx_fprime(x, residuals, np.where(x < 0.5 * (low + high), _STEP, -_STEP))
        return kept[1]

    start = np.clip(start, low, high)
    found = least_squares(residuals, start, jacobian, (low, high), ftol=tolerance, xtol=1e-7, gtol=1e-12, max_nfev=80)
    return found.x, 2.0 * found.cost
