"""Heston's model day by day, by Andersen's (2008) quadratic-exponential scheme, on the bridged Brownian motions.

A step a day puts every fixing, exercise and barrier observation on the path itself, whatever the trades are.
"""

import math

from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import inlined, kernel
from engine.numerics.vector_math import log, normal_cdf

STATE_ROWS = 4  # the log martingale, v, and the quanto drift's part in the foreign rate's level and integral
_DAY = 1.0 / DAYS_PER_YEAR
_TILE = 256
_TINY = 1e-30


@inlined
def quadratic_exponential(mean: float, spread: float, xi: float, z: float, tilt: float) -> tuple[float, float, float]:
    """A variance v' >= 0 with the given mean and a variance of xi^2 spread, from a normal z.

    Returns v', the surprise s = (v' - mean)/xi, and log E[exp(tilt s)]. All three are right at xi = 0.
    """
    mean = mean if mean > _TINY else _TINY
    psi = xi * xi * spread / (mean * mean)
    # Quadratic: v' = mean (1 + xi c z)^2 / (1 + xi^2 c^2).
    capped = psi if psi < 1.5 else 1.5
    c = math.sqrt(spread / (2.0 - capped + math.sqrt(4.0 - 2.0 * capped))) / mean
    scale = mean / (1.0 + xi * xi * c * c)
    linear, square = 2.0 * scale * c, scale * xi * c * c
    b = tilt * square
    quadratic_log = 0.5 * (tilt * linear) ** 2 / (1.0 - 2.0 * b) + b * b * (1.0 + b * (4.0 / 3.0 + 2.0 * b))
    # Exponential: 0 with probability 1 - q, else exponential with mean `mean / q`.
    q = 2.0 / (psi + 1.0)
    depth = log(q / (normal_cdf(-z) + _TINY))
    drawn = mean / q * (depth if depth > 0.0 else 0.0)
    a = tilt * mean / (xi + _TINY)
    gain = a / (1.0 - a / q)
    exponential_log = gain * (1.0 - gain * (0.5 - gain / 3.0)) - a
    if psi <= 1.5:
        return scale * (1.0 + xi * c * z) ** 2, linear * z + square * (z * z - 1.0), quadratic_log
    return drawn, (drawn - mean) / (xi + _TINY), exponential_log


@kernel(writes="state memory")
def heston_days(
    parameters: Floats, quanto: float, reversion: float, first: Floats, slots: Ints, state: Floats, memory: Floats
) -> None:
    """Advance (STATE_ROWS, paths) `state` over one step's days, and rewrite the tape.

    Each day, with vbar the mean of v at its two ends, s the surprise in v and k = rho (1 + kappa dt/2),

        M += k s + sqrt(vbar) (dW_S - rho dW_v) - vbar dt/2 - whatever keeps exp(M) a martingale.

    Args:
        parameters: v0, kappa, theta, xi, rho.
        quanto: the foreign rate drifts by quanto sqrt(v); `reversion` is its mean reversion.
        first: (2, paths) W_S and W_v on the step's first day.
        slots: (days, 4) rows of `memory` for the days after it. The first two hold W_S and W_v, and receive M and
            v - v0. The others, or -1, hold the foreign rate's level and integral, and have the drift added.
    """
    v0, kappa, theta, xi, rho = parameters[0], parameters[1], parameters[2], parameters[3], parameters[4]
    g = -math.expm1(-kappa * _DAY) / kappa if kappa else _DAY
    decay, floor_mean, floor_spread = 1.0 - kappa * g, theta * kappa * g, 0.5 * theta * kappa * g * g
    tilt = rho * (1.0 + 0.5 * kappa * _DAY) - 0.25 * rho * rho * xi * _DAY
    held = -math.expm1(-reversion * _DAY) / reversion if reversion else _DAY
    for begin in range(0, state.shape[1], _TILE):
        stop = begin + _TILE
        m, v = state[0, begin:stop], state[1, begin:stop]
        level, integral = state[2, begin:stop], state[3, begin:stop]
        last_s, last_v = first[0, begin:stop].copy(), first[1, begin:stop].copy()
        following, shock, root = last_s.copy(), last_s.copy(), last_s.copy()
        for day in range(len(slots)):
            w_s, w_v = memory[slots[day, 0], begin:stop], memory[slots[day, 1], begin:stop]
            for p in range(len(m)):
                z = (w_v[p] - last_v[p]) * math.sqrt(DAYS_PER_YEAR)
                mean, spread = floor_mean + decay * v[p], floor_spread + decay * g * v[p]
                following[p], surprise, correction = quadratic_exponential(mean, spread, xi, z, tilt)
                shock[p] = tilt * surprise - correction
            for p in range(len(m)):
                average = 0.5 * (v[p] + following[p])
                apart = w_s[p] - last_s[p] - rho * (w_v[p] - last_v[p])
                root[p] = math.sqrt(average)
                shock[p] += root[p] * apart - 0.5 * (1.0 - rho * rho) * average * _DAY
            for p in range(len(m)):
                integral[p] += level[p] * held + quanto * root[p] * (0.5 * _DAY * _DAY)
                level[p] += (quanto * root[p] - reversion * level[p]) * held
            for p in range(len(m)):
                last_s[p], last_v[p] = w_s[p], w_v[p]
            for p in range(len(m)):
                m[p] += shock[p]
                w_s[p] = m[p]
            for p in range(len(m)):
                v[p] = following[p]
                w_v[p] = following[p] - v0
            for part in range(2, 4):
                if slots[day, part] >= 0:
                    kept, drift = memory[slots[day, part], begin:stop], state[part, begin:stop]
                    for p in range(len(m)):
                        kept[p] += drift[p]


@kernel()
def draw_variances(mean: Floats, variance: Floats, z: Floats) -> Floats:
    """(n,) draws of the scheme with given means and variances, from (n,) normals."""
    drawn = mean.copy()
    for p in range(len(z)):
        drawn[p] = quadratic_exponential(mean[p], variance[p], 1.0, z[p], 0.0)[0]
    return drawn
