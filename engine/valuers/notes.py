"""Structured legs on the paths: their sure flows exactly, and the rest from their regressions or grids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.netting.timeline import Windows
from engine.notes.features import Features
from engine.notes.flows import Marks
from engine.notes.grids import GridCoordinates
from engine.notes.problem import NoteProblem, NoteSolution
from engine.notes.state import Fixer, NoteState
from engine.numerics.arrays import Floats, Ints
from engine.paths.tape import Readings
from engine.trades.cash_flows import NONE
from engine.valuers.by_row import ByRow
from engine.valuers.valuer import Attribution, Paths


@dataclass(frozen=True)
class HeldNote:
    """Its state is in the carry, under its trade's number."""

    trade: int
    solution: NoteSolution
    stop_days: Ints  # up to the last that needs it
    fixer: Fixer
    features: Features | GridCoordinates | None
    marks: Marks
    arrears: Marks

    @staticmethod
    def of(trade: int, problem: NoteProblem, solution: NoteSolution, windows: Windows) -> "HeldNote":
        (note, flows, model, market, stops), pay = problem, problem.flows.claims.pay
        late, late_stop = windows.covering(np.full(len(pay), trade), pay)
        needed_until, is_coupon = note.coupons["pay"].copy(), flows.coupon[late] != NONE
        np.maximum.at(needed_until, flows.coupon[late[is_coupon]], stops[late_stop[is_coupon]])
        days = np.union1d(stops, note.exercise_days[note.exercise_days <= stops[-1]])
        unsure, last = days[(days > 0) & (days < problem.last_sure)], max(pay.max(), stops[late_stop].max(initial=0))
        alive = flows.between(days, np.searchsorted(days, flows.sure), np.searchsorted(days, pay))
        features = GridCoordinates.of if solution.on_grids else Features.of
        return HeldNote(
            trade,
            solution,
            stops[: np.searchsorted(stops, last) + 1],
            Fixer.of(model, market, replace(note, fees=solution.fees), stops, needed_until),
            features(model, market, note, stops, unsure) if len(unsure) else None,
            Marks.of(model, flows, stops, *alive),
            Marks.of(model, flows, stops, late, stops[late_stop]),
        )

    @property
    def readings(self) -> list[Readings]:
        return [*self.fixer.readings, self.marks.rows.readings, *(self.features.readings if self.features else ())]

    def state(self, stop: int, paths: Paths) -> NoteState:
        return NoteState(paths.carry[f"note/{self.trade}"], self.fixer.in_use[stop].start, self.fixer.note)

    def follow(self, stop: int, paths: Paths) -> None:
        """Bring its state up to `stop`, through the fixings and calls since the stop before."""
        key, fixer = f"note/{self.trade}", self.fixer
        if paths.decided is not None:
            paths.carry[key] = paths.decided[key]
            return
        state = fixer.opened(stop, paths.carry[key] if stop else None, paths.block.paths)
        since, until, calls = self.stop_days[stop - 1] if stop else -1, self.stop_days[stop], fixer.note.exercise_days
        for day in calls[(calls > since) & (calls <= until)].tolist():
            fixer.advance(state, paths.tape, stop, since, day)
            own, values = self.marks.on(paths.tape, stop, day, state, in_full=True)
            margin, since = values[self.marks.start[own] >= day].sum(axis=0), day
            if self.features and day in self.solution.policy:
                margin = self.solution.policy[day].margin(self.features.on(paths.tape, stop, day, state), margin)
            state.call(day, fixer.note.canceller * margin < 0.0)
        fixer.advance(state, paths.tape, stop, since, until)
        paths.carry[key] = state.rows

    def value(self, stop: int, paths: Paths) -> Floats:
        """(paths,) discounted, after `follow`."""
        day, state = int(self.stop_days[stop]), self.state(stop, paths)
        sure = self.marks.on(paths.tape, stop, day, state)[1].sum(axis=0)
        if not (self.features and day in self.solution.values):
            return sure + self.solution.today * (stop == 0)
        return sure + self.solution.values[day].value(self.features.on(paths.tape, stop, day, state), state)


@dataclass(frozen=True)
class Notes(ByRow):
    """A `Valuer`."""

    notes: Sequence[HeldNote]  # in order of trade

    @staticmethod
    def of(notes: Sequence[HeldNote], set_of_trade: Ints, stops: int) -> "Notes":
        return Notes(set_of_trade, _trades_by_stop(notes, stops), notes)

    @property
    def readings(self) -> list[Readings]:
        return [reading for each in self.notes for reading in each.readings]

    def follow(self, date: int, paths: Paths) -> None:
        for each in _alive(self.notes, date):
            each.follow(date, paths)

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        self.follow(date, paths)
        rows = [each.value(date, paths) for each in _alive(self.notes, date)]
        return self._add(date, np.reshape(rows, (len(rows), paths.block.paths)), out)


@dataclass(frozen=True)
class NotesInArrears(ByRow):
    """A `Valuer` of what notes paid in each margin period. It must follow their `Notes`."""

    notes: Sequence[HeldNote]

    @staticmethod
    def of(notes: Sequence[HeldNote], set_of_trade: Ints, stops: int) -> "NotesInArrears":
        return NotesInArrears(set_of_trade, _trades_by_stop(notes, stops), notes)

    @property
    def readings(self) -> list[Readings]:
        return [each.arrears.rows.readings for each in self.notes]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        rows = [
            each.arrears.on(paths.tape, date, int(each.stop_days[date]), each.state(date, paths))[1].sum(axis=0)
            for each in _alive(self.notes, date)
        ]
        return self._add(date, np.reshape(rows, (len(rows), paths.block.paths)), out)


def _alive(notes: Sequence[HeldNote], stop: int) -> list[HeldNote]:
    return [each for each in notes if stop < len(each.stop_days)]


def _trades_by_stop(notes: Sequence[HeldNote], stops: int) -> list[Ints]:
    return [np.array([each.trade for each in _alive(notes, stop)], np.int64) for stop in range(stops)]
