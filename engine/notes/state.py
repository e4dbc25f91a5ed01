"""What a path remembers of a note, and how its fixings change that."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.notes.readings import Ratios, on_day
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.tape import Readings, Tape
from engine.trades.notes import Note


class NoteState(NamedTuple):
    """A view of (3 + calls + 2 coupons, paths) `rows`, for the coupons from number `first` that are in use.

    Only a note with a band has rows for its calls: the share of its notional that is kept from each.
    """

    rows: Floats
    first: int
    note: Note

    def kept(self, starts: Ints) -> Floats:
        """(n, paths) shares of the periods with (n,) starts that are not cancelled so far."""
        if not self.note.band:
            return 1.0 * (starts[:, None] < self.ended)
        calls = np.searchsorted(self.note.exercise_days, starts, side="right")
        return np.where(calls[:, None] > 0, self.rows[2 + calls], 1.0)

    def call(self, day: int, is_called: Bools) -> None:
        if self.note.band:
            later = slice(3 + self.note.exercise_days.searchsorted(day), _lasting(self.note))
            self.rows[later] *= np.where(is_called, *self.note.band)
        else:
            np.minimum(self.ended, day, out=self.ended, where=is_called)

    @property
    def ended(self) -> Floats:
        """The day from which no period starts; infinite while it runs."""
        return self.rows[0]

    @property
    def previous(self) -> Floats:
        return self.rows[1]

    @property
    def total(self) -> Floats:
        return self.rows[2]

    @property
    def levels(self) -> Floats:
        """Of each coupon so far; once it is set, its rate."""
        return self.rows[_lasting(self.note) :: 2]

    @property
    def inside(self) -> Floats:
        return self.rows[_lasting(self.note) + 1 :: 2]


def _lasting(note: Note) -> int:
    """The rows before the coupons'."""
    return 3 + len(note.exercise_days) * bool(note.band)


@dataclass(frozen=True)
class Fixer:
    """Brings a note's state from stop to stop."""

    note: Note
    rates: list[Ratios | None]  # by reference, on its fixing days up to the last stop
    days: Ints  # on which anything fixes
    in_use: list[range]  # the coupons, by stop

    @staticmethod
    def of(model: CrossAssetModel, market: Market, note: Note, stop_days: Ints, needed_until: Ints) -> "Fixer":
        """A coupon is kept until its day in (coupons,) `needed_until`."""
        rates, begun = [], note.set_on.copy()
        for each in note.references:
            days = each.days[each.days <= stop_days[-1]]
            places = list(np.arange(len(days))[:, None])
            rates.append(Ratios.of(model, market, each, stop_days, days, places) if len(days) else None)
            np.minimum.at(begun, each.observations["coupon"], each.observations["day"])
        begun, before = np.minimum.accumulate(begun[::-1])[::-1], np.append(-1, stop_days[:-1])
        stops = np.searchsorted(begun, stop_days, side="right")
        firsts = np.searchsorted(np.maximum.accumulate(needed_until), before, side="right")
        days = np.unique(np.concatenate([note.set_on, *(each.days for each in note.references)]))
        return Fixer(note, rates, days, [range(*each) for each in zip(firsts.tolist(), stops.tolist(), strict=True)])

    @property
    def readings(self) -> list[Readings]:
        return [reading for each in self.rates if each for reading in each.readings]

    def opened(self, stop: int, earlier: Floats | None, paths: int) -> NoteState:
        """A copy of the rows of the stop before, with room for this one's coupons."""
        note, now, before = self.note, self.in_use[stop], self.in_use[stop - 1]
        coupons = note.coupons[now.start : now.stop]
        lasting = [np.inf, note.previous, note.total, *[1.0] * (_lasting(note) - 3)]
        known = np.append(lasting, np.column_stack([coupons["level"], coupons["inside"]]))
        rows = np.repeat(known[:, None], paths, axis=1)
        if earlier is not None:
            kept = np.vstack([earlier[: len(lasting)], earlier[len(lasting) + 2 * (now.start - before.start) :]])
            rows[: len(kept)] = kept
        return NoteState(rows, now.start, note)

    def advance(self, state: NoteState, tape: Tape, stop: int, since: int, until: int, *, sets: bool = True) -> None:
        """In place, through the days after `since` and up to `until`. Unless it `sets` coupons, it only observes."""
        note = self.note
        for day in self.days[slice(*self.days.searchsorted([since, until], side="right"))].tolist():
            for reference, rates in zip(note.references, self.rates, strict=True):
                if rates and len(own := reference.observations[on_day(reference.observations["day"], day)]):
                    rate, bounds = rates.on(tape, stop, day)[0], reference.bounds
                    sums = state.inside if reference.scales else state.levels
                    term = (bounds[0] <= rate) & (rate <= bounds[1]) if bounds else reference.gearing * rate
                    for weight, coupon, _ in own.tolist():
                        place = coupon - state.first
                        if note.rule.is_span:
                            np.maximum(state.levels[place], term, out=state.levels[place])
                            np.minimum(state.inside[place], term, out=state.inside[place])
                        else:
                            sums[place] += weight * term
            for number in range(len(note.coupons))[on_day(note.set_on, day)] if sets else ():
                self.settle(state, number)

    def settle(self, state: NoteState, number: int) -> None:
        note, place, coupon = self.note, number - state.first, self.note.coupons[number]
        rate = note.settled(number, state.levels[place], state.inside[place], state.previous, state.total)
        state.levels[place] = state.previous[:] = rate
        if note.fees is not None:
            state.levels[place] = note.fees[number, 0] * rate + note.fees[number, 1]
        state.total[:] += rate * coupon["accrual"]
        np.minimum(state.ended, coupon["stop"], out=state.ended, where=note.has_reached(state.total))
