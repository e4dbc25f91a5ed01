"""Options to exchange one lognormal claim for another: caplets, floorlets, and Europeans under lognormal FX."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.gaussian_variance import variance
from engine.netting.timeline import Windows
from engine.numerics.arrays import Floats, Ints, offsets, ragged_range
from engine.numerics.jit import kernel
from engine.numerics.vector_math import exp, normal_cdf
from engine.paths.tape import Readings
from engine.trades.cash_flows import NONE, CashFlows, currency_code
from engine.trades.options import FxOption
from engine.valuers.by_row import ByRow
from engine.valuers.claims import Claims, split_into_claims
from engine.valuers.valuer import Attribution, Paths

AT_ONCE = 64  # options, so that their claims stay in the cache


@dataclass(frozen=True)
class Exchanges:
    """n options. Each pays its `amounts` of two claims where `triggers` of them are together worth more than 0."""

    trade: Ints
    first: Claims
    second: Claims
    amounts: Floats  # (n, 2) values today, as are the triggers
    triggers: Floats

    @staticmethod
    def of_optionlets(flows: CashFlows, market: Market) -> "Exchanges":
        """From flows that are HELD or WRITTEN."""
        claims, _, value = split_into_claims(flows, market)
        rows, amounts = np.arange(len(flows.table)), value.reshape(2, -1).T
        triggers = amounts * flows.table["role"][:, None]
        return Exchanges(flows.table["trade"], claims[rows], claims[rows + len(rows)], amounts, triggers)

    @staticmethod
    def of_fx_options(options: Sequence[tuple[int, FxOption]], market: Market) -> "Exchanges":
        ends, amounts, triggers = np.array([option.end for _, option in options]), [], []
        for _, o in options:
            first, second = (market.spot[c] * market.discount[c](o.exercise_days)[0] for c in (o.first, o.second))
            triggers.append(np.array([o.side * first, -o.side * o.strike * second]))
            amounts.append(o.quantity * (np.array([0.0, second]) if o.digital else triggers[-1]))
        zero = np.zeros_like(ends)
        first_bonds, second_bonds = (
            Claims(
                np.array([currency_code(getattr(o, side)) for _, o in options]),
                ends,
                zero,
                zero,
                zero,
                zero,
                zero + NONE,
                zero,
            )
            for side in ("first", "second")
        )
        return Exchanges(
            np.array([t for t, _ in options]), first_bonds, second_bonds, np.array(amounts), np.array(triggers)
        )

    def moneyness_and_side(self) -> tuple[Floats, Floats]:
        """An option pays where side (moneyness + log first - log second) > 0, in the claims' ratios to today."""
        gives, takes = self.triggers.T
        with np.errstate(divide="ignore", invalid="ignore"):
            moneyness = np.where(gives * takes < 0.0, np.log(-gives / takes), np.sign(gives + takes) * 1e3)
        return moneyness, np.where((gives * takes < 0.0) & (gives < 0.0), -1.0, 1.0)

    def alive(self, date_days: Ints) -> tuple[Ints, Ints, list[Ints], Ints]:
        """Each option and each date before it pays, in order of date; each date's trades; its place among those."""
        option, date = ragged_range(np.searchsorted(date_days, self.first.pay))
        order = np.argsort(date, kind="stable")
        return option[order], date[order], *self.by_trade(option[order], date[order], len(date_days))

    def by_trade(self, option: Ints, date: Ints, dates: int) -> tuple[list[Ints], Ints]:
        by_date = np.split(self.trade[option], offsets(date, dates)[1:-1])
        trades, rows = zip(*(np.unique(own, return_inverse=True) for own in by_date), strict=True)
        return list(trades), np.concatenate(rows)


@dataclass(frozen=True)
class ExchangeOptions(ByRow):
    """A `Valuer` by Margrabe's (1978) formula. Once a rate has fixed, its option keeps that fixing until it pays."""

    first: Readings  # for each option alive on each date, the log of its claims' ratios to today
    second: Readings
    terms: Floats  # for the same, both amounts, the log moneyness today, and a signed deviation still to come
    rows: Ints  # and its trade's place among the date's trades

    @staticmethod
    def of(model: CrossAssetModel, date_days: Ints, set_of_trade: Ints, options: Exchanges) -> "ExchangeOptions":
        def log_ratios(rows: Ints, days: Ints) -> tuple[Affine, Affine]:
            return options.first[rows].log_ratio(model, days), options.second[rows].log_ratio(model, days)

        option, date, trades, rows = options.alive(date_days)
        first, second = log_ratios(option, date_days[date])
        at_end = log_ratios(np.arange(len(options.trade)), options.first.pay)
        to_come = variance(model, at_end[0] - at_end[1])[option] - variance(model, first - second)
        moneyness, side = (each[option] for each in options.moneyness_and_side())
        terms = np.column_stack([options.amounts[option], moneyness, side * np.sqrt(np.maximum(to_come, 1e-30))])
        readings = Readings.of(first, date, len(date_days)), Readings.of(second, date, len(date_days))
        return ExchangeOptions(set_of_trade, trades, *readings, terms, rows)

    @staticmethod
    def in_arrears(
        model: CrossAssetModel, windows: Windows, set_of_trade: Ints, options: Exchanges
    ) -> "ExchangeOptions":
        """What each paid, on the dates whose margin periods hold that day. With nothing to come, any model will do."""
        (option, date), dates = windows.covering(options.trade, options.first.pay), len(windows.timeline.value_days)
        trades, rows = options.by_trade(option, date, dates)
        moneyness, side = (each[option] for each in options.moneyness_and_side())
        first, second = (
            Readings.of(claims[option].log_ratio(model, claims.pay[option]), date, dates)
            for claims in (options.first, options.second)
        )
        terms = np.column_stack([options.amounts[option], moneyness, side * 1e-15])
        return ExchangeOptions(set_of_trade, trades, first, second, terms, rows)

    @property
    def readings(self) -> list[Readings]:
        return [self.first, self.second]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        rows, own = (
            np.zeros((len(self.trades_by_date[date]), paths.block.paths)),
            slice(*self.first.date_bounds[date : date + 2]),
        )
        for begin in range(0, self.first.count(date), AT_ONCE):
            part = slice(begin, begin + AT_ONCE)
            first, second = (paths.tape.read(each, date, part=part) for each in self.readings)
            _margrabe(first, second, self.terms[own][part], self.rows[own][part], rows)
        return self._add(date, rows, out)


@kernel(writes="out")
def _margrabe(first: Floats, second: Floats, terms: Floats, rows: Ints, out: Floats) -> None:
    """out[row] += a exp(first) N(d + s/2) + b exp(second) N(d - s/2), with d = (moneyness + first - second)/s."""
    for k in range(len(rows)):
        total, one, other = out[rows[k]], first[k], second[k]
        a, b, moneyness, s = terms[k, 0], terms[k, 1], terms[k, 2], terms[k, 3]
        for p in range(len(total)):
            d = (moneyness + one[p] - other[p]) * (1.0 / s)
            total[p] += a * exp(one[p]) * normal_cdf(d + 0.5 * s) + b * exp(other[p]) * normal_cdf(d - 0.5 * s)
