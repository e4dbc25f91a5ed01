"""The one-factor Hull-White model, and deterministic rates."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.models.factor import STILL, Factor, decay_integral
from engine.models.rates import BondExpansion
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel
from engine.numerics.vector_math import exp

EXPANSION_ERROR = 1e-10  # of a bond's value, out to EXPANSION_REACH standard deviations of the short rate
EXPANSION_REACH = 9.0
_PANEL_REACH = 2.0  # a series in a larger argument would cancel


@dataclass(frozen=True)
class HullWhite:
    """r(t) = u(t) + whatever fits today's curve, so that with G = G(T - t) and U the integral of u

    log Z(t, T) = -(U + G u) - Var(U + G u) / 2.
    """

    factor: Factor
    other_paths: tuple[float, float] = (0.0, 0.0)  # the drift and volatility of any that its expansions must cover

    def duration(self, days: Ints | Floats | int, maturities: Ints | int) -> Floats:
        """G(T - t)."""
        return decay_integral(self.factor.reversion, np.asarray(maturities - days) / DAYS_PER_YEAR)

    def log_bond(self, level: int, days: Ints, maturities: Ints) -> Affine:
        g, covariance = self.duration(days, maturities), self.factor.covariance(days)
        variance = covariance[:, 1, 1] + 2.0 * g * covariance[:, 0, 1] + g * g * covariance[:, 0, 0]
        return Affine.of(-0.5 * variance, days, (level, -g), (level + 1, -1.0))

    def bond_loadings(self, days: Floats, maturity: int) -> dict[str, Floats]:
        return {"rates": -self.duration(days, maturity) * self.factor.volatility_after(days)}

    def expansion(self, day: int, horizon: int) -> BondExpansion:
        """Taylor series of exp(-G x) in G about the centre of each panel."""
        variance, shift = self.factor.covariance(np.array([day]))[0, 0]
        half_range = 0.5 * float(self.duration(day, max(horizon, day + 1)))
        (drift, volatility), years = self.other_paths, np.array(day / DAYS_PER_YEAR)
        widest = max(variance, volatility**2 * decay_integral(2.0 * self.factor.reversion, years))
        reach = half_range * (abs(shift) + abs(drift) * self.duration(0, day) + EXPANSION_REACH * math.sqrt(widest))
        panels = max(1, math.ceil(reach / _PANEL_REACH))
        reach /= panels
        terms = next(n for n in range(1, 99) if math.exp(2 * reach) * reach**n / math.factorial(n) < EXPANSION_ERROR)
        return ShortRateSeries(self, day, panels, half_range / panels, terms, variance, shift)


@dataclass(frozen=True)
class ShortRateSeries:
    """A `BondExpansion` in x = u + shift. With c the centre of the panel of durations in which T lies,

    Z(t, T) / Z(t, t) = sum_n coefficients[T, n] exp(-c x) (-half_width x)^n / n!
    """

    rates: HullWhite
    day: int
    panels: int
    half_width: float
    terms: int
    variance: float  # of u
    shift: float

    @property
    def size(self) -> int:
        return self.panels * self.terms

    def coefficients(self, maturities: Ints) -> tuple[Ints, Floats]:
        g = self.rates.duration(self.day, maturities)
        panel = np.minimum((g / (2.0 * self.half_width)).astype(np.int64), self.panels - 1)
        offset = (g - self.half_width * (2.0 * panel + 1.0)) / self.half_width
        coefficients = np.empty((self.terms, len(g)))
        coefficients[0] = np.exp(-0.5 * g * g * self.variance)
        for n in range(1, self.terms):
            np.multiply(coefficients[n - 1], offset, out=coefficients[n])
        return panel * self.terms, coefficients.T

    def inputs(self, level: int) -> Affine:
        """log Z(t, t), and x."""
        if level < 0:
            return Affine.of(np.zeros(2))
        day = np.array([self.day])
        x = Affine.of(np.array([self.shift]), day, (level, 1.0))
        return Affine.stacked([self.rates.log_bond(level, day, day), x])

    def functions(self, log_fx: Floats, inputs: Floats) -> Floats:
        out = np.empty((self.panels, self.terms, len(log_fx)))
        _series(inputs[0] + log_fx, inputs[1], self.half_width, out)
        return out.reshape(self.size, -1)


@kernel(writes="out")
def _series(log_deflator: Floats, x: Floats, half_width: float, out: Floats) -> None:
    """out[j, n] = exp(log_deflator - c_j x) (-half_width x)^n / n!, each (paths,)."""
    for j in range(out.shape[0]):
        row, centre = out[j, 0], half_width * (2.0 * j + 1.0)
        for p in range(len(x)):
            row[p] = exp(log_deflator[p] - centre * x[p])
        for n in range(1, out.shape[1]):
            previous, row, scale = out[j, n - 1], out[j, n], -half_width / n
            for p in range(len(x)):
                row[p] = previous[p] * scale * x[p]


@dataclass(frozen=True)
class DeterministicRates:
    """Today's forward rates come true."""

    factor: None = None

    def log_bond(self, level: int, days: Ints, maturities: Ints) -> Affine:
        return Affine.of(np.zeros(len(days)))

    def expansion(self, day: int, horizon: int) -> BondExpansion:
        return HullWhite(STILL).expansion(day, horizon)

    def bond_loadings(self, days: Floats, maturity: int) -> dict[str, Floats]:
        return {}
