"""Discount and projection curves, each built when it is first asked for."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from engine.market.curves import Curve, Market
from engine.models.factor import Factor
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.numerics.roots import Root, newton
from engine.trades.cash_flows import CashFlows
from grid.conventions.days import day_of
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.inputs.fixings import Fixings
from grid.inputs.quotes import Quote, Quotes
from grid.market.instruments import futures_instrument, par_instrument
from grid.market.spots import routes
from grid.trades.legs import Part
from grid.trades.resolve import resolve

_PILLAR_KINDS, _PAR_KINDS = ("zero", "discount"), ("deposit", "futures", "swap")
_WILDEST_FORWARD = 2.0
_USUAL_REVERSION = 0.03

# By the rows of a curve's par quotes: what its instruments were made from, their days and flows, and the solution.
Bootstraps = dict[tuple[int, ...], tuple[object, list[tuple[int, Quote]], CashFlows, Root]]


class NoCurve(Exception):
    """A currency has no discount curve. Without a `currency`, a fault already says why."""

    def __init__(self, currency: str | None = None) -> None:
        self.currency = currency


class Curves:
    def __init__(
        self,
        quotes: Quotes,
        as_of: int,
        base: str,
        indices: Mapping[str, Index],
        spots: Mapping[str, float],
        bootstraps: Bootstraps | None = None,
        reversions: Mapping[str, float] | None = None,
    ) -> None:
        """Each curve from par quotes is entered in `bootstraps`, or is found from the one that is there.

        `reversions` are by currency, for the convexity of futures.
        """
        self._bootstraps, self._reversions = bootstraps, reversions or {}
        self._quotes, self._as_of, self._indices, self._spots = quotes, as_of, indices, spots
        self._built: dict[str, Curve | NoCurve] = {}
        self._building: list[str] = []
        self._against: dict[frozenset[str], list[Quote]] = {}
        for quote in quotes.of_kind("fx_forward_points", "cross_currency_basis"):
            self._against.setdefault(frozenset(self._currencies(quote)), []).append(quote)
        self._collateral = routes([base, "USD"], [(min(pair), max(pair)) for pair in self._against])
        for pair, unused in self._against.items():
            if not any(self._collateral.get(currency) in pair for currency in pair):
                quotes.warn(f"{unused[0].kind} quotes of {unused[0].name} are not used: they imply neither curve.")

    def discount(self, currency: str) -> Curve:
        return self._once(currency, self._discount)

    def projection(self, index: str) -> Curve:
        return self._once(index, self._projection)

    def _once(self, name: str, build: Callable[[str], Curve]) -> Curve:
        if name in self._building:
            cause = f"the curves of {', '.join(self._building)} each need another of them first"
            if self._quotes.damaged.isdisjoint(self._building):
                self._quotes.fault(None, cause, "quote each currency's overnight index")
            raise NoCurve
        if name not in self._built:
            self._building.append(name)
            try:
                self._built[name] = build(name)
            except NoCurve as failure:
                self._built[name] = failure
            self._building.pop()
        if isinstance(built := self._built[name], NoCurve):
            raise built
        return built

    def _discount(self, currency: str) -> Curve:
        if currency not in self._collateral:
            if domestic := self._domestic(currency):
                return domestic
            related = {currency, *(name for name, index in self._indices.items() if index.currency == currency)}
            raise NoCurve(None if related & self._quotes.damaged else currency)
        other = self._collateral[currency]
        quotes = self._against[frozenset((currency, other))]
        if own := self._quotes.named(currency, *_PILLAR_KINDS):
            cause = f"{currency} has a discount curve of its own, and another from {quotes[0]} in row {quotes[0].row}"
            self._quotes.fault(own[0], cause, "keep one, or name its overnight index in the zero and discount quotes")
            raise NoCurve
        if currency not in self._spots:
            if "fx_spot" not in self._quotes.damaged_kinds:
                self._quotes.fault(quotes[0], f"{quotes[0]} needs an FX spot", "add an fx_spot quote for the pair")
            raise NoCurve
        names = {name for quote in quotes if quote.kind == "cross_currency_basis" for name in quote.name.split(":")}
        projections, known = {name: self.projection(name) for name in sorted(names)}, self.discount(other)
        return self._bootstrap(quotes, lambda curve: Market({currency: curve, other: known}, projections, self._spots))

    def _domestic(self, currency: str) -> Curve | None:
        """The curve on which swaps in `currency` are quoted: its own, or else that of its overnight index."""
        if own := self._quotes.named(currency, *_PILLAR_KINDS):
            return self._from_pillars(own)
        overnight = self._overnight(currency)
        return self.projection(overnight) if overnight else None

    def _overnight(self, currency: str) -> str | None:
        names = (name for name, index in self._indices.items() if index.compounds and index.currency == currency)
        return next((name for name in names if self._quotes.named(name, *_PILLAR_KINDS, *_PAR_KINDS)), None)

    def _projection(self, name: str) -> Curve:
        currency = self._indices[name].currency
        pillars, par = self._quotes.named(name, *_PILLAR_KINDS), self._quotes.named(name, *_PAR_KINDS)
        if pillars and par:
            cause = f"{name} has par quotes, and also {pillars[0]} in row {pillars[0].row}"
            self._quotes.fault(par[0], cause, "keep either the par quotes or the zero and discount quotes")
            raise NoCurve
        if pillars:
            return self._from_pillars(pillars)
        discounts_itself = name == self._overnight(currency) and not self._quotes.named(currency, *_PILLAR_KINDS)
        known = None if discounts_itself else self._domestic(currency) or self.discount(currency)
        if known and not par:
            return known
        return self._bootstrap(par, lambda curve: Market({currency: known or curve}, {name: curve}, {currency: 1.0}))

    def _from_pillars(self, quotes: Sequence[Quote]) -> Curve:
        dated = self._quotes.one_for_each_day((day_of(q.tenor, self._as_of) - self._as_of, q) for q in quotes)
        logs = [-q.value * day / DAYS_PER_YEAR if q.kind == "zero" else math.log(q.value) for day, q in dated]
        pillars = np.array([day for day, _ in dated])
        forwards = -np.diff(logs, prepend=0.0) / np.diff(pillars, prepend=0) * DAYS_PER_YEAR
        if len(wild := np.flatnonzero(np.abs(forwards) > _WILDEST_FORWARD)):
            quote = dated[wild[0]][1]
            cause = f"{quote} = {quote.value:g} implies a forward rate of {forwards[wild[0]]:.0%}"
            self._quotes.fault(quote, cause, "check its value and its tenor against the quote before it")
            raise NoCurve
        return Curve(pillars, np.array(logs))

    def _bootstrap(self, quotes: Sequence[Quote], market: Callable[[Curve], Market]) -> Curve:
        """The curve, with a pillar on each instrument's last day, on which all of them are worth 0."""
        rows, terms = (
            tuple(quote.row for quote in quotes),
            (quotes, self._spots, self._quotes.of_kind("futures_volatility")),
        )
        earlier = self._bootstraps.get(rows) if self._bootstraps else None
        dated, flows = earlier[1:3] if earlier and earlier[0] == terms else self._instruments(quotes)
        pillars = np.array([day for day, _ in dated])

        def values(log_factors: Floats) -> Floats:
            return flows.trade_values(market(Curve(pillars, log_factors)), len(pillars))

        if earlier and (followed := earlier[3].followed(values)) is not None:
            return Curve(pillars, followed)
        log_factors, errors = newton(values, np.zeros(len(pillars)))
        forwards = -np.diff(log_factors, prepend=0.0) / np.diff(pillars, prepend=0) * DAYS_PER_YEAR
        if not (np.abs(errors) < 1e-10).all() or np.abs(forwards).max() > _WILDEST_FORWARD:
            wild = np.flatnonzero(np.abs(forwards) > _WILDEST_FORWARD)
            quote = dated[wild[0] if len(wild) else np.abs(errors).argmax()][1]
            fix = "check its value, its unit and its neighbours; forward points are in units of the rate, not pips"
            self._quotes.fault(quote, f"no plausible curve reprices {quote} = {quote.value:g}", fix)
            raise NoCurve
        if self._bootstraps is not None and not earlier:
            self._bootstraps[rows] = terms, dated, flows, Root.at(values, log_factors)
        return Curve(pillars, log_factors)

    def _instruments(self, quotes: Sequence[Quote]) -> tuple[list[tuple[int, Quote]], CashFlows]:
        """In order of their last days."""
        instruments = [
            self._futures(quote)
            if quote.kind == "futures"
            else par_instrument(quote, self._as_of, self._indices, self._spots)
            for quote in quotes
        ]
        flows, missing, *_ = resolve(instruments, self._as_of, Fixings({}))
        assert not missing, "a par instrument fixes before as_of"
        last_days = np.zeros(len(quotes), np.int64)
        np.maximum.at(last_days, flows.table["trade"], np.maximum(flows.table["pay"], flows.table["end"]))
        if not last_days.all():
            quote = quotes[int(last_days.argmin())]
            self._quotes.fault(quote, f"{quote} does not end after it starts", "remove it")
            raise NoCurve
        dated = self._quotes.one_for_each_day(zip(last_days.tolist(), quotes, strict=True))
        return dated, flows.of_trades(np.array([quotes.index(quote) for _, quote in dated]))

    def _futures(self, quote: Quote) -> list[Part]:
        index, given = self._indices[quote.name], self._quotes.named(quote.name, "futures_volatility")
        try:
            if not given:
                fix = "add one, the short rate's normal volatility; 0 leaves their convexity out"
                raise Refusal(f"needs a futures_volatility of {quote.name}", fix)
            factor = Factor.flat(self._reversions.get(index.currency, _USUAL_REVERSION), given[0].value)
            return futures_instrument(quote, self._as_of, index, factor)
        except Refusal as refusal:
            if given or quote.name not in self._quotes.damaged:
                self._quotes.fault(quote, f"{quote} {refusal.cause}", refusal.fix)
            raise NoCurve from None

    def _currencies(self, quote: Quote) -> list[str]:
        if quote.kind == "fx_forward_points":
            return [quote.name[:3], quote.name[3:]]
        return [self._indices[name].currency for name in quote.name.split(":")]
