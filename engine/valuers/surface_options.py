"""Options whose values come from solved surfaces, with exercise and knock-out carried along each path."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.backward.coordinates import MOST_COORDINATES, Coordinates
from engine.backward.diffusion import Diffusion
from engine.backward.problem import Bank, Problem, Solution, Surface, value_at
from engine.numerics.arrays import Bools, Floats, Ints
from engine.numerics.jit import kernel
from engine.paths.tape import ReadingList, Readings
from engine.trades.options import Swaption
from engine.valuers.barrier_watch import BarrierWatch, request_watch
from engine.valuers.by_row import ByRow
from engine.valuers.valuer import Attribution, Paths, Surfaces

EXERCISED_ON, NEVER = "exercised_on", np.iinfo(np.int32).max
_CHECKS_AT_ONCE = 128
_INDIFFERENCE = 1e-9  # of a unit of notional: a margin this small is rounding, and no reason to exercise


class Holding(NamedTuple):
    """`weight` times the numeraire times a solution's values, read with the first coordinate moved by `shift`."""

    trade: int
    weight: float
    shift: float
    problem: Problem
    solution: Solution
    barriers: Problem | None = None  # whose barriers it depends on
    after_knock: bool = False  # it lives once a barrier is touched, rather than until then
    enters: Swaption | None = None  # its swap, so that another valuer needs to know of an exercise on the last day
    reports_proceeds: bool = False  # likewise, of one that pays at once

    @property
    def is_alive_today(self) -> bool:
        """A scenario can start it past a barrier."""
        return (
            not self.barriers or (self.barriers.lower < self.barriers.probe < self.barriers.upper) != self.after_knock
        )

    def errors(self) -> tuple[float, float]:
        """The estimated discretisation error of its value today, and the standard error."""
        if not self.is_alive_today:
            return 0.0, 0.0
        fine, rough = (
            value_at(s, self.problem.start, np.array([self.shift]))[0]
            for s in (self.solution.values[0], self.solution.rougher)
        )
        return abs(self.weight * (fine - rough)), abs(self.weight) * self.solution.standard_error


class Jobs(NamedTuple):
    """One date's reads of surfaces."""

    holding: Ints
    day: Ints
    bank: Ints
    surface: Ints
    rows: Ints  # (jobs, axes) of the coordinates
    numeraire: Ints


