"""Commodity forwards, swaps and options on the paths."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.commodities.averages import AveragePrice, ForwardCurve
from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.rate_mixture import option_values
from engine.netting.timeline import Windows
from engine.numerics.arrays import Floats, Ints, distinct_rows, ragged_range
from engine.paths.tape import Readings
from engine.trades.cash_flows import currency_code
from engine.trades.commodities import Average, CommodityDeal
from engine.valuers.fixed_claims import FixedClaims, bounds_by_date
from engine.valuers.positions import Positions
from engine.valuers.sparse import add_rows
from engine.valuers.valuer import Attribution, Paths

Deals = Sequence[tuple[int, CommodityDeal]]  # with their trades, in order of those


class _Unit(NamedTuple):
    """Pays A - strike, or with a side max(side (A - strike), 0)."""

    average: Average
    side: float
    strike: float


class _Rows(NamedTuple):
    """For each unit on each of its dates, in the order of `FixedClaims.ratios`."""

    average: Ints  # among its date's
    side: Floats
    strike: Floats
    figures: Floats  # (rows, 6)


@dataclass(frozen=True)
class CommodityDeals(FixedClaims):
    """A `Valuer` of one commodity's deals. Each distinct average is read once, and each distinct option valued once.

    Today an option has the Fourier price that calibration uses, and later `rate_mixture`'s.
    """

    prices: Readings  # of the averages alive on each date
    liveliness: Readings  # of the same; 0 for those without an option
    variance: Readings
    rows: _Rows
    today: Floats  # undiscounted values of the first date's rows

    @property
    def readings(self) -> list[Readings]:
        return [self.ratios, self.prices, self.liveliness, self.variance]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        (bounds, entry, row), tape = self._alive(date), paths.tape
        values = tape.read(self.ratios, date, exponentiate=True)
        if date == 0:
            values *= self.today[:, None]
        elif len(values):
            own = slice(*self.ratios.date_bounds[date : date + 2])
            prices, scales, (z,) = (tape.read(each, date) for each in self.readings[1:])
            for value, average, side, strike, figures in zip(values, *(each[own] for each in self.rows), strict=True):
                gain = prices[average] - strike
                if figures.any():
                    scale = np.maximum(scales[average], 1e-12)
                    value *= scale * option_values(figures, side, 0.0, gain / scale, z)
                else:
                    value *= np.maximum(side * gain, 0.0) if side else gain
        return add_rows(bounds, row, self.positions.amount[entry], values, out)


def commodity_valuers(
    model: CrossAssetModel,
    market: Market,
    date_days: Ints,
    set_of_trade: Ints,
    sets: int,
    deals: Deals,
    windows: Windows | None = None,
) -> list[CommodityDeals]:
    """With `windows`, of each payment as it was made, on the dates whose margin periods hold that day."""
    valuers = []
    for name in sorted({deal.commodity for _, deal in deals}):
        curve = ForwardCurve.of(model, name, market.futures[name].prices)
        units, positions = _positions([each for each in deals if each[1].commodity == name], market, set_of_trade)
        pay = np.array([unit.average.pay for unit in units])
        if windows:
            entry, date = windows.covering(np.searchsorted(set_of_trade, positions.netting_set), pay[positions.unit])
        else:
            entry, date = ragged_range(np.searchsorted(date_days, pay)[positions.unit])
            entry, date = (each[np.argsort(date, kind="stable")] for each in (entry, date))
        position, row = distinct_rows(date, positions.unit[entry])
        unit, row_date = positions.unit[entry[position]], date[position]
        codes, seen = np.full(len(unit), currency_code(curve.commodity.currency)), date_days[row_date]
        bonds = Readings.of(model.log_bond(codes, np.minimum(seen, pay[unit]), pay[unit]), row_date, len(date_days))
        bounds = bounds_by_date(date, positions.netting_set[entry], len(date_days), sets)
        claims = positions, bonds, bounds, entry, row - bonds.date_bounds[date]
        valuers.append(CommodityDeals(*claims, *_on_dates(curve, units, unit, row_date, date_days)))
    return valuers


def _positions(deals: Deals, market: Market, set_of_trade: Ints) -> tuple[list[_Unit], Positions]:
    """A linear payment is its average and a bond, which all strikes share. Amounts are discounted to today."""
    held = []
    for trade, deal in deals:
        for average, strike in zip(deal.averages, deal.strikes, strict=True):
            if deal.side:
                held.append((trade, _Unit(average, deal.side, strike), deal.quantity))
            else:
                held.append((trade, _Unit(average, 0.0, 0.0), deal.quantity))
                held.append((trade, _Unit(Average((), 0.0, average.pay), 0.0, -1.0), -deal.quantity * strike))
    trades, own, amounts = zip(*held, strict=True)
    number, currency = {unit: i for i, unit in enumerate(sorted({*own}))}, deals[0][1].currency
    discounts = market.spot[currency] * market.discount[currency](np.array([unit.average.pay for unit in own]))
    numbers = np.array([number[unit] for unit in own])
    return list(number), Positions.of(np.array(trades), numbers, discounts * amounts, set_of_trade)


def _on_dates(
    curve: ForwardCurve, units: Sequence[_Unit], unit: Ints, date: Ints, date_days: Ints
) -> tuple[Readings, Readings, Readings, _Rows, Floats]:
    """The fields of `CommodityDeals`, for rows that are each a unit on a date."""
    by_average, dates = defaultdict[Average, list[int]](list), len(date_days)
    for number, each in enumerate(units):
        by_average[each.average].append(number)
    average_of_unit = np.repeat(np.arange(len(by_average)), [len(own) for own in by_average.values()])
    side, strike = np.array([each[1:] for each in units])[unit].T
    position, read = distinct_rows(date, average_of_unit[unit])
    prices, scales, figures = [], [], np.zeros((len(position), 6))
    today, first_rows = np.zeros(int((date == 0).sum())), average_of_unit[unit[date == 0]]
    for number, (average, own_units) in enumerate(by_average.items()):
        if not len(own := np.flatnonzero(average_of_unit[unit[position]] == number)):
            continue
        price, days = AveragePrice(curve, average), np.minimum(date_days[date[position[own]]], average.pay)
        prices.append((own, price.expected(days)))
        first = np.flatnonzero(first_rows == number)
        today[first] = prices[-1][1].constant[0] - strike[first]
        if any(units[each].side for each in own_units):
            scales.append((own, price.liveliness(days)))
            figures[own], first = price.figures(days), first[side[first] != 0.0]
            today[first] = price.options_today(strike[first], side[first]) if len(first) else 0.0
    figures = figures[read] * (side != 0.0)[:, None]
    needs_variance = np.isin(np.arange(dates), date[figures.any(axis=1)])
    variance = Readings.of(curve.commodity.variance(curve.level, date_days * needs_variance), np.arange(dates), dates)
    expected, liveliness = (
        Readings.of(Affine.scattered(len(position), parts), date[position], dates) for parts in (prices, scales)
    )
    return expected, liveliness, variance, _Rows(read - expected.date_bounds[date], side, strike, figures), today
