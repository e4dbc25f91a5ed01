"""Two rates' laws joined by a Gaussian or power-Gaussian copula (Andersen and Piterbarg, 2010, 17.3 to 17.6)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.laws import Tabulated, itself
from engine.market.spreads import SpreadQuote, implied_volatilities
from engine.numerics.arrays import Floats
from engine.numerics.special import ndtr, ndtri, owens_t

_PULL = 1e-4  # of the powers towards 1, against errors as a share of the quotes


class Copula(NamedTuple):
    """C(u, v) = u^(1 - p) v^(1 - q) C_gauss(u^p, v^q; rho), which is Gaussian at p = q = 1."""

    rho: float
    p: float = 1.0
    q: float = 1.0

    def both_below(self, u: Floats, v: Floats) -> Floats:
        return u ** (1.0 - self.p) * v ** (1.0 - self.q) * _gaussian(u**self.p, v**self.q, self.rho)

    def turned_round(self) -> "Copula":
        return Copula(self.rho, self.q, self.p)


def _gaussian(u: Floats, v: Floats, rho: float) -> Floats:
    """The bivariate normal law at the quantiles of u and v, by Owen's T function."""
    if abs(rho) > 1.0 - 1e-12:
        return np.minimum(u, v) if rho > 0.0 else np.maximum(u + v - 1.0, 0.0)
    h, k = (np.where(np.abs(z := np.clip(ndtri(each), -9.0, 9.0)) < 1e-12, 1e-12, z) for each in (u, v))
    root = math.sqrt(1.0 - rho * rho)
    corners = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return 0.5 * (ndtr(h) + ndtr(k) - (h * k < 0.0)) - corners


class Joined(NamedTuple):
    """A `JointLaw`."""

    first: Tabulated
    second: Tabulated
    copula: Copula

    @property
    def means(self) -> Floats:
        return np.array([self.first.mean(itself), self.second.mean(itself)])

    def call(self, gearings: Sequence[float], strike: float) -> float:
        """With A = g1 S1 and B = strike - g2 S2, E[(A - B)+] = int P(B <= x) - P(A <= x, B <= x) dx."""
        one, other = gearings
        edges = np.union1d(one * self.first.levels, strike - other * self.second.levels)
        x = 0.5 * (edges[1:] + edges[:-1])
        u, v = self.first.chance_below(x / one), self.second.chance_below((strike - x) / other)
        both = self.copula.both_below(u, v)
        with_first_below, whole = (both, v) if other < 0.0 else (u - both, 1.0 - v)
        return float(np.diff(edges) @ (whole - with_first_below if one > 0.0 else with_first_below))

    def first_within(self, low: float, high: float) -> Tabulated:
        """The part of the first rate's law on which the second lies in a range."""
        u, ends = self.first.below, self.second.chance_below(np.array([low, high]))
        lower, upper = (self.copula.both_below(u, np.full(len(u), v)) for v in ends)
        return self.first._replace(below=upper - lower)


def fit_copula(first: Tabulated, second: Tabulated, quotes: Sequence[SpreadQuote]) -> Joined:
    """Gaussian for up to two strikes. With more, the powers tilt and bend the smile."""
    from scipy.optimize import least_squares  # slow to import

    quoted, weights = np.array([(each.volatility, each.weight) for each in quotes]).T

    def residuals(x: Floats) -> Floats:
        misses = implied_volatilities(Joined(first, second, Copula(*x.tolist())), quotes) / quoted - 1.0
        return np.append(np.sqrt(weights / weights.sum()) * misses, _PULL * (1.0 - x[1:]))

    x = least_squares(residuals, [0.8], bounds=(-0.9999, 0.9999), xtol=1e-12, ftol=1e-12, gtol=1e-14).x
    if len(quotes) > 2:
        ends = [-0.9999, 0.05, 0.05], [0.9999, 1.0, 1.0]
        x = least_squares(residuals, [x[0], 0.98, 0.98], bounds=ends, xtol=1e-10, ftol=1e-10, gtol=1e-14).x
    return Joined(first, second, Copula(*x.tolist()))
