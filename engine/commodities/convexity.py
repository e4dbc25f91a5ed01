"""A contract's mean in other measures than its own: as a futures price, and when it is paid on another day."""

from dataclasses import dataclass

import numpy as np

from engine.commodities.model import Commodity
from engine.models.cross_asset import CrossAssetModel
from engine.models.hull_white import HullWhite
from engine.models.slv_lmm import SlvLmm, lmm_drivers
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

_LONGEST_PIECE = 16  # days, in the midpoint rule
_STEP = 0.4
_NODES = np.exp(np.arange(-50.0, 50.0, _STEP))


def mean_root(reversion: float, vol_of_variance: float, years: Floats) -> Floats:
    """E[sqrt z(t)] = int_0^inf (1 - E[exp(-s z)]) s^(-3/2) ds / (2 sqrt(pi)), by the trapezoid rule in log s.

    z is a non-central chi-square: with g = (1 - exp(-reversion t)) / reversion and y = vol_of_variance^2 g s / 2,

        log E[exp(-s z)] = -s (exp(-reversion t) / (1 + y) + reversion g log(1 + y) / y).
    """
    kept = np.exp(-reversion * years)[:, None]
    g = (1.0 - kept) / reversion if reversion > 1e-9 else years[:, None]
    y = np.maximum(0.5 * vol_of_variance**2 * g * _NODES, 1e-300)
    gone = -np.expm1(-_NODES * (kept / (1.0 + y) + (1.0 - kept) * np.log1p(y) / y))
    return (gone / np.sqrt(_NODES)).sum(axis=1) * _STEP / (2.0 * np.sqrt(np.pi))


def rate_correlations(model: CrossAssetModel, name: str) -> Floats:
    """(factors, rate factors) of a commodity with the rates of its currency."""
    commodity = model.commodities[name]
    rates = model.rates[commodity.currency]
    kinds = lmm_drivers(rates.loadings.shape[2], False) if isinstance(rates, SlvLmm) else ("rates",)
    own = commodity.drivers[: commodity.factors]
    return np.array([[model.correlations.between((a, name), (b, commodity.currency)) for b in kinds] for a in own])


@dataclass(frozen=True)
class Convexity:
    """In the measure of the bond of day p, contract n gains the drift sqrt(z) phi_n lambda_n . (s_p - s_n), where s is
    the volatility of a bond of its currency, and s_n that of its own expiry's. The bank account has s = 0.

    Each variance's root is replaced by its mean, and so is a market model's s. Then phi is lognormal.
    """

    commodity: Commodity
    rates: HullWhite | SlvLmm | None  # None if the two are independent
    correlations: Floats
    edges: Ints  # (pieces + 1,) days
    weights: Floats  # (pieces,) the years of each, times the means of both roots

    @staticmethod
    def of(model: CrossAssetModel, name: str) -> "Convexity":
        commodity, correlations = model.commodities[name], rate_correlations(model, name)
        rates, last = model.rates[commodity.currency], commodity.expiries[-1]
        if not (isinstance(rates, HullWhite | SlvLmm) and correlations.any()):
            return Convexity(commodity, None, correlations, commodity.tenor_days, np.zeros(0))
        knots = rates.tenor_days if isinstance(rates, SlvLmm) else rates.factor.knots
        edges = np.unique(
            np.concatenate([commodity.tenor_days, knots[knots < last], np.arange(0, last, _LONGEST_PIECE)])
        )
        weights, years = np.diff(edges) / DAYS_PER_YEAR, 0.5 * (edges[:-1] + edges[1:]) / DAYS_PER_YEAR
        for each in (commodity, rates):
            if not isinstance(each, HullWhite) and each.vol_of_variance:
                weights = weights * mean_root(each.variance_reversion, each.vol_of_variance, years)
        return Convexity(commodity, rates, correlations, edges, weights)

    def futures_ratios(self) -> Floats:
        """(N,) futures prices over forward prices, today."""
        commodity = self.commodity
        drifts = [self.drift(n, 0, commodity.expiries[n : n + 1])[0] for n in range(len(commodity.expiries))]
        return 1.0 + np.expm1(commodity.skews * drifts) / commodity.skews

    def drift(self, contract: int, paid: int, days: Ints) -> Floats:
        """(n,) integrals of the drift over phi up to `days`, in the measure of day `paid`; 0 is the bank account."""
        commodity, expiry = self.commodity, int(self.commodity.expiries[contract])
        if self.rates is None or paid == expiry:
            return np.zeros(len(days))
        edges = self.edges[self.edges <= expiry]
        middles, weights = 0.5 * (edges[:-1] + edges[1:]), self.weights[: len(edges) - 1]
        along = weights[:, None] * commodity.loadings[commodity.nearby(edges[1:]), contract] @ self.correlations
        if isinstance(self.rates, SlvLmm):
            gains = _market_model_gains(self.rates, edges, along, commodity.skews[contract], paid, expiry)
        else:
            first, second = (self.rates.bond_loadings(np.minimum(middles, d), d)["rates"] for d in (paid, expiry))
            gains = along[:, 0] * (first - second)
        return np.interp(days, edges, np.append(0.0, np.cumsum(gains)))


def _market_model_gains(lmm: SlvLmm, edges: Ints, along: Floats, skew: float, paid: int, expiry: int) -> Floats:
    """(pieces,) of the drift, from the contract's (pieces, factors) covariances `along` the rates' drivers.

    Forward j moves a bond by g_j lambda_j, where g = phi / X starts at the scale c. Weighted by the contract's own phi,

        d log E[g_j] = (b_j - c_j) lambda_j . (skew along + sum_(k < j) c_k lambda_k dt).
    """
    count = min(int(np.searchsorted(lmm.tenor_days, max(paid, expiry))), len(lmm.scales))
    tenor, scales, days = lmm.tenor_days[: count + 1], lmm.scales[:count], 0.5 * (edges[:-1] + edges[1:])[:, None]
    period = np.minimum(np.searchsorted(tenor, days[:, 0], side="right"), count) - 1
    left, to_paid, to_expiry = (np.diff(np.clip(tenor, days, d)) / np.diff(tenor) for d in (tenor[-1], paid, expiry))
    loadings = lmm.loadings[period, :count]
    shares, bonds = (loadings * along[:, None]).sum(axis=2), (left * scales)[:, :, None] * loadings
    own = (loadings * (np.cumsum(bonds, axis=1) - bonds)).sum(axis=2) * np.diff(edges)[:, None] / DAYS_PER_YEAR
    steps = (lmm.skews[period, :count] - scales) * (skew * shares + own) * (left > 0.0)
    return ((to_expiry - to_paid) * scales * shares * np.exp(np.cumsum(steps, axis=0) - 0.5 * steps)).sum(axis=1)
