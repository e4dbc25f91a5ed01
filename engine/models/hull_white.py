"""The one-factor Hull-White model, and deterministic rates."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.models.factor import Factor, decay_integral
from engine.models.rates import BondExpansion
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

EXPANSION_ERROR = 1e-10  # of a bond's value, out to EXPANSION_REACH standard deviations of the short rate
EXPANSION_REACH = 9.0
_PANEL_REACH = 2.0  # a series in a larger argument would cancel


@dataclass(frozen=True)
class HullWhite:
    """r(t) = u(t) + whatever fits today's curve, so that with G = G(T - t) and U the integral of u

    log Z(t, T) = -(U + G u) - Var(U + G u) / 2.
    """

    factor: Factor

    def duration(self, days: Ints | int, maturities: Ints | int) -> Floats:
        """G(T - t)."""
        return decay_integral(self.factor.reversion, np.asarray(maturities - days) / DAYS_PER_YEAR)

    def log_bond(self, level: int, days: Ints, maturities: Ints) -> Affine:
        g, covariance = self.duration(days, maturities), self.factor.covariance(days)
        variance = covariance[:, 1, 1] + 2.0 * g * covariance[:, 0, 1] + g * g * covariance[:, 0, 0]
        return Affine.of(-0.5 * variance, days, (level, -g), (level + 1, -1.0))

    def expansion(self, day: int, horizon: int) -> BondExpansion:
        """Taylor series of exp(-G x) in G about the centre of each panel."""
        variance, shift = self.factor.covariance(np.array([day]))[0, 0]
        half_range = 0.5 * float(self.duration(day, max(horizon, day + 1)))
        reach = half_range * (abs(shift) + EXPANSION_REACH * math.sqrt(variance))
        panels = max(1, math.ceil(reach / _PANEL_REACH))
        reach /= panels
        terms = next(n for n in range(1, 99) if math.exp(2 * reach) * reach**n / math.factorial(n) < EXPANSION_ERROR)
        half_width = half_range / panels
        return BondExpansion(half_width * (2.0 * np.arange(panels) + 1.0), half_width, shift, terms, variance)

    def coefficients(self, expansion: BondExpansion, day: int, maturities: Ints) -> tuple[Ints, Floats]:
        g = self.duration(day, maturities)
        panel = np.minimum((g / (2.0 * expansion.half_width)).astype(np.int64), len(expansion.centres) - 1)
        offset = (g - expansion.centres[panel]) / expansion.half_width
        coefficients = np.empty((expansion.terms, len(g)))
        coefficients[0] = np.exp(-0.5 * g * g * expansion.variance)
        for n in range(1, expansion.terms):
            np.multiply(coefficients[n - 1], offset, out=coefficients[n])
        return panel, coefficients.T


@dataclass(frozen=True)
class DeterministicRates:
    """Today's forward rates come true."""

    factor: None = None

    def log_bond(self, level: int, days: Ints, maturities: Ints) -> Affine:
        return Affine.of(np.zeros(len(days)))

    def expansion(self, day: int, horizon: int) -> BondExpansion:
        return BondExpansion(np.zeros(1), 0.0, 0.0, 1, 0.0)

    def coefficients(self, expansion: BondExpansion, day: int, maturities: Ints) -> tuple[Ints, Floats]:
        return np.zeros(len(maturities), np.int64), np.ones((len(maturities), 1))
