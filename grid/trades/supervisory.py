"""SA-CCR positions, from the trades' terms and today's market."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.capital.positions import FX, FX_FACTOR, POSITION, RATES, RATES_FACTOR, SupervisoryPositions, new_positions
from engine.market.curves import Curve, Market
from engine.numerics.arrays import DAYS_PER_YEAR, Bools, Floats, Ints
from engine.trades.cash_flows import HELD, UNDERLYING, WRITTEN, by_currency, currency_code, currency_name
from grid.trades.book import Book
from grid.trades.supervisory_commodities import commodity_positions
from grid.trades.supervisory_terms import (
    FIRST_LEG,
    ONLY_LEG,
    PAYMENT,
    SECOND_LEG,
    SWAPTION,
    UNITS,
    SupervisoryTerms,
    market_order,
    supervisory_terms,
)

__all__ = ["SupervisoryTerms", "supervisory_positions", "supervisory_terms"]

LOWEST_RATE = 0.001  # to which the lower of an option's forward rate and strike is shifted


def supervisory_positions(terms: SupervisoryTerms, book: Book, market: Market, base: str) -> SupervisoryPositions:
    """The positions of the trades that `terms` and `book` were both made from."""
    names = list(terms.hedging_sets)
    booked = SupervisoryPositions(_from_terms(terms, book, market, base, names), names, terms.steps)
    booked = booked.of_rows(np.flatnonzero(_counted(terms, booked, market, base)))
    by_period = _caplets(book, market, names), commodity_positions(terms.commodities, book, market, names)
    table = np.concatenate([booked.table, *by_period], dtype=POSITION)
    table = np.concatenate([table, _known_amounts(table, book, names)], dtype=POSITION)
    # In order of name, so that the order in which a unit's add-ons are summed does not depend on other trades.
    distinct, number = np.unique(np.array(names, str), return_inverse=True)
    table["hedging_set"] = number[table["hedging_set"]]
    forwards = {
        currency_code(name): _ratio(market.discount[name], market.discount[base])
        for name, _ in by_currency(table["currency"])
        if name != base
    }
    positions = SupervisoryPositions(table, distinct.tolist(), booked.steps, forwards)
    return positions.of_rows(np.argsort(table["trade"], kind="stable"))


def _from_terms(terms: SupervisoryTerms, book: Book, market: Market, base: str, names: list[str]) -> NDArray[Any]:
    """A position for each row of the terms. Here and below, new hedging sets are appended to `names`."""
    rows = terms.table
    table = new_positions(**{name: rows[name] for name in rows.dtype.names or () if name in (POSITION.names or ())})
    table["asset_class"][np.isin(rows["kind"], (FIRST_LEG, SECOND_LEG, ONLY_LEG))] = FX
    table["last"] = book.last_payments[rows["trade"]]
    dated = np.flatnonzero((rows["kind"] == PAYMENT) | (rows["side"] != 0.0) & (table["asset_class"] != RATES))
    table["last"][dated] = np.minimum(table["last"], rows["end"])[dated]
    in_cash = (rows["kind"] == SWAPTION) & ~rows["delivers"]
    table["maturity"] = np.where(in_cash, rows["expiry"], np.maximum(rows["end"], table["last"]))

    alive = table["last"] > 0  # the market need not know the currencies of the others
    for name, own in _by_currency_among(rows["currency"], alive):
        table["notional"][own] *= market.spot[name]
    for name, own in _by_currency_among(rows["payout_currency"], alive & (rows["payout"] > 0.0)):
        table["payout"][own] *= market.spot[name]
    for name, own in _by_currency_among(rows["currency"], alive & (rows["kind"] == PAYMENT)):
        if name != base:
            pair = market_order(name, base)
            table["sign"][own] *= -1.0 if pair[0] == name else 1.0
            table["hedging_set"][own], table["asset_class"][own], table["factor"][own] = len(names), FX, FX_FACTOR
            names.append("".join(pair))

    options = np.flatnonzero(alive & (table["asset_class"] != RATES) & (rows["side"] != 0.0))
    forwards = _fx_rates(terms, options, rows["expiry"][options], market)
    table["moneyness"][options] = np.log(forwards / rows["strike"][options])
    if len(swaptions := np.flatnonzero(alive & (rows["kind"] == SWAPTION))):
        table["moneyness"][swaptions] = _swaption_moneyness(terms, swaptions, book, market)
    return table


def _counted(terms: SupervisoryTerms, positions: SupervisoryPositions, market: Market, base: str) -> Bools:
    """Of the rows still alive: an FX position's foreign or else larger leg, at a double touch's nearer barrier."""
    rows, counted = terms.table, positions.table["last"] > 0
    size = np.where(rows["currency"] == currency_code(base), -1.0, positions.notionals(0))
    first = np.flatnonzero(rows["kind"] == FIRST_LEG)
    counted[np.where(size[first] >= size[first + 1], first + 1, first)] = False
    double = np.flatnonzero(counted & ~np.isnan(rows["other_barrier"]))
    barrier, other = rows["strike"][double], rows["other_barrier"][double]
    upper_half = _fx_rates(terms, double, np.zeros(len(double), np.int64), market) ** 2 > barrier * other
    counted[double] = upper_half == (barrier > other)
    return counted


def _fx_rates(terms: SupervisoryTerms, rows: Ints, days: Ints, market: Market) -> Floats:
    """The forward rate of each row's pair for its entry of `days`."""
    rates, sets = np.empty(len(rows)), terms.table["hedging_set"][rows]
    for number in np.unique(sets).tolist():
        name, own = terms.hedging_sets[number], sets == number
        row = terms.table[rows[own.argmax()]]
        pair = (name, currency_name(row["payout_currency"])) if row["kind"] == UNITS else (name[:3], name[3:])
        first, second = (market.spot[each] * market.discount[each](days[own]) for each in pair)
        rates[own] = first / second
    return rates


