"""What a path must remember: the variables that valuers read, each from its day until its last use."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.numerics.arrays import Floats, Ints, offsets
from engine.numerics.jit import kernel
from engine.numerics.vector_math import exp


@dataclass(frozen=True)
class Readings:
    """Affine quantities, each read on one simulation date, in order of that date."""

    date_bounds: Ints  # (dates + 1,) of the quantities
    term_bounds: Ints  # (quantities + 1,) of the terms
    affine: Affine

    @staticmethod
    def of(affine: Affine, date_of_row: Ints, dates: int) -> "Readings":
        affine = affine.simplified()
        return Readings(offsets(date_of_row, dates), offsets(affine.row, len(affine.constant)), affine)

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

    slots: Ints  # (last day + 1, variables); -1 where nothing is read
    last_use: Ints  # likewise, the last simulation date that reads it
    size: int

    @staticmethod
    def of(readings: Iterable[Readings], date_days: Ints, variables: int) -> "TapeLayout":
        last_use = np.full((date_days[-1] + 1, variables), -1)
        for reading in readings:
            read_on = np.searchsorted(reading.date_bounds, reading.affine.row, side="right") - 1
            np.maximum.at(last_use, (reading.affine.day, reading.affine.variable), read_on)
        slots, busy_until = np.full(last_use.shape, -1), np.zeros(0, np.int64)
        for date in range(1, len(date_days)):
            days = slice(date_days[date - 1] + 1, date_days[date] + 1)
            read = last_use[days] >= 0
            missing = max(read.sum() - (busy_until < date).sum(), 0)
            busy_until = np.append(busy_until, np.full(missing, -1))
            taken = np.flatnonzero(busy_until < date)[: read.sum()]
            slots[days][read], busy_until[taken] = taken, last_use[days][read]
        return TapeLayout(slots, last_use, len(busy_until))

    def needed_after(self, date: int, day: int) -> Ints:
        """The rows, written by `day`, that dates after `date` still read."""
        return self.slots[: day + 1][self.last_use[: day + 1] > date]


@dataclass(frozen=True)
class Tape:
    """A block's memory as it stands on one simulation date."""

    layout: TapeLayout
    memory: Floats  # (layout.size, paths)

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
        first, stop = readings.date_bounds[date] + np.array(part.indices(readings.count(date))[:2])
        out = np.empty((stop - first, self.paths)) if out is None else out
        affine, bounds = readings.affine, readings.term_bounds[first : stop + 1]
        constant, slots = affine.constant[first:stop], self.layout.slots
        _read(constant, bounds, affine.day, affine.variable, affine.weight, slots, self.memory, exponentiate, out)
        return out


@kernel(writes="out")
def _read(
    constant: Floats,
    bounds: Ints,
    day: Ints,
    variable: Ints,
    weight: Floats,
    slots: Ints,
    memory: Floats,
    exponentiate: bool,
    out: Floats,
) -> None:
    for i in range(len(constant)):
        row = out[i]
        row[:] = constant[i]
        for term in range(bounds[i], bounds[i + 1]):
            w, source = weight[term], memory[slots[day[term], variable[term]]]
            for p in range(len(row)):
                row[p] += w * source[p]
        if exponentiate:
            for p in range(len(row)):
                row[p] = exp(row[p])
