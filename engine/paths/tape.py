"""What a path must remember: the variables that valuers read, each from its day until its last use."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.models.affine import Affine
from engine.numerics.arrays import Floats, Ints, offsets, sum_by
from engine.numerics.jit import kernel
from engine.numerics.vector_math import exp

_VARIABLE_BITS = 32


@dataclass(frozen=True)
class Readings:
    """Affine quantities, each read on one simulation date, in order of that date."""

    date_bounds: Ints  # (dates + 1,) of the quantities
    term_bounds: Ints  # (quantities + 1,) of the terms
    affine: Affine
    today: Affine  # the first date's terms, which are 0 unless the tape is shifted

    @staticmethod
    def of(affine: Affine, date_of_row: Ints, dates: int) -> "Readings":
        date_bounds, kept = offsets(date_of_row, dates), affine.simplified()
        first = affine.row < date_bounds[1]
        terms = (column[first] for column in (affine.row, affine.variable, affine.day, affine.weight))
        today = Affine(np.zeros(date_bounds[1]), *terms)
        return Readings(date_bounds, offsets(kept.row, len(kept.constant)), kept, today)

    def count(self, date: int) -> int:
        return int(self.date_bounds[date + 1] - self.date_bounds[date])


class ReadingList:
    """Gathers series that several options read, each on its own days, so that every value is read once.

    A day's value is read on the first simulation date that is not before it.
    """

    def __init__(self, date_days: Ints) -> None:
        self._date_days = date_days
        self._series: dict[Hashable, tuple[Callable[[Ints], Affine], list[Ints]]] = {}
        self._rows: dict[Hashable, tuple[Ints, Ints]] = {}

    def request(self, name: Hashable, series: Callable[[Ints], Affine], days: Ints) -> None:
        self._series.setdefault(name, (series, []))[1].append(days)

    def finish(self) -> Readings:
        days = {name: np.unique(np.concatenate(wanted)) for name, (_, wanted) in self._series.items()}
        dates = np.searchsorted(self._date_days, np.concatenate([np.zeros(0, np.int64), *days.values()]))
        order = np.argsort(dates, kind="stable")
        position, parts, first = np.argsort(order), [], 0
        for name, (series, _) in self._series.items():
            own = position[first : first + len(days[name])]
            parts.append((own, series(days[name])))
            self._rows[name] = days[name], own - np.searchsorted(dates[order], dates[order][own])
            first += len(own)
        return Readings.of(Affine.scattered(len(dates), parts), dates[order], len(self._date_days))

    def rows(self, name: Hashable, days: Ints) -> Ints:
        """After `finish`, where a series stands for each of `days` among its date's readings."""
        known, rows = self._rows[name]
        return rows[np.searchsorted(known, days)]


@dataclass(frozen=True)
class TapeLayout:
    """A row of memory for each (day, variable) that is read; rows are used again once their last reader is past."""

    keys: Ints  # (entries,) increasing: the day, and then the variable
    slot: Ints  # (entries,)
    last_use: Ints  # (entries,) the last simulation date that reads it
    size: int

    @staticmethod
    def of(readings: Sequence[Readings], date_days: Ints) -> "TapeLayout":
        """`date_days` are those that the paths have reached on each date."""
        terms = [_key(reading.affine.day, reading.affine.variable) for reading in readings]
        read_on = [np.searchsorted(reading.date_bounds, reading.affine.row, side="right") - 1 for reading in readings]
        keys, entry = np.unique(np.concatenate(terms), return_inverse=True)
        last_use = np.zeros(len(keys), np.int64)
        np.maximum.at(last_use, entry, np.concatenate(read_on))
        slot, busy_until = np.empty(len(keys), np.int64), np.zeros(0, np.int64)
        for date, (first, stop) in enumerate(pairwise(np.searchsorted(keys, _key(date_days + 1, 0))), 1):
            missing = max(stop - first - (busy_until < date).sum(), 0)
            busy_until = np.append(busy_until, np.full(missing, -1))
            taken = np.flatnonzero(busy_until < date)[: stop - first]
            slot[first:stop], busy_until[taken] = taken, last_use[first:stop]
        return TapeLayout(keys, slot, last_use, len(busy_until))

    @property
    def day(self) -> Ints:
        return self.keys >> _VARIABLE_BITS

    @property
    def variable(self) -> Ints:
        return self.keys & ((1 << _VARIABLE_BITS) - 1)

    def slots(self, first_day: int, last_day: int, variables: int) -> Ints:
        """(days, variables) rows of the first so many variables; -1 where nothing is read."""
        own = slice(*np.searchsorted(self.keys, _key(np.array([first_day, last_day + 1]), 0)))
        day, variable = np.divmod(self.keys[own], 1 << _VARIABLE_BITS)
        slots, kept = np.full((last_day - first_day + 1, variables), -1), variable < variables
        slots[day[kept] - first_day, variable[kept]] = self.slot[own][kept]
        return slots

    def needed_after(self, date: int, day: int) -> Ints:
        """The rows, written by `day`, that dates after `date` still read."""
        return self.slot[(self.day <= day) & (self.last_use > date)]


