"""Splits netting sets into parts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from engine.backward.grids import Grid
from engine.decomposition.factors import Factors
from engine.decomposition.frame import SURE, Entries, Frame
from engine.decomposition.parts import NODES, CurrencyPart, PairPart, Part, SolvedOption, SolvedPart, tabulate
from engine.decomposition.payments import Payments, exchange_payments, fixed_payments, swaption_payments
from engine.models.factor import STILL, decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Ints, distinct_rows, sum_by
from engine.trades.cash_flows import CERTAIN, HELD, NONE, UNDERLYING, WRITTEN, CashFlows, currency_code, currency_name
from engine.trades.options import FxOption, Swaption
from engine.valuers.claims import split_into_claims
from engine.valuers.exchanges import Exchanges
from engine.valuers.options import holdings_of
from engine.valuers.solves import CLOSED_FORM, Own, Position, Solved
from engine.valuers.surface_options import Holding

Pair = tuple[str, ...]  # in alphabetical order


def split_into_parts(
    factors: Factors, flows: CashFlows, positions: Sequence[Position], solved: Solved, set_of_trade: Ints
) -> dict[int, list[Part]]:
    """By netting set, for linear trades and Europeans."""
    book, parts = _Book(factors, flows, positions, solved, set_of_trade), defaultdict(list)
    for netting_set, part in (*book.currency_parts(), *book.pair_parts()):
        parts[netting_set].append(part)
    return parts


@dataclass
class _Book:
    factors: Factors
    flows: CashFlows
    positions: Sequence[Position]
    solved: Solved
    set_of_trade: Ints

    def __post_init__(self) -> None:
        self.market, self.days = self.factors.market, self.factors.date_days
        self.claims, self.trade, self.value = split_into_claims(self.flows.in_roles(CERTAIN), self.market)
        self.fixes = np.searchsorted(self.days, self.claims.first_fixing())
        self.is_seen = self.fixes < np.searchsorted(self.days, self.claims.pay)
        self.bonds = self.claims.as_bonds()

    def currency_parts(self) -> Iterator[tuple[int, Part]]:
        table = self.flows.table
        for code in np.setdiff1d([table["currency"], table["fx_currency"]], [NONE]).tolist():
            name, holds = currency_name(code), (table["currency"] == code) | (table["fx_currency"] == code)
            frame, sets = Frame.of_currency(self.factors, name), np.unique(self.set_of_trade[table["trade"][holds]])
            tables = np.zeros((len(sets), len(self.days), NODES))
            for entries in (*self._bonds(frame), *map(frame.project, self._local_payments(frame))):
                tabulate(np.searchsorted(sets, self.set_of_trade[entries.trade]), entries, tables)
            for netting_set, own in zip(sets.tolist(), tables, strict=True):
                yield netting_set, CurrencyPart(frame.scaling, self.factors.among(["fx"], [name]), own)

    def _bonds(self, frame: Frame) -> Iterator[Entries]:
        """Date by date, the flows that have not begun to fix, netted by set and maturity."""
        (claim, currency, maturity, sign), name = self.bonds, frame.model.base
        rows = np.flatnonzero(currency == currency_code(name))
        trade, until = self.trade[claim[rows]], self.fixes[claim[rows]]
        first, number = distinct_rows(self.set_of_trade[trade], maturity[rows], until)
        amount = sum_by(number, sign[rows] * self.value[claim[rows]], len(first))
        trade, until, maturity = trade[first], until[first], maturity[rows][first]
        rate = frame.model.rates[name].factor or STILL
        deviations = np.sqrt(rate.covariance(self.days)[:, 0, 0])
        for date in range(min(until.max(initial=0), len(self.days))):
            own = np.flatnonzero(until > date)
            b = -deviations[date] * decay_integral(rate.reversion, (maturity[own] - self.days[date]) / DAYS_PER_YEAR)
            exponent, gate = np.column_stack([-0.5 * b * b, b]), np.full((len(own), 1), SURE)
            yield Entries(trade[own], np.full(len(own), date), amount[own] / frame.discount[date], exponent, gate)

    def _local_payments(self, frame: Frame) -> Iterator[Payments]:
        model, code = frame.model, currency_code(frame.model.base)
        yield from self._fixed(frame, (self.claims.currency == code) & (self.claims.fx_currency == NONE))
        optionlets = self.flows.in_roles(HELD, WRITTEN)
        if len(own := optionlets.table[optionlets.table["currency"] == code]):
            yield from exchange_payments(model, Exchanges.of_optionlets(replace(optionlets, table=own), self.market))
        underlyings = self.flows.in_roles(UNDERLYING)
        for trade, option, _, _ in self.positions:
            if isinstance(option, Swaption) and option.currency == model.base:
                claims, _, value = split_into_claims(option.underlying(underlyings, trade), self.market)
                problem = self.solved[Own(trade, option.layer)][0]
                yield from swaption_payments(model, trade, option, problem, claims, value)

    def _fixed(self, frame: Frame, chosen: Ints) -> list[Payments]:
        rows = np.flatnonzero(self.is_seen & chosen)
        return [fixed_payments(frame.model, self.claims[rows], self.trade[rows], self.value[rows])] if len(rows) else []

    def pair_parts(self) -> Iterator[tuple[int, Part]]:
        codes = np.sort([self.claims.currency, self.claims.fx_currency], axis=0)
        converted = np.unique(codes[:, self.is_seen & (codes[0] != NONE)], axis=1).T
        options: dict[Pair, list[Position]] = {tuple(map(currency_name, pair)): [] for pair in converted}
        for position in self.positions:
            if isinstance(option := position.option, FxOption):
                options.setdefault(tuple(sorted((option.first, option.second))), []).append(position)
        for pair, positions in sorted(options.items()):
            frame = Frame.of_pair(self.factors, pair)
            payments = self._fixed(frame, np.equal([currency_code(name) for name in pair], codes.T).all(axis=1))
            plain = [
                (p.trade, p.option) for p in positions if p.method == CLOSED_FORM and isinstance(p.option, FxOption)
            ]
            payments += exchange_payments(frame.model, Exchanges.of_fx_options(plain, self.market)) if plain else []
            if payments:
                entries = Entries.joined([frame.project(each) for each in payments])
                sets = self.set_of_trade[entries.trade]
                for netting_set in np.unique(sets).tolist():
                    yield netting_set, PairPart(frame.scaling, entries.taken(np.flatnonzero(sets == netting_set)))
            variances, by_set = self.factors.among(["variance"], pair), defaultdict(list)
            for holding in (each for p in positions for each in holdings_of(p, self.solved, self.market)):
                by_set[int(self.set_of_trade[holding.trade])].append(self._solved(frame, variances, holding))
            for netting_set, solved in by_set.items():
                yield netting_set, SolvedPart(frame.scaling, variances, solved)

    def _solved(self, frame: Frame, variances: list[int], holding: Holding) -> SolvedOption:
        (forward, *others), names = holding.problem.diffusion.axes, [self.factors.drivers[k][1] for k in variances]
        end, none = np.array([forward.maturity]), np.zeros(1, np.int64)
        first, second = (
            frame.project(Payments(none, np.array([holding.weight]), frame.model.log_bond(code, end, end), none, end))
            for code in (np.array([currency_code(name)]) for name in (forward.currency, forward.other))
        )
        moneyness = first.exponent - second.exponent
        moneyness[:, 0] += holding.shift
        on_dates = compress(holding.solution.values, np.isin(holding.problem.value_days, self.days))
        bank = Grid.bank([grid for grid in on_dates if isinstance(grid, Grid)])
        places = [names.index(axis.currency) for axis in others]
        return SolvedOption(bank, places, second.amount, second.exponent, moneyness)
