"""The market model with displaced local volatility and a stochastic variance."""

from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.models.factor import BROWNIAN, Factor, decay_integral
from engine.models.tenor_bonds import TenorBonds, Variable, on_nodes, path_variables
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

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
        last = self.tenor_days[-1]  # simulation dates may go on, but no flow does
        maturities = np.where(days >= last, last, maturities)
        return path_variables(level, Variable.LOG_BOND, np.minimum(days, last), maturities)

    def bond_loadings(self, days: Floats, maturity: int) -> dict[str, Floats]:
        """At today's curve. E[sqrt z] of the first factor's loading can be correlated, and the rest is apart.

        That mean is a gamma variable's, to first order in its variance."""
        tenor = self.tenor_days
        period = np.minimum(np.searchsorted(tenor, days, side="right"), len(tenor) - 1) - 1
        spanned = np.diff(np.clip(tenor, days[:, None], maturity)) / np.diff(tenor)
        vectors = np.einsum("dn,dnf->df", spanned * self.scales, self.loadings[period])
        spread = self.vol_of_variance**2 * decay_integral(2.0 * self.variance_reversion, days / DAYS_PER_YEAR)
        first = vectors[:, 0] / np.sqrt(1.0 + 0.25 * spread)
        return {"rates": -first, "rates_apart": np.sqrt(np.maximum((vectors**2).sum(axis=1) - first**2, 0.0))}

    def portfolios(self, level: int, days: Ints, holder: Ints, maturities: Ints, values: Floats) -> Affine:
        """On each of `days`, the deflated value of the bonds with that `holder`, from their values today."""
        parts = []
        for i, day in enumerate(days.tolist()):
            own, nodes = holder == i, self.expansion(day, int(self.tenor_days[-1])).nodes
            weights = on_nodes(nodes, 0 * holder[own], maturities[own], values[own], 1)[0]
            bonds = path_variables(level, Variable.BOND, np.full(len(nodes), day), nodes)
            parts.append(Affine(weights.sum(keepdims=True), 0 * bonds.row, bonds.variable, bonds.day, weights))
        return Affine.stacked(parts)

    def variance(self, level: int, days: Ints) -> Affine:
        """z(t)."""
        one = Affine.of(np.ones(len(days)))
        return one + path_variables(level, Variable.VARIANCE, days, 0 * days) if self.vol_of_variance else one

    def expansion(self, day: int, horizon: int) -> TenorBonds:
        return TenorBonds.of(self.tenor_days, day, horizon)