def _key(days: Ints, variables: Ints | int) -> Ints:
    return (days.astype(np.int64) << _VARIABLE_BITS) + variables


@dataclass(frozen=True)
class Shifts:
    """Known amounts that are added to the Gaussian variables as they are read."""

    drift: Floats  # (variables, days)
    jump: Floats  # (variables,) on `jump_day` alone
    jump_day: int = -1

    def of_terms(self, affine: Affine, terms: slice, first_row: int, rows: int) -> Floats:
        """(rows,) what they add to the quantities that have these `terms`."""
        own = np.flatnonzero(affine.variable[terms] < len(self.jump))
        row, variable, day = (column[terms][own] for column in (affine.row, affine.variable, affine.day))
        moves = self.drift[variable, day] + self.jump[variable] * (day == self.jump_day)
        return sum_by(row - first_row, affine.weight[terms][own] * moves, rows)


@dataclass(frozen=True)
class Tape:
    """A block's memory as it stands on one simulation date."""

    layout: TapeLayout
    memory: Floats  # (layout.size, paths)
    shifts: Shifts | None = None

    @property
    def paths(self) -> int:
        return self.memory.shape[1]

    def read(
        self,
        readings: Readings,
        date: int,
        *,
        exponentiate: bool = False,
        part: slice = slice(None),
        out: Floats | None = None,
    ) -> Floats:
        """(quantities of `date`, paths) values, or their exponentials; of all those quantities, or a `part`."""
        own = range(*readings.date_bounds[date : date + 2].tolist())[part]
        first, stop = own.start, own.stop
        out = np.empty((stop - first, self.paths)) if out is None else out
        affine, bounds = readings.affine, readings.term_bounds[first : stop + 1]
        terms, layout = slice(bounds[0], bounds[-1]), self.layout
        slots = layout.slot[layout.keys.searchsorted(_key(affine.day[terms], affine.variable[terms]))]
        constant = affine.constant[first:stop]
        if self.shifts and date:
            constant = constant + self.shifts.of_terms(affine, terms, first, stop - first)
        elif self.shifts:
            constant = constant + self.shifts.of_terms(readings.today, slice(None), 0, readings.count(0))[first:stop]
        _read(constant, bounds - bounds[0], slots, affine.weight[terms], self.memory, exponentiate, out)
        return out


@kernel(writes="out")
def _read(
    constant: Floats,
    bounds: Ints,
    slots: Ints,
    weight: Floats,
    memory: Floats,
    exponentiate: bool,
    out: Floats,
) -> None:
    for i in range(len(constant)):
        row, first, last = out[i], bounds[i], bounds[i + 1] - 1
        if exponentiate and 2 <= last - first <= 3:  # in one pass, since most fixed coupons have three or four terms
            a, b, c, d = memory[slots[first]], memory[slots[first + 1]], memory[slots[first + 2]], memory[slots[last]]
            level, w_a, w_b, w_c = constant[i], weight[first], weight[first + 1], weight[first + 2]
            w_d = weight[last] if last > first + 2 else 0.0
            for p in range(len(row)):
                row[p] = exp(level + w_a * a[p] + w_b * b[p] + w_c * c[p] + w_d * d[p])
            continue
        row[:] = constant[i]
        for term in range(bounds[i], bounds[i + 1]):
            w, source = weight[term], memory[slots[term]]
            for p in range(len(row)):
                row[p] += w * source[p]
        if exponentiate:
            for p in range(len(row)):
                row[p] = exp(row[p])
