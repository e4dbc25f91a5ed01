"""Caplets and floorlets under the market model."""

from dataclasses import dataclass

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.models.projected_rates import ProjectedRates
from engine.models.rate_mixture import option_values
from engine.models.rate_options import time_values
from engine.models.tenor_bonds import on_nodes
from engine.numerics.arrays import Floats, Ints, distinct_rows
from engine.paths.tape import Readings
from engine.valuers.by_row import ByRow
from engine.valuers.exchanges import AT_ONCE, Exchanges
from engine.valuers.valuer import Attribution, Paths


@dataclass(frozen=True)
class LmmCaplets(ByRow):
    """A `Valuer` of one currency's optionlets, each an option on its coupon's growth g over today's.

    Today's value is the Fourier price that calibration uses, and later ones are `rate_mixture`'s.
    """

    known: Readings  # for each option alive on each date, the log of its known part's ratio to today
    growth: Readings  # and log g
    variance: Readings
    terms: Floats  # for the same: a signed size, a side, and the strike less 1
    figures: Floats
    rows: Ints  # and its trade's place among the date's trades
    today: Floats  # (options,) values

    @staticmethod
    def of(
        model: CrossAssetModel, currency: str, date_days: Ints, set_of_trade: Ints, options: Exchanges
    ) -> "LmmCaplets":
        lmm, dates, coupons = model.market_models[currency], len(date_days), options.second
        position, rate = distinct_rows(coupons.start, coupons.end, coupons.start_seen, coupons.end_seen)
        each, fixing = np.arange(len(position)), coupons[position]
        start, end = (
            on_nodes(lmm.tenor_days, each, day, np.ones(len(each)), len(each)) for day in (fixing.start, fixing.end)
        )
        rates = ProjectedRates.of(lmm, start, end, fixing.end_seen)
        (known, floating), side = options.amounts.T, np.sign(options.triggers[:, 1])
        size, offset = side * floating, -np.divide(known, floating, out=np.zeros(len(known)), where=side != 0.0) - 1.0
        today = size * (time_values(rates, rate, offset) + np.maximum(-side * offset, 0.0))
        option, date, trades, rows = options.alive(date_days)
        first, second = (claims[option].log_ratio(model, date_days[date]) for claims in (options.first, coupons))
        last = np.searchsorted(date_days, fixing.end_seen.max())
        variance = lmm.variance(model.level("rates", currency), np.where(np.arange(dates) < last, date_days, 0))
        return LmmCaplets(
            set_of_trade,
            trades,
            Readings.of(first, date, dates),
            Readings.of(second - first, date, dates),
            Readings.of(variance, np.arange(dates), dates),
            np.column_stack([size, side, offset])[option],
            rates.averages(rate[option], np.minimum(date_days[date], coupons.end_seen[option]), fixing.start_seen),
            rows,
            today,
        )

    @property
    def readings(self) -> list[Readings]:
        return [self.known, self.growth, self.variance]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        values = np.zeros((len(self.trades_by_date[date]), paths.block.paths))
        if date == 0:
            known = paths.tape.read(self.known, 0, exponentiate=True)  # 1, unless the currency has jumped
            np.add.at(values, self.rows[: len(self.today)], self.today[:, None] * known)
            return self._add(date, values, out)
        z = paths.tape.read(self.variance, date)[0]
        for begin in range(0, self.known.count(date), AT_ONCE):
            part = slice(begin, begin + AT_ONCE)
            ratios = (paths.tape.read(each, date, exponentiate=True, part=part) for each in (self.known, self.growth))
            for k, (known, growth) in enumerate(zip(*ratios, strict=True), self.known.date_bounds[date] + begin):
                size, side, offset = self.terms[k]
                values[self.rows[k]] += size * known * option_values(self.figures[k], side, offset, growth - 1.0, z)
        return self._add(date, values, out)
