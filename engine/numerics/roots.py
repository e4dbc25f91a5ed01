"""Root finders."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats


def bisect(function: Callable[[Floats], Floats], low: Floats, high: Floats, steps: int = 60) -> Floats:
    """Roots of an increasing function, element by element. Without a root, the nearer end of the bracket."""
    for _ in range(steps):
        middle = 0.5 * (low + high)
        above = function(middle) > 0.0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return 0.5 * (low + high)


def newton(residuals: Callable[[Floats], Floats], start: Floats, tolerance: float = 1e-13) -> tuple[Floats, Floats]:
    """Solve residuals(x) = 0 for (n,) x with a difference Jacobian, halving steps that do not help.

    Returns the best x found and its residuals, which the caller must judge.
    """
    x, error = start, residuals(start)
    with np.errstate(all="ignore"):
        for _ in range(50):
            if np.abs(error).max() < tolerance:
                break
            try:
                step = np.linalg.solve(_jacobian(residuals, x, error), error)
            except np.linalg.LinAlgError:
                break
            for scale in 0.5 ** np.arange(12):
                trial = residuals(x - scale * step)
                if np.linalg.norm(trial) < np.linalg.norm(error):
                    x, error = x - scale * step, trial
                    break
            else:
                break
    return x, error


class Root(NamedTuple):
    """A solution of n equations, from which that of slightly different ones follows by its Jacobian."""

    x: Floats
    error: Floats
    inverse: Floats  # of the Jacobian

    @staticmethod
    def at(residuals: Callable[[Floats], Floats], x: Floats) -> "Root":
        error = residuals(x)
        return Root(x, error, np.linalg.inv(_jacobian(residuals, x, error)))

    def followed(self, residuals: Callable[[Floats], Floats]) -> Floats | None:
        """By chord steps; None if they do not settle. Equations that are the same but for rounding keep `x` itself."""
        x = self.x
        for _ in range(30):
            if np.abs(change := residuals(x) - self.error).max() < 5e-15:
                return x
            x = x - (self.inverse * change).sum(axis=1)
        return None


def _jacobian(residuals: Callable[[Floats], Floats], x: Floats, error: Floats) -> Floats:
    return np.column_stack([(residuals(x + bump) - error) / 1e-7 for bump in 1e-7 * np.eye(len(x))])


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root of an increasing function by Brent's method. Without one, the nearer end of the bracket."""
    from scipy.optimize import brentq  # slow to import, and only calibration needs it

    if function(low) >= 0.0:
        return low
    return high if function(high) <= 0.0 else brentq(function, low, high, xtol=1e-15)
