"""Heston's stochastic variance for an FX rate."""

from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.models.factor import BROWNIAN, Factor, decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints


@dataclass(frozen=True)
class Heston:
    """dS/S = (r_base - r_foreign) dt + sqrt(v) dW_S and dv = kappa (theta - v) dt + xi sqrt(v) dW_v.

    Its two Gaussian factors are the Brownian motions themselves. On the tape their levels are replaced by the log
    martingale and by v - v0: see `engine.paths.heston_days`.
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float  # of W_S and W_v

    @property
    def factor(self) -> Factor:
        return BROWNIAN

    def log_martingale(self, level: int, days: Ints) -> Affine:
        return Affine.of(np.zeros(len(days)), days, (level, 1.0))

    def mean(self, years: Floats) -> Floats:
        return self.theta + (self.v0 - self.theta) * np.exp(-self.kappa * years)

    def total_variance(self, day: float) -> float:
        """The integral of the mean up to `day`."""
        years = np.array(day / DAYS_PER_YEAR)
        return float(self.theta * years + (self.v0 - self.theta) * decay_integral(self.kappa, years))

    def deviation(self, years: Floats) -> Floats:
        g = decay_integral(self.kappa, years)
        return self.xi * np.sqrt(self.v0 * (1.0 - self.kappa * g) * g + 0.5 * self.theta * self.kappa * g * g)
