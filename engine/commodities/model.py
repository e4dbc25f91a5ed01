"""Karlsson, Pilz and Schlögl's model of a commodity's forward curve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.calibration.lmm.correlations import Correlation, unit
from engine.models.affine import Affine
from engine.models.factor import BROWNIAN, Factor
from engine.models.tenor_bonds import Variable, path_variables
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

COMMODITY, VARIANCE_DRIVER = "commodity", "commodity_variance"
LEAST_SKEW = 1e-6  # in size, so that it can be divided by
_SPAN = 10.0  # years to expiry, past which contracts move alike


def commodity_drivers(factors: int, has_variance: bool) -> tuple[str, ...]:
    return (COMMODITY, *(f"{COMMODITY}_{k + 1}" for k in range(1, factors)), *[VARIANCE_DRIVER] * has_variance)


@dataclass(frozen=True)
class Commodity:
    """Contract n is X_n = F(t, T_n) / F(0, T_n). In the measure of its currency's bond of T_n,

        dX_n = sqrt(z) (1 + b_n (X_n - 1)) lambda_n(t) . dW
        dz = variance_reversion (1 - z) dt + vol_of_variance sqrt(z) dZ,      z(0) = 1,  Z independent of all else
        |lambda_n| = volatility_n (far_share + (1 - far_share) exp(-volatility_decay x))

    for x years to expiry, which is read in the middle of each period between two expiries. Before they are reduced
    to `factors`, two contracts have the correlation far + (1 - far) exp(-correlation_decay |x - y|).
    """

    currency: str
    expiries: Ints  # (N,) increasing and after today
    knots: Ints  # (m,) expiries at which the next two are given. They are linear between, and flat outside
    volatility: Floats
    skew: Floats
    far_share: float
    volatility_decay: float
    vol_of_variance: float
    variance_reversion: float
    factors: int
    far_correlation: float
    correlation_decay: float

    @property
    def factor(self) -> Factor:
        """Of each of its drivers."""
        return BROWNIAN

    @property
    def drivers(self) -> tuple[str, ...]:
        return commodity_drivers(self.factors, self.vol_of_variance > 0.0)

    @cached_property
    def tenor_days(self) -> Ints:
        """(N + 1,) period i ends with the expiry of contract i."""
        return np.append(0, self.expiries)

    @cached_property
    def skews(self) -> Floats:
        """(N,)."""
        skews = np.interp(self.expiries, self.knots, self.skew)
        return np.where(np.abs(skews) > LEAST_SKEW, skews, LEAST_SKEW)

    @cached_property
    def volatilities(self) -> Floats:
        """(periods, N) of |lambda|; 0 once a contract has expired."""
        shape = self.far_share + (1.0 - self.far_share) * np.exp(-self.volatility_decay * self._years_left())
        return np.triu(np.interp(self.expiries, self.knots, self.volatility) * shape)

    @cached_property
    def loadings(self) -> Floats:
        """(periods, N, factors)."""
        return self.volatilities[:, :, None] * self.directions(self._years_left())

    def directions(self, years_left: Floats) -> Floats:
        """(..., factors) unit vectors, from the principal components of the correlation."""
        parameters = {"far": self.far_correlation, "decay": self.correlation_decay, "power": 1.0}
        correlation = Correlation("exponential", parameters, _SPAN)
        components = correlation.directions(self.factors, np.ones((1, len(correlation.nodes))))[0]
        return unit(np.stack([np.interp(years_left, correlation.nodes, each) for each in components.T], axis=-1))

    def nearby(self, days: Ints) -> Ints:
        """The first contract that has not expired before each day. Its price is the commodity's on that day."""
        return np.searchsorted(self.expiries, days)

    def moves(self, level: int, days: Ints, contracts: Ints) -> Affine:
        """X_n - 1, where the first driver has `level`."""
        return path_variables(level, Variable.BOND, days, contracts)

    def variance(self, level: int, days: Ints) -> Affine:
        """z(t)."""
        one = Affine.of(np.ones(len(days)))
        return one + path_variables(level, Variable.VARIANCE, days, 0 * days) if self.vol_of_variance else one

    def _years_left(self) -> Floats:
        middles = 0.5 * (self.tenor_days[:-1] + self.expiries)
        return np.maximum(self.expiries - middles[:, None], 0.0) / DAYS_PER_YEAR
