"""The Gaussian building block of the models: an Ornstein-Uhlenbeck level u with its integral U."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints


def decay_integral(reversion: float | Floats, years: Floats) -> Floats:
    """G(h) = (1 - exp(-a h))/a, which is h at a = 0."""
    z = np.asarray(reversion * years)
    return years * np.divide(-np.expm1(-z), z, out=np.ones(z.shape), where=z != 0.0)


def transition(reversion: float | Floats, years: Floats) -> Floats:
    """(..., 2, 2) map of (u, U) over `years` without noise."""
    g = decay_integral(reversion, years)
    return _matrices(1.0 - reversion * g, np.zeros_like(g), g, np.ones_like(g))


def unit_covariance(reversion: float | Floats, years: Floats) -> Floats:
    """(..., 2, 2) covariance of the noise that (u, U) gains over `years` at volatility 1."""
    of_level, between, of_integral = _unit_moments(reversion, years)
    return _matrices(of_level, between, between, of_integral)


def _unit_moments(reversion: float | Floats, years: Floats) -> tuple[Floats, Floats, Floats]:
    g, g2, z = decay_integral(reversion, years), decay_integral(2.0 * reversion, years), reversion * years
    # The closed form of the integral of G^2 cancels as a h goes to 0.
    small = np.abs(z) < 0.02
    series = years**3 * (((((-1 / 320 * z + 31 / 2520) * z - 1 / 24) * z + 7 / 60) * z - 1 / 4) * z + 1 / 3)
    return g2, 0.5 * g * g, np.where(small, series, (years - 2.0 * g + g2) / np.where(small, 1.0, reversion) ** 2)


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
        distinct, which = np.unique(days, return_inverse=True)
        starts = np.append(0, self.knots)
        stops = np.clip(distinct[:, None], starts, np.append(self.knots, np.iinfo(np.int32).max))
        level, between, integral = _unit_moments(self.reversion, (stops - starts) / DAYS_PER_YEAR)
        # Each piece's noise is carried on to the day by `transition`.
        g = decay_integral(self.reversion, np.maximum(distinct[:, None] - stops, 0) / DAYS_PER_YEAR)
        decay, joint = 1.0 - self.reversion * g, g * level + between
        pieces = np.array([decay * decay * level, decay * joint, decay * joint, g * (joint + between) + integral])
        return (pieces * self.volatilities**2).sum(axis=2).T.reshape(-1, 2, 2)[which]


STILL = Factor.flat(0.0, 0.0)  # stands in for the factor of deterministic rates
BROWNIAN = Factor.flat(0.0, 1.0)
