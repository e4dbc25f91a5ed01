"""Which of ORE's quotes build each rate curve. ORE's curve configuration says so; here their keys must."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from engine.market.curves import Market
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import Period, day_of, to_date
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.inputs.fixings import Fixings
from grid.market.curves import NoCurve
from grid.market.instruments import swap_legs
from grid.ore import indices, words
from grid.ore.conventions import Conventions
from grid.ore.ledger import Place, Unsupported
from grid.ore.selection import CURVE_KINDS, Address, Entry, Selection
from grid.trades.legs import Leg
from grid.trades.resolve import resolve

_LONGEST_SPOT_LAG = 3  # days; a later start makes a forward swap


@dataclass
class RateQuotes:
    selection: Selection
    conventions: Conventions
    base: str
    used: Collection[Index]  # by the book and its collateral
    curve_names: Mapping[str, str]  # by the id of one of ORE's zero or discount curves: a currency or ORE's index
    _done: set[str] = field(default_factory=set)
    _overnight: dict[str, Index | None] = field(default_factory=dict)  # that keys without a name mean, by currency

    def add_currency(self, currency: str) -> None:
        """Its own discount curve, or else that of the overnight index on which swaps were cleared."""
        if self._take_pillars(currency, currency):
            return
        for index in indices.overnight_indices(currency, self.selection.as_of):
            if self._pillars(currency, index.name) or any(self._par_quotes(index)):
                self.add_index(index)
                return

    def add_index(self, index: Index) -> None:
        if index.name in self._done:
            return
        self._done.add(index.name)
        selection = self.selection
        selection.indices[index.name] = index
        if self._take_pillars(index.currency, index.name):
            selection.unused(
                (entry for entry, _ in self._par_quotes(index)), f"{index.name} has zero or discount quotes"
            )
            return
        for entry, kind in self._par_quotes(index):
            with selection.reading(entry):
                self._take_par(entry, kind, index)
        if not selection.has_curve(index) and not index.compounds:
            self._take_basis(index)
        if Address("swap", index.name, tenor=index.tenor) in selection.taken:
            selection.taken.pop(Address("deposit", index.name, tenor=index.tenor), None)  # the same period twice
        if index in self.used:
            selection.unsupported(
                self._other_instruments(index), f"FRAs and futures cannot build the curve of {index.name}"
            )

    def is_quoted(self, index: Index) -> bool:
        return bool(self._pillars(index.currency, index.name)) or any(
            kind == "swap" for _, kind in self._par_quotes(index)
        )

    def check_reach(self, index: Index, last_day: int, file: str) -> None:
        selection = self.selection
        ends = [day_of(tenor, selection.as_of) for tenor in selection.tenors(index.name, *CURVE_KINDS)]
        if not ends and index.compounds and selection.tenors(index.currency, *CURVE_KINDS):
            selection.ledger.note(f"{index.name} has no quotes, and is projected on the curve of {index.currency}.")
        elif not ends:
            reason = "no quote builds it; if skipped it is projected on the discount curve. --curve names zero quotes"
            selection.ledger.unsupported("curve", index.name, Place(file), reason)
        elif max(ends) + 366 < last_day and not selection.has_curve(index):
            reason = f"only a deposit builds it; if skipped that rate holds until {to_date(last_day)}"
            selection.ledger.unsupported("curve", index.name, Place(file), reason)
        elif max(ends) + 366 < last_day:
            selection.ledger.note(
                f"The quotes of {index.name} end on {to_date(max(ends))}, and its trades on {to_date(last_day)}."
            )

    def _curve_of(self, currency: str, curve_id: str) -> str | None:
        """Our name for a curve with an id such as EUR, EUR-EURIBOR-6M, EUR6M or EUR1D."""
        name = self.curve_names.get(curve_id, curve_id)
        if name == currency:
            return name
        index = indices.find_index(name)
        if match := re.fullmatch(f"{re.escape(currency)}-?(1D|1M|3M|6M|12M)", name):
            index = self.index_of(currency, None, words.period(match[1]))
        return index.name if index and index.currency == currency else None

    def _pillars(self, currency: str, name: str) -> list[Entry]:
        quoted = (*self.selection.of("ZERO", currency), *self.selection.of("DISCOUNT", currency))
        return [
            each
            for each in quoted
            if each.measure == "RATE" and each.terms and self._curve_of(currency, each.terms[0]) == name
        ]

    def _take_pillars(self, currency: str, name: str) -> bool:
        pillars = self._pillars(currency, name)
        chosen = next((each.terms[0] for each in pillars if each.terms[0] in self.curve_names), None)
        for entry in pillars:
            chosen = chosen or entry.terms[0]
            if entry.terms[0] != chosen:
                self.selection.unsupported([entry], f"the curve {chosen} builds {name} already; choose with --curve")
                continue
            with self.selection.reading(entry):
                if entry.key.startswith("ZERO"):
                    self.take_zero(entry, "zero", name)
                else:
                    self.selection.take(entry, Address("discount", name, tenor=words.period_or_day(terms(entry, 2)[1])))
        return bool(self.selection.tenors(name, "zero", "discount"))

    def take_zero(self, entry: Entry, kind: str, name: str) -> None:
        _, day_count, end = terms(entry, 3)
        if self.conventions.compounds_zero_rates:
            raise Unsupported("the conventions have zero rates that are not continuous; give discount factors")
        tenor, as_of = words.period_or_day(end), self.selection.as_of
        days = max(day_of(tenor, as_of) - as_of, 1)
        years = float(DAY_COUNTS[words.day_count(day_count)](np.array(as_of), np.array(as_of + days)))
        self.selection.take(entry, Address(kind, name, tenor=tenor), entry.value * (years / (days / 365.0)))
        self.selection.ledger.note(
            "Zero rates are taken as continuously compounded, and their tenors as counted from as_of."
        )

    def index_of(self, currency: str, name: str | None, tenor: Period) -> Index | None:
        """The index that a key means by its tenor, or by the name that it may have."""
        if name is not None:
            spellings = (
                name,
                f"{currency}-{name}",
                *(f"{prefix}{name}-{tenor.months}M" for prefix in ("", f"{currency}-")),
            )
            return next(filter(None, map(indices.find_index, spellings)), None)
        if tenor != Period(days=1):
            return indices.term_index(currency, tenor)
        if currency not in self._overnight:
            self._overnight[currency] = self._unnamed_overnight(currency)
        return self._overnight[currency]

    def _unnamed_overnight(self, currency: str) -> Index | None:
        known = indices.overnight_indices(currency, self.selection.as_of)
        names = {each.terms[0] for each in self.selection.of("IR_SWAP", currency) if len(each.terms) == 4}
        named = {self.index_of(currency, each, Period(days=1)) for each in names}
        unnamed = [each for each in known if each not in named]
        return next((each for each in unnamed if each in self.used), next(iter(unnamed or known), None))

    def _par_quotes(self, index: Index) -> Iterator[tuple[Entry, str]]:
        """IR_SWAP/RATE/CCY/[NAME/]START/TENOR/TERM and MM/RATE/CCY/[NAME/]START/TENOR."""
        meant: dict[tuple[str | None, str], Index | None] = {}
        for instrument, kind, length in (("IR_SWAP", "swap", 3), ("MM", "deposit", 2)):
            for entry in self.selection.of(instrument, index.currency):
                given = entry.terms
                if len(given) in (length, length + 1):
                    key = given[0] if len(given) > length else None, given[1 - length]
                    if key not in meant:
                        meant[key] = None
                        with suppress(Refusal):
                            meant[key] = self.index_of(index.currency, key[0], words.period(key[1]))
                    if meant[key] == index:
                        yield entry, kind

    def _take_par(self, entry: Entry, kind: str, index: Index) -> None:
        selection, given = self.selection, entry.terms
        start, tenor = words.period_or_day(given[-3 if kind == "swap" else -2]), words.period_or_day(given[-1])
        if entry.measure != "RATE" or not isinstance(start, Period) or start.months or start.days > _LONGEST_SPOT_LAG:
            raise Unsupported("only par rates that start at spot can build a curve")
        if kind == "deposit" and index.compounds and start.days:
            selection.unused([entry], "an overnight curve takes only today's deposit")
        elif kind == "swap" and day_of(tenor, selection.as_of) < selection.as_of + 7:
            selection.unused([entry], "it is shorter than a week, where the deposit serves")
        elif kind == "swap" and self.conventions.has_other_swaps(index):
            raise Unsupported(f"the conventions give swaps on {index.name} another fixed leg than ours")
        else:
            selection.take(entry, Address(kind, index.name, tenor=tenor))
            fixed_leg = f"{words.written(index.fixed_frequency)} {index.fixed_day_count}"
            if kind == "swap":
                stem = entry.key.rpartition("/")[0]
                selection.ledger.note(f"{stem} is taken for swaps on {index.name} against a fixed leg of {fixed_leg}.")

    def _other_instruments(self, index: Index) -> Iterator[Entry]:
        tenors = {words.written(index.tenor), f"{index.tenor.months}M"}
        for instrument in ("OI_FUTURE",) if index.compounds else ("FRA", "MM_FUTURE", "IMM_FRA"):
            for entry in self.selection.of(instrument, index.currency):
                if instrument in ("OI_FUTURE", "IMM_FRA") or tenors.intersection(entry.terms[-1:]):
                    yield entry

    def _take_basis(self, index: Index) -> None:
        """BASIS_SWAP/BASIS_SPREAD/FLAT/SPREAD/CCY/TERM, each as the par swap that it implies on today's curves."""
        selection, quoted = self.selection, []
        for entry in selection.of("BASIS_SWAP"):
            parts = entry.key.split("/")
            if len(parts) in (6, 7) and parts[4] == index.currency:
                with suppress(Refusal):
                    flat, spread = (indices.term_index(index.currency, words.period(each)) for each in parts[2:4])
                    if flat and spread and flat != spread and index in (flat, spread):
                        quoted.append((entry, spread if flat == index else flat, spread))
        for other, _ in Counter(other for _, other, _ in quoted).most_common():
            if self.is_quoted(other):
                self.add_index(other)
                self._take_implied(index, other, [(entry, on) for entry, against, on in quoted if against == other])
                return

    def basis_legs(
        self, entry: Entry, flat: Index, spread_on: Index, is_quoted_both_ways: bool
    ) -> tuple[Index, Index] | None:
        """A key's two legs, in the order that the conventions give them. None if they are for other keys."""
        if not self.conventions.reverses(flat, spread_on):
            return flat, spread_on
        if is_quoted_both_ways:
            self.selection.unused([entry], "the conventions are for the keys of the other direction")
            return None
        self.selection.ledger.note(
            f"Check the sign of {entry.key.rpartition('/')[0]}: the key has the spread on {spread_on.name}, and the "
            f"conventions on {flat.name}. They hold, as in ORE."
        )
        return spread_on, flat

    def _take_implied(self, index: Index, other: Index, quoted: list[tuple[Entry, Index]]) -> None:
        selection, currency = self.selection, index.currency
        try:
            curves = selection.curves(self.base)
            market = Market(
                {currency: curves.discount(currency)}, {other.name: curves.projection(other.name)}, {currency: 1.0}
            )
        except NoCurve:
            selection.unsupported((entry for entry, _ in quoted), f"the curve of {other.name} cannot be built")
            return
        sides = {side for _, side in quoted}
        for entry, side in quoted:
            with selection.reading(entry):
                tenor = words.period(entry.terms[-1])
                if not (legs := self.basis_legs(entry, other if side == index else index, side, len(sides) > 1)):
                    continue
                spread_on = legs[1]
                if not tenor.months:
                    raise Unsupported("a basis swap shorter than a month cannot build a curve")
                rate = _implied_par_rate(index, other, spread_on, tenor, entry.value, selection.as_of, market)
                selection.take(entry, Address("swap", index.name, tenor=tenor), rate)
                selection.ledger.note(
                    f"{entry.key.rpartition('/')[0]} is taken for the spread on the {spread_on.name} side, "
                    f"and written as the par swaps on {index.name} that it implies."
                )


def _implied_par_rate(
    index: Index, other: Index, spread_on: Index, tenor: Period, spread: float, as_of: int, market: Market
) -> float:
    start = max(index.spot_day(as_of), other.spot_day(as_of))
    known, annuity = swap_legs(other, start, tenor, 1.0)[0], swap_legs(index, start, tenor, 1.0)[1]
    # A euro basis is the difference of two swaps' fixed rates; elsewhere it is paid with the floating coupons.
    carrier = swap_legs(spread_on, start, tenor, 1.0)[index.currency == "EUR"]
    legs: list[Leg] = [
        known,
        *(leg._replace(style=leg.style._replace(floats_on=None), notional=1.0, rate=1.0) for leg in (carrier, annuity)),
    ]
    floating, per_spread, per_rate = resolve([[leg] for leg in legs], as_of, Fixings({})).flows.trade_values(market, 3)
    return float((floating + (-spread if spread_on == index else spread) * per_spread) / per_rate)


def terms(entry: Entry, count: int) -> list[str]:
    if len(entry.terms) != count:
        raise Unsupported("its key is not of a known form")
    return entry.terms
