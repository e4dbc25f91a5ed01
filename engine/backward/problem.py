"""What a backward solver is asked, and what it answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from engine.backward.coordinates import Coordinates
from engine.numerics.arrays import Floats, Ints, ragged_range
from engine.numerics.jit import kernel

State = TypeVar("State", bound=Coordinates)


@dataclass(frozen=True)
class Problem(Generic[State]):
    """The right to take `gain` once, on one of `exercise_days`, while the first coordinate stays between barriers."""

    diffusion: State
    gain: Callable[[int, Floats], Floats]  # on a day, at values of the first coordinate; negative out of the money
    exercise_days: Ints  # increasing and after today
    date_days: Ints  # on which values are wanted, from 0
    probe: float  # the first coordinate today
    focus: float  # where in it the payoff bends
    digital: float | None = None  # what it pays instead, where the gain is positive
    lower: float = -math.inf
    upper: float = math.inf
    # If set, the problem only waits: nothing is exercised, and touching a barrier delivers this other right.
    knocks_into: "Problem | None" = None

    @property
    def end(self) -> int:
        return int(self.exercise_days[-1])

    @property
    def is_american(self) -> bool:
        return is_american(self.exercise_days)

    @property
    def has_barrier(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)

    @property
    def is_bounded(self) -> bool:
        """Whether its value stays bounded as the first coordinate grows."""
        low, high = self.gain(self.end, np.array([0.0, 1.0]))
        return bool(high <= low) or self.digital is not None or self.knocks_into is not None

    @property
    def value_days(self) -> Ints:
        return self.date_days[self.date_days < self.end]

    @property
    def start(self) -> Floats:
        return np.append(self.probe, self.diffusion.start[1:])

    @property
    def dividend_days(self) -> Ints:
        days = self.diffusion.dividend_days()
        return days[days <= self.end]

    def step_days(self, steps: int, knots: Ints) -> Ints:
        """Its value days, the knots and its exercise days, of which an American keeps those around a dividend; and
        at least `steps` steps."""
        dividends = self.dividend_days
        exercise = np.concatenate([dividends - 1, dividends, [self.end] if self.is_american else self.exercise_days])
        days = np.unique(np.concatenate([self.value_days, exercise, knots[knots < self.end]]))
        counts = np.ceil(np.diff(days) * steps / self.end).astype(np.int64)
        gap, place = ragged_range(counts)
        return np.union1d(days[gap] + np.diff(days)[gap] * place // counts[gap], [self.end])

    def margin_days(self) -> Ints:
        if self.knocks_into:
            return self.exercise_days[:0]
        return margin_days(self.exercise_days, self.date_days, self.dividend_days.tolist())

    def margins_by_day(self, kept: "Sequence[Surface]") -> "dict[int, Surface]":
        """From the margins of the `margin_days`, one for each exercise day: its own, or the nearest."""
        if not kept:
            return {}
        days = self.margin_days()
        nearest = np.searchsorted(0.5 * (days[1:] + days[:-1]), self.exercise_days)
        return {day: kept[i] for day, i in zip(self.exercise_days.tolist(), nearest.tolist(), strict=True)}

    def at_touch(self, day: int, x: Floats) -> Floats:
        """The value as the barrier nearest to each x is touched: 0, unless the holder can exercise just before."""
        if not (self.has_barrier and self.is_american) or self.knocks_into:
            return np.zeros(len(x))
        return np.maximum(self.gain(day, np.where(x - self.lower < self.upper - x, self.lower, self.upper)), 0.0)

    def payoff(self, x: Floats) -> Floats:
        """On the last day, at the (n,) nodes of a smooth mesh, averaged around each so that no error depends on
        where between them the strike falls."""
        gain = self.gain(self.end, x) * (self.knocks_into is None)
        if self.digital is None:
            return smoothed_positive_part(gain)
        return self.digital * smoothed_step(gain)


def proceeds(gain: Callable[[int, Floats], Floats], digital: float | None, day: int, coordinates: Floats) -> Floats:
    """(paths,) what exercise pays at (axes, paths) coordinates, from a problem's `gain` and `digital`."""
    value = gain(day, coordinates[0])
    return value if digital is None else digital * (value > 0.0)


