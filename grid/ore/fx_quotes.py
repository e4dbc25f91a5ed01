"""FX spots, moved from the spot day to as_of, and the forward points and basis swaps that imply discount curves."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from grid.conventions.calendars import calendar
from grid.conventions.days import Period, day_of
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.inputs import cells
from grid.market.curves import NoCurve
from grid.market.spots import routes
from grid.ore import words
from grid.ore.conventions import FxConvention
from grid.ore.ledger import Unsupported
from grid.ore.rate_quotes import RateQuotes, terms
from grid.ore.selection import Address, Entry, Selection

Pair = tuple[str, str]
_WIDEST_BASIS = 0.03  # between forward points and the two currencies' own curves, before their unit is doubted


def by_pair(selection: Selection, instrument: str) -> dict[Pair, list[Entry]]:
    found: dict[Pair, list[Entry]] = {}
    for entry in selection.of(instrument):
        pair = entry.key.split("/")[2:4]
        if len(pair) == 2 and all(map(cells.is_currency, pair)) and pair[0] != pair[1]:
            found.setdefault((pair[0], pair[1]), []).append(entry)
    return found


class FxQuotes:
    def __init__(self, rates: RateQuotes, currencies: Collection[str]) -> None:
        self._rates, self._selection, self._base = rates, rates.selection, rates.base
        self._spots = {
            pair: each[0] for pair, each in by_pair(self._selection, "FX").items() if len(each[0].terms) == 1
        }
        self._points = by_pair(self._selection, "FXFWD")
        self._basis: dict[Pair, list[Entry]] = {}
        for entry in self._selection.of("CC_BASIS_SWAP"):
            if len(parts := entry.key.split("/")) in (7, 8) and cells.is_pair(parts[2] + parts[4]):
                self._basis.setdefault((parts[2], parts[4]), []).append(entry)
        linked = [pair for pair in (*self._points, *self._basis) if self._spot_pair(pair)]
        towards = routes([self._base, "USD"], linked)
        self._collateral: dict[str, str] = {}
        for currency in currencies:
            while currency in towards:
                self._collateral[currency] = towards[currency]
                currency = towards[currency]
        self.currencies = {self._base, *currencies, *self._collateral.values()}  # that need a curve

    def take(self) -> dict[str, float]:
        """After the currencies' own curves. Returns each currency's price in base currency."""
        today: dict[Pair, float] = {}
        for pair in self._spot_pairs():
            entry = self._spots[pair]
            if not cells.is_fx_rate(entry.value):
                self._selection.take(entry, Address("fx_spot", "".join(pair)))
                continue
            is_link = any(self._collateral.get(one) == other for one, other in (pair, pair[::-1]))
            today[pair] = self._take_link(pair) if is_link else self._take_spot(pair, self._by_own_curves(pair))
        prices = {self._base: 1.0}
        for far, near in routes([self._base], today).items():
            prices[far] = prices[near] * (today[far, near] if (far, near) in today else 1.0 / today[near, far])
        for entry in self._selection.of("CC_FIX_FLOAT_SWAP"):
            if self.currencies.issuperset(entry.key.split("/")[2:5:2]):
                self._selection.unsupported([entry], "fixed against floating cross-currency swaps cannot build a curve")
        return prices

    def _spot_pair(self, pair: Pair) -> Pair | None:
        """The direction in which a spot is quoted; that of the forward points if there is a choice."""
        quoted = [each for each in (pair, pair[::-1]) if each in self._spots]
        return min(quoted, key=lambda each: (each not in self._points, self._spots[each].line), default=None)

    def _spot_pairs(self) -> Iterator[Pair]:
        """As few as join every currency to the base, so that no cross contradicts the others."""
        wanted, towards = sorted(self._collateral.items()), routes([self._base], self._spots)
        for currency in sorted(self.currencies):
            while currency in towards:
                wanted.append((currency, towards[currency]))
                currency = towards[currency]
        joined: dict[str, set[str]] = {}
        for one, other in wanted:
            if other not in joined.setdefault(one, {one}) and (pair := self._spot_pair((one, other))):
                group = joined[one] | joined.get(other, {other})
                joined |= dict.fromkeys(group, group)
                yield pair

    def _convention(self, pair: Pair) -> FxConvention:
        return self._rates.conventions.of_pair(*pair)

    def _take_spot(self, pair: Pair, growth: float | None) -> float:
        """`growth` is the log of the spot day's rate over today's."""
        entry, convention, name = self._spots[pair], self._convention(pair), "".join(pair)
        value = entry.value * math.exp(-(growth or 0.0)) if convention.spot_days else entry.value
        self._selection.take(entry, Address("fx_spot", name), value)
        if convention.spot_days:
            day = words.written(convention.spot_day(self._selection.as_of))
            moved = "has no curves to move it by" if growth is None else f"is {value:.7g} for value on as_of"
            self._selection.ledger.note(f"{entry.key} = {entry.value} is taken for value on {day}, and {moved}.")
        return value

    def _by_own_curves(self, pair: Pair, day: int | None = None) -> float | None:
        """The log of the forward for `day`, by default the spot day, over today's rate."""
        as_of, curves = self._selection.as_of, self._selection.curves(self._base)
        days = np.array([(day or self._convention(pair).spot_day(as_of)) - as_of])
        try:
            return float(curves.discount(pair[0]).log(days)[0] - curves.discount(pair[1]).log(days)[0])
        except NoCurve:
            return None

    def _take_link(self, spot_pair: Pair) -> float:
        """Forward points for as far as they go, and basis swaps beyond."""
        selection, as_of = self._selection, self._selection.as_of
        implied, other = spot_pair if self._collateral.get(spot_pair[0]) == spot_pair[1] else spot_pair[::-1]
        pair = spot_pair if spot_pair in self._points else spot_pair[::-1]
        entries = [*self._points.get(pair, []), *self._basis.get(pair, []), *self._basis.get(pair[::-1], [])]
        if selection.tenors(implied, "zero", "discount"):
            selection.unused(entries, f"{implied} has zero or discount quotes")
            return self._take_spot(spot_pair, self._by_own_curves(spot_pair))
        sign, spot_day = 1 if pair == spot_pair else -1, self._convention(spot_pair).spot_day(as_of)
        spot = self._spots[spot_pair].value ** sign
        forwards = self._forwards(pair, spot, spot_day)
        growth = self._by_own_curves(spot_pair)
        if later := [day for day in forwards if day >= spot_day + 7] or [day for day in forwards if day > spot_day]:
            growth = sign * math.log(forwards[min(later)][1] / spot) * (spot_day - as_of) / (min(later) - spot_day)
        today = self._take_spot(spot_pair, growth)
        for day, (entry, forward) in forwards.items():
            selection.take(entry, Address("fx_forward_points", "".join(pair), tenor=day), forward - today**sign)
        directions, reach = [each for each in (pair, pair[::-1]) if each in self._basis], max(forwards, default=as_of)
        bases = any(self._take_basis(self._basis[each], reach, len(directions) > 1) for each in directions)
        if forwards or bases:
            if spot_day > as_of and spot_day not in forwards:  # so that the curve gives back the quoted spot
                address = Address("fx_forward_points", "".join(pair), tenor=spot_day)
                selection.take(self._spots[spot_pair], address, spot - today**sign)
            selection.ledger.note(
                f"{implied} is discounted on the curve that FX forwards or basis swaps imply against {other}."
            )
        return today

    def _forwards(self, pair: Pair, spot: float, spot_day: int) -> dict[int, tuple[Entry, float]]:
        """Outright rates by value day."""
        selection, convention, entries = self._selection, self._convention(pair), self._points.get(pair, [])
        factor = convention.points_factor or (100.0 if pair[1] == "JPY" else 10_000.0)
        forwards: dict[int, tuple[Entry, float]] = {}
        for entry in entries:
            with selection.reading(entry):
                if (end := terms(entry, 2)[1]) in ("ON", "TN"):
                    selection.unused([entry], "the spot is moved to as_of by the later points")
                    continue
                day, forward = self._value_day(end, convention, spot_day), spot + entry.value / factor
                if entry.measure != "RATE" or not cells.is_fx_rate(forward):
                    raise Unsupported("it is not forward points that leave a positive rate")
                if forwards.setdefault(day, (entry, forward))[0] is not entry:
                    selection.unused([entry], f"it is for the same day as {forwards[day][0].key}")
        if forwards and convention.points_factor is None:
            if not self._is_plausible(pair, spot, spot_day, forwards):
                reason = (
                    f"in units of 1/{factor:g} the points do not fit the curves; give ORE's conventions for their unit"
                )
                selection.unsupported(entries, reason)
                return {}
            selection.ledger.note(
                f"FXFWD/RATE/{'/'.join(pair)} is taken in units of 1/{factor:g}, and counted from the spot day."
            )
        return forwards

    def _value_day(self, end: str, convention: FxConvention, spot_day: int) -> int:
        tenor, holidays = Period(days=1) if end == "SN" else words.period_or_day(end), calendar(convention.calendar)
        start = spot_day if convention.from_spot else self._selection.as_of
        if not isinstance(tenor, Period):
            return tenor
        if end[-1] in "DdN":
            return int(holidays.later(start, tenor.days))
        return int(holidays.adjust(tenor.after(start), convention.roll))

    def _is_plausible(self, pair: Pair, spot: float, spot_day: int, forwards: dict[int, tuple[Entry, float]]) -> bool:
        """Whether the unit that was assumed fits better than one a hundred times larger or smaller."""
        day = min(forwards, key=lambda each: abs(each - spot_day - 365))
        expected, quoted = self._by_own_curves(pair, day), math.log(forwards[day][1] / spot)
        if expected is None:
            return pair[1] == "JPY" or 0.2 < spot < 20.0
        allowed = _WIDEST_BASIS * max(day - spot_day, 7) / 365.0
        return abs(quoted - expected) < allowed and (abs(expected) < allowed / 3 or abs(quoted) > abs(expected) / 10)

    def _take_basis(self, entries: list[Entry], after: int, is_quoted_both_ways: bool) -> bool:
        """CC_BASIS_SWAP/BASIS_SPREAD/FLAT_CCY/TENOR/SPREAD_CCY/TENOR/TERM."""
        selection, count = self._selection, len(self._selection.taken)
        chosen = None
        for entry in entries:
            with selection.reading(entry):
                parts = entry.key.split("/")
                tenor, legs = words.period(parts[-1]), (parts[2:4], parts[4:6])
                if day_of(tenor, selection.as_of) <= after + 14:
                    selection.unused([entry], "the forward points reach as far")
                    continue
                flat, spread_on = (self._leg_index(*leg) for leg in legs)
                if not (ordered := self._rates.basis_legs(entry, flat, spread_on, is_quoted_both_ways)):
                    continue
                flat, spread_on = ordered
                if (chosen := chosen or parts[:-1]) != parts[:-1]:
                    raise Unsupported(f"{'/'.join(chosen)} builds the same curve")
                for index in (spread_on, flat):
                    self._rates.add_index(index)
                    if not selection.has_curve(index):
                        raise Unsupported(f"no quotes build the curve of {index.name}")
                selection.take(entry, Address("cross_currency_basis", f"{spread_on.name}:{flat.name}", tenor=tenor))
                selection.ledger.note(
                    f"{'/'.join(chosen)} is taken for a spread on {spread_on.name}, "
                    f"against {flat.name} on a notional that resets."
                )
        return len(selection.taken) > count

    def _leg_index(self, currency: str, tenor: str) -> Index:
        with suppress(Refusal):
            if index := self._rates.index_of(currency, None, words.period(tenor)):
                return index
        raise Unsupported(f"no index of {currency} and {tenor} is known")