@dataclass(frozen=True)
class SurfaceOptions(ByRow):
    """A `Valuer`. The carry's EXERCISED_ON is (holdings, paths): the day of exercise, or NEVER."""

    date_days: Ints
    weights: Floats  # (holdings,), as are the next two
    shifts: Floats
    gates: list[tuple[int, float, float, bool] | None]  # the watch, its lower and upper barrier, and `after_knock`
    mesh_barriers: list[tuple[float, float] | None]  # those of its own solve
    watches: list[BarrierWatch]
    coordinates: Readings
    numeraires: Readings
    checks: list[Jobs]  # by date: the exercise decisions since the date before
    reads: list[Jobs]  # by date: the values

    @staticmethod
    def of(date_days: Ints, set_of_trade: Ints, holdings: Sequence[Holding]) -> tuple["SurfaceOptions", Surfaces]:
        """`holdings` are in order of trade."""
        coordinates, numeraires = ReadingList(date_days), ReadingList(date_days)
        check_days, watched = (
            [_check_days(holding, date_days[-1]) for holding in holdings],
            _watched(holdings, date_days[-1]),
        )
        for diffusion, last_day in watched.values():
            request_watch(diffusion, last_day, coordinates)
        for holding, days in zip(holdings, check_days, strict=True):
            diffusion, value_days = holding.problem.diffusion, holding.problem.value_days
            numeraires.request(diffusion.numeraire, diffusion.log_numeraire, value_days)
            for axis in diffusion.axes:
                coordinates.request(axis, diffusion.series(axis), np.append(value_days, days))
        readings = coordinates.finish(), numeraires.finish()
        shelves, checks, reads = _Shelves(date_days, coordinates), [], []
        for number, (holding, days) in enumerate(zip(holdings, check_days, strict=True)):
            diffusion, solution, value_days = holding.problem.diffusion, holding.solution, holding.problem.value_days
            margins = [solution.margins[day] for day in days.tolist()]
            checks.append(shelves.jobs(number, diffusion, days, margins, np.zeros_like(days)))
            reads.append(
                shelves.jobs(
                    number, diffusion, value_days, solution.values, numeraires.rows(diffusion.numeraire, value_days)
                )
            )
        by_date, trades = shelves.by_date(reads), np.array([holding.trade for holding in holdings])
        valuer = SurfaceOptions(
            set_of_trade,
            [trades[jobs.holding] for jobs in by_date],
            date_days,
            np.array([holding.weight for holding in holdings]),
            np.array([holding.shift for holding in holdings]),
            [_gate(holding, list(watched)) for holding in holdings],
            [(h.problem.lower, h.problem.upper) if h.problem.has_barrier else None for h in holdings],
            [BarrierWatch.of(*each, date_days, coordinates) for each in watched.values()],
            *readings,
            shelves.by_date(checks),
            by_date,
        )
        return valuer, shelves.banks()

    @property
    def readings(self) -> list[Readings]:
        return [self.coordinates, self.numeraires]

    def follow(self, date: int, paths: Paths) -> tuple[Floats, list[Floats], Ints]:
        """Bring the carry up to `date`. Returns the coordinates, each watch's extremes, and the days of exercise."""
        coordinates = paths.tape.read(self.coordinates, date)
        extremes = [watch.extremes(date, coordinates, paths) for watch in self.watches]
        if paths.decided is not None:
            paths.carry[EXERCISED_ON] = paths.decided[EXERCISED_ON]
            return coordinates, extremes, paths.carry[EXERCISED_ON]
        return coordinates, extremes, self._exercise(date, coordinates, extremes, paths)

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        (coordinates, extremes, exercised_on), jobs = self.follow(date, paths), self.reads[date]
        rows, numeraires = (
            self._read(date, jobs, coordinates, paths),
            paths.tape.read(self.numeraires, date, exponentiate=True),
        )
        if paths.decided is not None:
            self._floor_at_gain(date, coordinates, paths, rows)
        _scale(jobs.holding, self.weights, jobs.numeraire, numeraires, exercised_on, rows)
        for row, holding in enumerate(jobs.holding.tolist()):
            if self.gates[holding]:
                rows[row] *= self._alive(holding, extremes, -1)
        return self._add(date, rows, out)

    def _exercise(self, date: int, coordinates: Floats, extremes: list[Floats], paths: Paths) -> Ints:
        checks = self.checks[date]
        if date == 0:
            paths.carry[EXERCISED_ON] = np.full((len(self.weights), paths.block.paths), NEVER, np.int64)
        elif len(checks.day):
            paths.carry[EXERCISED_ON] = paths.carry[EXERCISED_ON].copy()
        exercised_on = paths.carry[EXERCISED_ON]
        for begin in range(0, len(checks.day), _CHECKS_AT_ONCE):
            jobs = Jobs(*(column[begin : begin + _CHECKS_AT_ONCE] for column in checks))
            exercises = self._read(date, jobs, coordinates, paths) < -_INDIFFERENCE
            for job, (holding, day) in enumerate(zip(jobs.holding.tolist(), jobs.day.tolist(), strict=True)):
                if self.gates[holding]:
                    exercises[job] &= self._alive(holding, extremes, day - self.date_days[date - 1] - 1)
            _mark(jobs.holding, jobs.day, exercises, exercised_on)
        return exercised_on

    def _floor_at_gain(self, date: int, coordinates: Floats, paths: Paths, rows: Floats) -> None:
        """An option that a jump makes worth exercising is claimed at its gain, since nobody is left to pay it."""
        checks, holdings = self.checks[date], self.reads[date].holding
        due = (checks.day == self.date_days[date]) & np.isin(checks.holding, holdings)
        jobs = Jobs(*(column[due] for column in checks))
        rows[np.searchsorted(holdings, jobs.holding)] -= np.minimum(self._read(date, jobs, coordinates, paths), 0.0)

    def _alive(self, holding: int, extremes: list[Floats], day_of_period: int) -> Any:
        gate = self.gates[holding]
        assert gate
        watch, lower, upper, after_knock = gate
        lowest, highest = extremes[watch][day_of_period]
        return ((lowest > lower) & (highest < upper)) != after_knock

    def _read(self, date: int, jobs: Jobs, coordinates: Floats, paths: Paths) -> Floats:
        values = np.empty((len(jobs.day), paths.block.paths))
        for number, bank in enumerate(paths.surfaces.get(date, ())):
            if len(own := np.flatnonzero(jobs.bank == number)):
                read, outside = bank.read(
                    jobs.surface[own], jobs.rows[own], self.shifts[jobs.holding[own]], coordinates
                )
                if len(own) == len(values):
                    values = read
                else:
                    values[own] = read
                dead = self._past_barriers(jobs.holding[own], jobs.rows[own, 0], coordinates) if outside else 0
                paths.counts.update(
                    points_read=len(own) * paths.block.paths, points_extrapolated=max(outside - dead, 0)
                )
        return values

    def _past_barriers(self, holdings: Ints, rows: Ints, coordinates: Floats) -> int:
        """How many points are off their meshes only because those end at a barrier. Their values are not used."""
        return sum(
            int(np.count_nonzero((coordinates[row] < ends[0]) | (coordinates[row] > ends[1])))
            for holding, row in zip(holdings.tolist(), rows.tolist(), strict=True)
            if (ends := self.mesh_barriers[holding])
        )


