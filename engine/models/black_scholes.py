"""Lognormal FX."""

from dataclasses import dataclass

from engine.models.affine import Affine
from engine.models.factor import Factor
from engine.numerics.arrays import Ints


@dataclass(frozen=True)
class BlackScholes:
    """dS/S = (r_base - r_foreign) dt + sigma(t) dW for the price S of one foreign unit."""

    factor: Factor  # without reversion, so that its level is the integral of sigma dW

    def log_martingale(self, level: int, days: Ints) -> Affine:
        """log of S(t) B_foreign(t) / (S(0) B_base(t)) = u - Var(u) / 2."""
        return Affine.of(-0.5 * self.factor.covariance(days)[:, 0, 0], days, (level, 1.0))
