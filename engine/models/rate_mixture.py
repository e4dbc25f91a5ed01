"""Options on a projected rate, valued on each path from the rate and the variance z there.

Given the variance V still to come the rate is displaced lognormal. V has its exact mean and variance, and is a
mixture of an inverse Gaussian and its reciprocal, laws with the same kind of tail at both ends. The first suits a long
time and the second a short one, against the variance's reversion. The quadrature is that of Choi, Du and Song (2021).
"""

import math

import numpy as np

from engine.models.rate_options import LEAST_DEVIATION
from engine.numerics.arrays import Floats
from engine.numerics.jit import inlined, kernel
from engine.numerics.vector_math import log, normal_cdf

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(6)
_RULES = np.array([_NODES, _WEIGHTS / _WEIGHTS.sum()]), np.array([[0.0], [1.0]])


def option_values(figures: Floats, side: float, offset: float, moved: Floats, z: Floats) -> Floats:
    """(paths,) E[max(side (S(T) - S(0) - offset), 0)] given `moved` = S - S(0), from `ProjectedRates.averages`."""
    out = np.empty(len(moved))
    _mixture(_RULES[not figures[5]], figures, side, offset, moved, z, out)
    return out


def variance_rule(lasting: float, spread: float) -> Floats:
    """(2, nodes) values of V over its mean and their chances, from the share of that mean that is owed to today's z
    and the variance of the ratio."""
    rule = _RULES[spread < 1e-12].copy()
    _variance_rule(lasting, spread, rule)
    return rule


@inlined
def _law(lasting: float, spread: float) -> tuple[float, float, float]:
    """e, d and q, for the arguments of `variance_rule`.

    Gauss-Hermite node n of weight h gives x = 1 + d n^2/2 + n sqrt(d + d^2 n^2/4), with weight
    2 h (1 - q + q x) / (1 + x). The mean of x is 1 + e, where e = q d, and its variance is d + 3 d e - e^2.
    """
    e = min(max(2.0 * lasting - 0.5, 0.0), 1.0) * spread / (1.0 + 0.4 * spread)
    d = (spread * (1.0 + e) ** 2 + e * e) / (1.0 + 3.0 * e)
    return e, d, e / (d + 1e-300)


@inlined
def _node(n: float, h: float, d: float, q: float) -> tuple[float, float]:
    """The root of x, and its weight."""
    root = 0.5 * abs(n) * math.sqrt(d) + math.sqrt(1.0 + 0.25 * d * n * n)
    root = root if n > 0.0 else 1.0 / root
    return root, 2.0 * h * (1.0 + q * (root * root - 1.0)) / (1.0 + root * root)


@kernel(writes="rule")
def _variance_rule(lasting: float, spread: float, rule: Floats) -> None:
    e, d, q = _law(lasting, spread)
    for k in range(rule.shape[1]):
        root, rule[1, k] = _node(rule[0, k], rule[1, k], d, q)
        rule[0, k] = root * root / (1.0 + e)


@kernel(writes="out")
def _mixture(rule: Floats, figures: Floats, side: float, offset: float, moved: Floats, z: Floats, out: Floats) -> None:
    """S(T) = S + level (exp(beta W(V) - beta^2 V / 2) - 1) / beta, where level = 1 + mean slope (S - S(0))."""
    slope, mean_0, mean_1, spread_0, spread_1 = figures[0], figures[2], figures[3], figures[4], figures[5]
    if mean_0 + mean_1 < 1e-20:
        for p in range(len(out)):
            out[p] = max(side * (moved[p] - offset), 0.0)
        return
    beta = math.copysign(max(abs(figures[1]), LEAST_DEVIATION / math.sqrt(mean_0 + mean_1)), figures[1])
    sign, size = side * math.copysign(1.0, beta), np.empty(len(out))
    strike, log_strike, deviation, dispersion = size.copy(), size.copy(), size.copy(), size.copy()
    lasting, share = mean_1 / (mean_0 + mean_1), size.copy()
    for p in range(len(out)):
        level, mean = max(1.0 + slope * moved[p], 1e-6), mean_0 + mean_1 * z[p] + 1e-30
        size[p], strike[p] = level / abs(beta), 1.0 + beta * (offset - moved[p]) / level
        log_strike[p] = log(max(strike[p], 1e-100))
        e, dispersion[p], share[p] = _law(lasting, (spread_0 + spread_1 * z[p]) / (mean * mean))
        deviation[p] = abs(beta) * math.sqrt(mean / (1.0 + e))
    out[:] = 0.0
    for k in range(rule.shape[1]):
        n, weight = rule[0, k], rule[1, k]
        for p in range(len(out)):
            root, chance = _node(n, weight, dispersion[p], share[p])
            s = deviation[p] * root
            centre = -log_strike[p] / s
            black = normal_cdf(sign * (centre + 0.5 * s)) - strike[p] * normal_cdf(sign * (centre - 0.5 * s))
            out[p] += chance * size[p] * sign * black