def _swaption_moneyness(terms: SupervisoryTerms, rows: Ints, book: Book, market: Market) -> Floats:
    """The forward swap rate is the strike plus the payer swap's value over its annuity."""
    trade, side, strike = (terms.table[name][rows] for name in ("trade", "side", "strike"))
    value = book.flows.in_roles(UNDERLYING).trade_values(market, len(book.ids))[trade]
    annuity = np.abs(terms.annuities.trade_values(market, len(book.ids))[trade])
    return _moneyness(strike + np.divide(side * value, annuity, out=np.zeros(len(rows)), where=annuity > 0.0), strike)


def _caplets(book: Book, market: Market, names: list[str]) -> NDArray[Any]:
    """An option for each flow amount + notional growth: the growth at which that is 0 gives its strike."""
    flows = book.flows.in_roles(HELD, WRITTEN).table
    flows = flows[flows["notional"] != 0.0]
    growth, expiry = np.empty(len(flows)), flows["fixing"].copy()
    for number in np.unique(flows["rate"]).tolist():
        rate, rows = book.flows.rates[number], np.flatnonzero(flows["rate"] == number)
        growth[rows] = rate.growth(market.projection[rate.index], flows["start"][rows], flows["end"][rows])[0]
        if rate.compounds:  # it is not known until the period is over
            expiry[rows] = flows["end"][rows]
    years = (flows["end"] - flows["start"]) / DAYS_PER_YEAR
    table = new_positions(
        **{name: flows[name] for name in ("trade", "currency", "start", "end")},
        notional=np.abs(flows["notional"]),
        sign=flows["role"],
        side=np.sign(flows["notional"]) * flows["role"],
        moneyness=_moneyness((growth - 1.0) / years, (-flows["amount"] / flows["notional"] - 1.0) / years),
        factor=RATES_FACTOR,
        expiry=np.maximum(expiry, 1),
        maturity=flows["pay"],
        last=flows["pay"],
    )
    for name, own in by_currency(flows["currency"]):
        table["notional"][own] *= market.spot[name]
        table["hedging_set"][own] = len(names)
        names.append(name)
    return table


def _known_amounts(table: NDArray[Any], book: Book, names: list[str]) -> NDArray[Any]:
    """Positions of size 0 for trades that outlast theirs, as a cap whose last rate has fixed does: it still has RC."""
    covered = np.zeros(len(book.ids), table["last"].dtype)
    np.maximum.at(covered, table["trade"], table["last"])
    trades = np.flatnonzero(covered < book.last_payments)
    last, currencies = book.last_payments[trades], [book.notional_currencies[trade] for trade in trades]
    names += currencies
    return new_positions(
        trade=trades,
        hedging_set=np.arange(len(names) - len(trades), len(names)),
        currency=[currency_code(name) for name in currencies],
        factor=RATES_FACTOR,
        **dict.fromkeys(("end", "maturity", "last"), last),
    )


def _moneyness(forward: Floats, strike: Floats) -> Floats:
    """ln((P + lambda) / (K + lambda)), with a shift lambda for each option so that no trade affects another's."""
    shift = np.maximum(LOWEST_RATE - np.minimum(forward, strike), 0.0)
    return np.log((forward + shift) / (strike + shift))


def _by_currency_among(codes: Ints, among: Bools) -> list[tuple[str, Ints]]:
    rows = np.flatnonzero(among)
    return [(name, rows[own]) for name, own in by_currency(codes[rows])]


def _ratio(curve: Curve, other: Curve) -> Curve:
    days = np.union1d(curve.days, other.days)
    return Curve(days, curve.log(days) - other.log(days))
