"""The market model with displaced local volatility and a stochastic variance."""

from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.models.factor import BROWNIAN, Factor
from engine.models.tenor_bonds import TenorBonds, Variable, path_variables
from engine.numerics.arrays import Floats, Ints

VARIANCE_DRIVER = "rates_variance"


def lmm_drivers(factors: int, has_variance: bool) -> tuple[str, ...]:
    """The kinds of its Brownian drivers. Only the first is correlated with other models."""
    return ("rates", *(f"rates_{k + 1}" for k in range(1, factors)), *[VARIANCE_DRIVER] * has_variance)


@dataclass(frozen=True)
class SlvLmm:
    """Forward n is X_n = Z(t, T_n) / Z(t, T_(n+1)): its period's growth 1 + tau L_n, over that of today's curve.

    So all of a currency's indices share it. In the measure of the bond of T_(n+1), during period i,

        dX_n = sqrt(z) (scales[n] + skews[i, n] (X_n - 1)) loadings[i, n] . dW
        dz = variance_reversion (1 - z) dt + vol_of_variance sqrt(z) dZ,      z(0) = 1,  Z independent of W

    With scales = tau (L_n(0) + shift) / (1 + tau L_n(0)) this is dL = sqrt(z) phi lambda . dW for the index's rate,
    where phi = b (L + shift) + (1 - b) (L(0) + shift). A forward keeps moving through its own period, as the rate
    of what is left of it: see `tenor_bonds`. Entries for n < i are not read.
    """

    tenor_days: Ints  # (N + 1,) from 0
    scales: Floats  # (N,)
    loadings: Floats  # (N, N, factors)
    skews: Floats  # (N, N)
    vol_of_variance: float
    variance_reversion: float

    @property
    def factor(self) -> Factor:
        """Of each of its drivers."""
        return BROWNIAN

    def log_bond(self, level: int, days: Ints, maturities: Ints) -> Affine:
        return path_variables(level, Variable.LOG_BOND, days, maturities)

    def variance(self, level: int, days: Ints) -> Affine:
        """z(t)."""
        one = Affine.of(np.ones(len(days)))
        return one + path_variables(level, Variable.VARIANCE, days, 0 * days) if self.vol_of_variance else one

    def expansion(self, day: int, horizon: int) -> TenorBonds:
        return TenorBonds.of(self.tenor_days, day, horizon)
