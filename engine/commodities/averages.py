"""The expected value of an average price on the paths, and its projection on one process of a contract's kind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.commodities.convexity import Convexity
from engine.commodities.model import COMMODITY, Commodity
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.projected_rates import Periods, ProjectedRates
from engine.models.rate_options import time_values
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, sum_by
from engine.trades.commodities import Average


@dataclass(frozen=True)
class ForwardCurve:
    """A commodity's model at today's prices."""

    commodity: Commodity
    level: int  # of its first driver
    convexity: Convexity
    forwards: Floats  # (N,)

    @staticmethod
    def of(model: CrossAssetModel, name: str, futures: Floats) -> "ForwardCurve":
        convexity = Convexity.of(model, name)
        forwards = futures / convexity.futures_ratios()
        return ForwardCurve(model.commodities[name], model.level(COMMODITY, name), convexity, forwards)


@dataclass(frozen=True)
class AveragePrice:
    """All is in the measure of the payment. `days` are (n,), increasing, and no later than that."""

    curve: ForwardCurve
    average: Average

    @cached_property
    def _fixings(self) -> tuple[Ints, Ints, Floats]:
        """Their days, their contracts, and their weights times today's forwards."""
        days = np.array(self.average.days, np.int64)
        contracts = self.curve.commodity.nearby(days)
        return days, contracts, self.average.weight * self.curve.forwards[contracts]

    def expected(self, days: Ints) -> Affine:
        """Each fixing is expected at X + phi expm1(b c) / b, where c is the drift that it has yet to gain."""
        (_, contracts, sizes), drifts = self._fixings, self._drifts_to_come(days)
        skews = self.curve.commodity.skews[contracts]
        return self._sum(days, sizes * (1.0 + np.expm1(skews * drifts) / skews), sizes * np.exp(skews * drifts))

    def liveliness(self, days: Ints) -> Affine:
        """The mean of phi over the fixings to come: the average's volatility over that at today's prices."""
        fixings, contracts, sizes = self._fixings
        skews, to_come = self.curve.commodity.skews[contracts], sizes * (fixings > days[:, None])
        shares = to_come * np.exp(skews * self._drifts_to_come(days)) / (to_come.sum(axis=1, keepdims=True) + 1e-300)
        return self._sum(days, shares, shares * skews)

    def figures(self, days: Ints) -> Floats:
        """(n, 6) as `ProjectedRates.averages` gives them, for a liveliness of 1, which therefore has no slope."""
        figures, own = np.zeros((len(days), 6)), days < max(self.average.days, default=0)
        if own.any():
            projected, slopes = self._projected(days[own])
            figures[own] = projected.averages(np.zeros(own.sum(), np.int64), days[own])
            figures[own, 0], figures[own, 1] = 0.0, slopes
        return figures

    def options_today(self, strikes: Floats, sides: Floats) -> Floats:
        """Undiscounted, by Fourier integration."""
        today = np.zeros(1, np.int64)
        offsets = strikes - self.expected(today).constant
        values = np.maximum(-sides * offsets, 0.0)
        if max(self.average.days, default=0) > 0:
            scale, rate = self.liveliness(today).constant, np.zeros(len(strikes), np.int64)
            values += scale * time_values(self._projected(today)[0], rate, offsets / scale)
        return values

    def _drifts_to_come(self, days: Ints) -> Floats:
        """(n, fixings)."""
        fixings, contracts, _ = self._fixings
        drifts = np.zeros((len(days), len(fixings)))
        for contract in np.unique(contracts).tolist():
            own = contracts == contract
            gained = self.curve.convexity.drift(contract, self.average.pay, np.append(days, fixings[own]))
            drifts[:, own] = (gained[len(days) :] - gained[: len(days), None]) * (fixings[own] > days[:, None])
        return drifts

    def _sum(self, days: Ints, constants: Floats, weights: Floats) -> Affine:
        """Over the fixings, of (n, fixings) constants + weights (X - 1), with X as it was last seen on each day."""
        fixings, contracts, _ = self._fixings
        seen = np.minimum(days[:, None], fixings).ravel()
        moves = self.curve.commodity.moves(self.curve.level, seen, np.tile(contracts, len(days)))
        rows = np.repeat(np.arange(len(days)), len(fixings))
        return Affine(constants.sum(axis=1), rows, moves.variable, moves.day, weights.ravel()).simplified()

    def _projected(self, days: Ints) -> tuple[ProjectedRates, Floats]:
        """With a_n what is still to fix of contract n, the average has the volatility v = sum_n a_n lambda_n.

        From each of `days` t it has the variance V, and the slope that gives a displaced process its third moment is

            2 int_t sum_n a_n b_n lambda_n . v (int_t^u lambda_n . v ds) du / V^2,

        which for a single fixing is b_n / a_n, exactly. The `ProjectedRates` has that of the first day.
        """
        commodity, (fixings, contracts, sizes) = self.curve.commodity, self._fixings
        edges = np.unique(np.concatenate([days, fixings, commodity.tenor_days[commodity.tenor_days < fixings[-1]]]))
        used, column = np.unique(contracts, return_inverse=True)
        cells = np.searchsorted(edges, fixings) * len(used) + column
        fixed = sum_by(cells, sizes, len(edges) * len(used)).reshape(len(edges), -1)
        amounts, years = _from_each_on(fixed)[1:], np.diff(edges)[:, None] / DAYS_PER_YEAR
        loadings = commodity.loadings[np.ix_(commodity.nearby(edges[1:]), used)]
        v = (amounts[:, :, None] * loadings).sum(axis=1)
        variances, covariances = (v * v).sum(axis=1), (loadings * v[:, None]).sum(axis=2) * years
        bends = amounts * commodity.skews[used] * covariances
        third = _from_each_on((covariances * (_from_each_on(bends) - 0.5 * bends)).sum(axis=1))
        first = np.searchsorted(edges, days)
        slopes = 2.0 * third[first] / (_from_each_on(variances * years[:, 0])[first] ** 2 + 1e-300)
        periods, end = Periods(edges, commodity.variance_reversion, commodity.vol_of_variance), edges[-1:]
        return ProjectedRates(periods, end, variances[None], np.full((1, len(variances)), slopes[0]), end), slopes


def _from_each_on(values: Floats) -> Floats:
    return np.cumsum(values[::-1], axis=0)[::-1]
