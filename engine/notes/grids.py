"""Under one factor: the one number that a note carries from its past, and its values on grids of that and the rate."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from engine.backward.domain import DEFAULT_ACCURACY
from engine.backward.grids import Grid
from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.notes.features import Explained
from engine.notes.readings import Rows
from engine.notes.state import NoteState
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.tape import Readings, Tape
from engine.trades.cash_flows import currency_code
from engine.trades.notes import Note

_RATE_CELLS, _CARRIED_CELLS, _LINEAR_CELLS = 108, 24, 3  # of the rougher of two solves
_LEAST_NOTICE = 7  # days, by which a call is taken to come before its period's fixing


class Kind(Enum):
    PREVIOUS = auto()
    TOTAL = auto()
    LEVEL = auto()  # of a coupon in progress, or its rate once that is set
    INSIDE = auto()


class Carried(NamedTuple):
    kind: Kind
    coupon: int  # the last one that is set, if it is of no one coupon

    def on_paths(self, state: NoteState) -> Floats:
        if self.kind in (Kind.PREVIOUS, Kind.TOTAL):
            return state.previous if self.kind is Kind.PREVIOUS else state.total
        return (state.levels if self.kind is Kind.LEVEL else state.inside)[self.coupon - state.first]


def carried(note: Note, days: Ints) -> list[list[Carried]]:
    """At the end of each day, all that differs between paths and bears on the flows that are not yet sure."""
    count, found = len(note.coupons), []
    sure, begun = np.maximum(note.decided_on(note.coupons["start"]), note.set_on), np.full((2, count), np.inf)
    for reference in note.references:
        own = reference.observations[reference.observations["day"] > 0]
        np.minimum.at(begun[int(reference.scales)], own["coupon"], own["day"])
    for day, unset in zip(days.tolist(), note.set_on.searchsorted(days, "right").tolist(), strict=True):
        is_between = unset < count and unset > 0 and note.set_on[unset - 1] > 0
        own_day = [Carried(Kind.PREVIOUS, unset - 1)] * bool(note.rule.memory and is_between)
        waiting = np.flatnonzero((note.set_on[:unset] > 0) & (sure[:unset] > day)).tolist()
        own_day += [Carried(Kind.LEVEL, number) for number in waiting if not own_day or number != unset - 1]
        own_day += [Carried(Kind.TOTAL, unset - 1)] * bool(note.target and is_between)
        scales, later = np.nonzero(begun[:, unset:] <= day)
        own_day += [
            Carried((Kind.LEVEL, Kind.INSIDE)[i], unset + k) for i, k in zip(scales, later.tolist(), strict=True)
        ]
        found.append(own_day)
    return found


def fits_a_grid(note: Note) -> bool:
    """Whether it carries one number at most, on which its value depends without a jump."""
    rule, by_day = note.rule, carried(note, note.event_days)
    if len(note.currencies) > 1 or rule.is_span or any(len(each) > 1 for each in by_day):
        return False
    if _turns_on_a_funding_fixing(note):
        return False
    if note.target and (rule.digital is not None or rule.cap < math.inf or rule.floor not in (0.0, -math.inf)):
        return False  # coupons at such a limit pile up on single totals
    open_levels = (
        each.kind is not Kind.LEVEL or note.set_on[each.coupon] > day
        for day, own in zip(note.event_days, by_day, strict=True)
        for each in own
        if each.kind is not Kind.INSIDE
    )
    return rule.digital is None or not any(open_levels)


def _turns_on_a_funding_fixing(note: Note) -> bool:
    """Whether a call may come after its period's funding rate has fixed, on a coupon that offsets that rate.

    The grid takes the rate as fixing with the call. The days between then count, since little else decides it.
    """
    starts, calls = note.coupons["start"], note.exercise_days
    notice = starts[np.minimum(starts.searchsorted(calls), len(starts) - 1)] - calls
    rises = note.rule.is_signed and any(each.gearing > 0.0 and not each.scales for each in note.references)
    return rises and bool((notice < _LEAST_NOTICE).any())


def scaled(count: float, accuracy: float) -> int:
    return math.ceil(count * min(max(math.sqrt(DEFAULT_ACCURACY / accuracy), 0.5), 4.0))


def cells(note: Note, own: Carried | None, day: int, accuracy: float, level: int) -> tuple[int, int]:
    """Of the rate's mesh, and of what is carried. A coupon in progress counts linearly unless its rule bends."""
    rate = scaled(_RATE_CELLS, accuracy) * level
    if own is None:
        return rate, 0
    is_open = own.kind in (Kind.LEVEL, Kind.INSIDE) and note.set_on[own.coupon] > day
    is_plain = not note.rule.memory and not note.target and (own.kind is Kind.INSIDE or note.rule.is_linear)
    is_linear = is_open and is_plain and note.decided_on(note.coupons["start"][own.coupon]) <= day
    return rate, _LINEAR_CELLS if is_linear else _carried_cells(note, accuracy) * level


def _carried_cells(note: Note, accuracy: float) -> int:
    """The kink of a move's size can lie anywhere on the mesh, and only one period's diffusion smooths it."""
    return scaled(_CARRIED_CELLS * (3 if note.rule.is_absolute else 1), accuracy)


def grid_nodes(note: Note, accuracy: float) -> int:
    """Roughly, on one day."""
    rows = 2 * _carried_cells(note, accuracy) if any(carried(note, note.event_days)) else 1
    return 2 * scaled(_RATE_CELLS, accuracy) * rows * (1 + note.enters)


@dataclass(frozen=True)
class GridFit:
    """A `Fit`."""

    grid: Grid

    def value(self, seen: Explained, among: Bools) -> Floats:
        axes, first = np.arange(len(self.grid.meshes))[None], np.zeros(1, np.int64)
        return Grid.bank([self.grid]).read(first, axes, np.zeros(1), seen.features)[0][0] * seen.numeraire * among


@dataclass(frozen=True)
class GridCoordinates:
    """As `Features`: the level of the rate, and what is carried."""

    general: Rows  # for each day: the log numeraire, and that level
    carried: dict[int, list[Carried]]

    @staticmethod
    def of(model: CrossAssetModel, market: Market, note: Note, stop_days: Ints, days: Ints) -> "GridCoordinates":
        cash = model.log_bond(np.full(len(days), currency_code(note.currency)), days, days)
        level = Affine.of(np.zeros(len(days)), days, (model.level("rates", note.currency), 1.0))
        rows = Rows.of(Affine.interleaved([cash, level]), days.repeat(2), stop_days)
        return GridCoordinates(rows, dict(zip(days.tolist(), carried(note, days), strict=True)))

    @property
    def readings(self) -> list[Readings]:
        return [self.general.readings]

    def on(self, tape: Tape, stop: int, day: int, state: NoteState) -> Explained:
        log_numeraire, level = self.general.on(tape, stop, day)
        return Explained(
            np.array([level, *(each.on_paths(state) for each in self.carried[day])]), None, np.exp(log_numeraire)
        )
