"""The Gaussian building block of the models: an Ornstein-Uhlenbeck level u with its integral U."""

import math
from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import inlined, kernel

_MANY_DAYS = 1000  # beyond which they mostly repeat


def decay_integral(reversion: float | Floats, years: Floats) -> Floats:
    """G(h) = (1 - exp(-a h))/a, which is h at a = 0."""
    if isinstance(reversion, float) and abs(reversion) > 1e-100:
        return np.expm1(-reversion * years) / -reversion
    z = np.asarray(reversion * years)
    return years * np.divide(-np.expm1(-z), z, out=np.ones(z.shape), where=z != 0.0)


def transition(reversion: float | Floats, years: Floats) -> Floats:
    """(..., 2, 2) map of (u, U) over `years` without noise."""
    g = decay_integral(reversion, years)
    return _matrices(1.0 - reversion * g, np.zeros_like(g), g, np.ones_like(g))


def unit_covariance(reversion: float | Floats, years: Floats) -> Floats:
    """(..., 2, 2) covariance of the noise that (u, U) gains over `years` at volatility 1."""
    reversions, spans = np.broadcast_arrays(reversion, years)
    out = np.empty((*spans.shape, 2, 2))
    _unit_covariances(reversions.astype(np.float64).ravel(), spans.astype(np.float64).ravel(), out.reshape(-1, 2, 2))
    return out


@inlined
def _decayed(reversion: float, years: float) -> float:
    z = reversion * years
    return years * (-math.expm1(-z) / z) if z != 0.0 else years


@inlined
def _unit_moments(reversion: float, years: float) -> tuple[float, float, float]:
    g, g2, z = _decayed(reversion, years), _decayed(2.0 * reversion, years), reversion * years
    # The closed form of the integral of G^2 cancels as a h goes to 0.
    series = years**3 * (((((-1 / 320 * z + 31 / 2520) * z - 1 / 24) * z + 7 / 60) * z - 1 / 4) * z + 1 / 3)
    return g2, 0.5 * g * g, series if abs(z) < 0.02 else (years - 2.0 * g + g2) / reversion**2


@kernel(writes="out")
def _unit_covariances(reversions: Floats, years: Floats, out: Floats) -> None:
    for i in range(len(years)):
        out[i, 0, 0], out[i, 0, 1], out[i, 1, 1] = _unit_moments(reversions[i], years[i])
        out[i, 1, 0] = out[i, 0, 1]


@kernel(writes="out")
def _add_covariances(reversion: float, knots: Floats, volatilities: Floats, days: Floats, out: Floats) -> None:
    """Each piece's noise is carried on to the day by `transition`."""
    for i in range(len(days)):
        for k in range(len(volatilities)):
            start, stop = knots[k - 1] if k else 0.0, knots[k] if k < len(knots) and knots[k] < days[i] else days[i]
            if stop <= start:
                continue
            level, between, integral = _unit_moments(reversion, (stop - start) / DAYS_PER_YEAR)
            g, variance = _decayed(reversion, (days[i] - stop) / DAYS_PER_YEAR), volatilities[k] ** 2
            decay, joint = 1.0 - reversion * g, g * level + between
            out[i, 0, 0] += variance * decay * decay * level
            out[i, 0, 1] += variance * decay * joint
            out[i, 1, 1] += variance * (g * (joint + between) + integral)
        out[i, 1, 0] = out[i, 0, 1]


def _matrices(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    return np.stack([a, b, c, d], axis=-1).reshape(*np.shape(a), 2, 2)


@dataclass(frozen=True)
class Factor:
    """du = -a u dt + sigma(t) dW and dU = u dt, from 0, with sigma constant between knots."""

    reversion: float
    knots: Ints  # (n - 1,) increasing days on which sigma changes
    volatilities: Floats  # (n,)

    @staticmethod
    def flat(reversion: float, volatility: float) -> "Factor":
        return Factor(reversion, np.zeros(0, np.int64), np.array([volatility], np.float64))

    def volatility_after(self, days: Ints | Floats | int) -> Floats:
        return self.volatilities[np.searchsorted(self.knots, days, side="right")]

    def covariance(self, days: Ints | Floats) -> Floats:
        """(n, 2, 2) covariance of (u, U) on each of (n,) `days`."""
        distinct, which = np.unique(days, return_inverse=True) if len(days) > _MANY_DAYS else (days, slice(None))
        knots, volatilities, on = (np.asarray(each, np.float64) for each in (self.knots, self.volatilities, distinct))
        _add_covariances(float(self.reversion), knots, volatilities, on, out := np.zeros((len(on), 2, 2)))
        return out[which]


STILL = Factor.flat(0.0, 0.0)  # stands in for the factor of deterministic rates
BROWNIAN = Factor.flat(0.0, 1.0)
