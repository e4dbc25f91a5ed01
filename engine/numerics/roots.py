"""Root finders."""

from collections.abc import Callable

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
            jacobian = np.column_stack([(residuals(x + bump) - error) / 1e-7 for bump in 1e-7 * np.eye(len(x))])
            try:
                step = np.linalg.solve(jacobian, error)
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


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root of an increasing function by Brent's method. Without one, the nearer end of the bracket."""
    from scipy.optimize import brentq  # slow to import, and only calibration needs it

    if function(low) >= 0.0:
        return low
    return high if function(high) <= 0.0 else brentq(function, low, high, xtol=1e-15)