def is_american(exercise_days: Ints) -> bool:
    """Whether it can be exercised on every day."""
    return len(exercise_days) == exercise_days[-1] > 1


def margin_days(exercise_days: Ints, date_days: Ints, dividend_days: Sequence[int] = ()) -> Ints:
    """The exercise days whose margins are kept. An American boundary moves slowly far from the end, so days there
    share the margin of one whose time left is within 10% of theirs. A date has its own, since the boundary just
    before it decides which paths are left on it. The eve of a dividend is like another end."""
    if not is_american(exercise_days):
        return exercise_days
    end = exercise_days[-1]
    left = np.append(0, np.rint(1.2 ** np.arange(math.log(end - 1) / math.log(1.2) + 1e-9)))
    kept = [date_days, end - left]
    for earlier, day in pairwise([0, *dividend_days]):
        kept += [np.array([day]), day - 1 - left[left < day - earlier]]
    return exercise_days[np.isin(exercise_days, np.concatenate(kept))]


def smoothed_positive_part(values: Floats) -> Floats:
    """The mean of max(values, 0) over each node's cell along the last axis, taking values as linear there."""
    means = np.empty(values.shape)
    _smooth(values.reshape(-1, values.shape[-1]), means.reshape(-1, values.shape[-1]))
    return means


@kernel(writes="out")
def _smooth(values: Floats, out: Floats) -> None:
    last = values.shape[1] - 1
    for r in range(len(values)):
        for i in range(last + 1):
            left, right, value = max(i - 1, 0), min(i + 1, last), values[r, i]
            half = 0.5 * abs(values[r, right] - values[r, left]) / (right - left) + 1e-300
            out[r, i] = value if value >= half else 0.0 if value <= -half else (value + half) ** 2 / (4.0 * half)


def smoothed_step(values: Floats) -> Floats:
    """The mean of 1{values > 0} under each node's hat function along the last axis, taking values as linear there."""
    width = np.maximum(np.abs(np.gradient(values, axis=-1)), 1e-300)
    reach = np.clip(values, -width, width) / width
    return 0.5 + reach * (1.0 - 0.5 * np.abs(reach))


class Bank(Protocol):
    """Surfaces of one kind, packed so that one call reads them all."""

    def read(self, surfaces: Ints, rows: Ints, shifts: Floats, coordinates: Floats) -> tuple[Floats, int]:
        """(jobs, paths) values of (jobs,) `surfaces`, and how many of the points lay outside what was solved.

        Coordinate i of a job is row rows[job, i] of (n, paths) `coordinates`, the first plus shifts[job].
        """


class Surface(Protocol):
    """A function of the coordinates on one day."""

    @classmethod
    def bank(cls, surfaces: Sequence[Self]) -> Bank: ...


class Bound(NamedTuple):
    method: str
    is_upper: bool
    value: float
    standard_error: float

    def times(self, weight: float) -> "Bound":
        return Bound(
            self.method, self.is_upper != (weight < 0.0), weight * self.value, abs(weight) * self.standard_error
        )


@dataclass(frozen=True)
class Solution:
    values: Sequence[Surface]  # of holding on, on each of the problem's value days
    margins: Mapping[int, Surface]  # by day of decision, holding on less the gain: exercise where it is negative
    rougher: Surface  # today's values from a rougher solve; the difference estimates the error
    standard_error: float = 0.0  # of today's value, if that comes from paths
    bounds: Sequence[Bound] = ()  # on it, if they were asked for
    scatter: Floats | float = 0.0  # (SCRAMBLES,) each one's value today, less their mean


def value_at(surface: Surface, start: Floats, shifts: Floats) -> Floats:
    """(n,) values at the coordinates `start`, with the first moved by each of `shifts`."""
    rows = np.tile(np.arange(len(start)), (len(shifts), 1))
    return surface.bank([surface]).read(np.zeros(len(shifts), np.int64), rows, shifts, start[:, None])[0][:, 0]