@kernel(writes="exercised_on")
def _mark(holding: Ints, day: Ints, exercises: Bools, exercised_on: Ints) -> None:
    """Keep each path's first day, from (jobs, paths) `exercises`."""
    for job in range(len(day)):
        first, now, own = exercised_on[holding[job]], exercises[job], day[job]
        for p in range(len(first)):
            first[p] = min(first[p], own if now[p] else NEVER)


@kernel(writes="rows")
def _scale(
    holding: Ints, weights: Floats, numeraire: Ints, numeraires: Floats, exercised_on: Ints, rows: Floats
) -> None:
    """From unit values, which interpolation can leave just below 0, to discounted values of what is still held."""
    for job in range(len(rows)):
        row, weight, scale, gone = (
            rows[job],
            weights[holding[job]],
            numeraires[numeraire[job]],
            exercised_on[holding[job]],
        )
        for p in range(len(row)):
            row[p] = 0.0 if gone[p] < NEVER or row[p] < 0.0 else weight * scale[p] * row[p]


def _check_days(holding: Holding, last_date: int) -> Ints:
    """The days on which its solver decided: a margin that counts on a longer wait would exercise too soon."""
    days = np.array(sorted(holding.solution.margins), np.int64)
    days = days if holding.enters or holding.reports_proceeds else days[:-1]
    return days[days <= last_date]


def _watched(holdings: Sequence[Holding], last_date: int) -> dict[tuple[str, ...], tuple[Diffusion, int]]:
    """By pair in alphabetical order, so that both directions share the draws: its dynamics, and the last day."""
    watched: dict[tuple[str, ...], tuple[Diffusion, int]] = {}
    for problem in filter(None, (holding.barriers for holding in holdings)):
        own, (first, second) = problem.diffusion, sorted(problem.diffusion.axes[0][1:3])
        last_day = max(min(problem.end, last_date), watched.get((first, second), (own, 0))[1])
        watched[first, second] = Diffusion.of_pair(own.model, own.market, first, second, None), int(last_day)
    return watched


def _gate(holding: Holding, pairs: list[tuple[str, ...]]) -> tuple[int, float, float, bool] | None:
    if not (problem := holding.barriers):
        return None
    pair = problem.diffusion.axes[0][1:3]
    if pair in pairs:
        return pairs.index(pair), problem.lower, problem.upper, holding.after_knock
    return pairs.index(pair[::-1]), -problem.upper, -problem.lower, holding.after_knock


class _Shelves:
    """Sorts surfaces by the date on which they are read and by their kind, each once."""

    def __init__(self, date_days: Ints, coordinates: ReadingList) -> None:
        self._date_days, self._coordinates = date_days, coordinates
        self._shelves: dict[int, dict[type, dict[int, tuple[int, Any]]]] = defaultdict(lambda: defaultdict(dict))

    def jobs(
        self, holding: int, diffusion: Coordinates, days: Ints, surfaces: Sequence[Surface], numeraire: Ints
    ) -> Jobs:
        places, rows = np.zeros((2, len(days)), np.int64), np.zeros((len(days), MOST_COORDINATES), np.int64)
        for job, (date, surface) in enumerate(
            zip(np.searchsorted(self._date_days, days).tolist(), surfaces, strict=True)
        ):
            shelf = self._shelves[date][type(surface)]
            places[:, job] = (
                list(self._shelves[date]).index(type(surface)),
                shelf.setdefault(id(surface), (len(shelf), surface))[0],
            )
        for i, axis in enumerate(diffusion.axes):
            rows[:, i] = self._coordinates.rows(axis, days)
        return Jobs(np.full(len(days), holding), days, places[0], places[1], rows, numeraire)

    def by_date(self, jobs: Sequence[Jobs]) -> list[Jobs]:
        joined = Jobs(*(np.concatenate(column) for column in zip(*jobs, strict=True)))
        dates = np.searchsorted(self._date_days, joined.day)
        return [Jobs(*(column[dates == date] for column in joined)) for date in range(len(self._date_days))]

    def banks(self) -> dict[int, list[Bank]]:
        return {
            date: [kind.bank([surface for _, surface in shelf.values()]) for kind, shelf in kinds.items()]  # type: ignore[attr-defined]
            for date, kinds in self._shelves.items()
        }
