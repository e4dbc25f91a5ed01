"""A note's values under Hull-White, by finite differences in the rate on each row of what it carries.

As in `engine.notes.regression`, the unknown is the value of the flows that are not yet sure. What is carried stands
still between events. Across one, each row reads the rows after it where the day's fixings take it.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from engine.backward.adi import Operator
from engine.backward.coordinates import Axis
from engine.backward.diffusion import Diffusion
from engine.backward.domain import rate_mesh
from engine.backward.grids import Grid
from engine.backward.mesh import Mesh
from engine.backward.problem import smoothed_positive_part
from engine.notes.events import AVERAGED, SHARP, Events
from engine.notes.grids import GridFit, Kind, carried, cells, scaled
from engine.notes.problem import DayValues, NoteProblem, NoteSolution
from engine.numerics.arrays import DAYS_PER_YEAR, Bools, Floats, Ints, ragged_range

_STEPS = 12  # in the year before an event, on the rougher of two solves
_SCOUTS, _WIDENED = 512, 1.6  # paths that find the range of what is carried, and the factor on their moves
_RUNNING, _WHOLE = "running", "whole"

_Sheets = dict[Hashable, Floats]  # (rows, nodes) values of some of the flows


def solve(problem: NoteProblem, accuracy: float) -> NoteSolution:
    """Errors are of second order, so two solves give today's value and its error. The paths read the finer."""
    note, flows, every = problem.note, problem.flows, np.ones(len(problem.flows.sure), np.bool_)
    members: dict[Hashable, Bools] = {day: flows.start < day for day in note.exercise_days.tolist()}
    members |= {_RUNNING: every} | ({_WHOLE: every} if note.enters else {})
    ranges, today = _Ranges(problem), []
    for level in (1, 2):
        sweep = _Sweep(problem, ranges, members, accuracy, level)
        values = sweep.run()
        today.append(values[_WHOLE] - values[_RUNNING] if note.enters else values[_RUNNING])
    change = (today[1] - today[0]) / 3.0
    policy = {day: sweep.kept[day] for day in note.exercise_days.tolist() if day in sweep.kept}
    return NoteSolution(today[1] + change, sweep.kept, policy, error=abs(change), on_grids=True)


def coupon_values(problem: NoteProblem, accuracy: float) -> Floats:
    """(coupons,) the model's values today; 0 for one that is set."""
    flows, note = problem.flows, replace(problem.note, exercise_days=np.zeros(0, np.int64))
    sure = np.append(note.set_on, 0 * flows.sure[len(note.coupons) :])
    problem = problem._replace(note=note, flows=replace(flows, sure=sure), date_days=problem.date_days[:1])
    members: dict[Hashable, Bools] = {(number,): flows.coupon == number for number in range(len(note.coupons))}
    ranges = _Ranges(problem)
    rough, fine = (np.array([*_Sweep(problem, ranges, members, accuracy, level).run().values()]) for level in (1, 2))
    return fine + (fine - rough) / 3.0


class _Ranges:
    """What is carried after each event, and where it lies on paths that move more than the model's."""

    def __init__(self, problem: NoteProblem) -> None:
        note, self.events = problem.note, Events(problem)
        self.days = np.union1d(0, note.event_days[note.event_days <= problem.last_sure])
        self.carried = [own[0] if own else None for own in carried(note, self.days)]
        self.meshes: list[Mesh | None] = [None] * len(self.days)
        factor, u, value = self.events.factor, np.zeros(_SCOUTS), None
        variances, decays = (
            factor.covariance(self.days)[:, 0, 0],
            np.exp(-factor.reversion * np.diff(self.days) / DAYS_PER_YEAR),
        )
        deviations = _WIDENED * np.sqrt(np.maximum(variances[1:] - decays**2 * variances[:-1], 0.0))
        generator = np.random.default_rng(0)
        for k in range(1, len(self.days)) if any(self.carried) else ():
            normals = generator.standard_normal(_SCOUTS // 2)
            u = decays[k - 1] * u + deviations[k - 1] * np.append(normals, -normals)
            slate = self.events.today.holding(self.carried[k - 1], value)
            self.events.observe(int(self.days[k]), slate, u, SHARP)
            if own := self.carried[k]:
                value = slate.read(own) + 0.0 * u
                target = note.target.total if note.target and own.kind is Kind.TOTAL else None
                self.meshes[k] = _mesh_over(value, target)


def _mesh_over(values: Floats, target: float | None) -> Mesh:
    """Of a total it ends at the target, and is nearly even."""
    low, high = values.min(), values.max() + 1e-3
    if target is not None:
        low = min(low, target - 1e-3)
        return Mesh(low, min(high, target), low, 10.0, 0)
    return Mesh(low, high, float(values.mean()), 0.5 * float(values.std()) + 1e-3, 0)


class _Sweep:
    """One solve, from the day on which all is sure. A call's sheet has the periods that it would leave."""

    def __init__(
        self, problem: NoteProblem, ranges: _Ranges, members: dict[Hashable, Bools], accuracy: float, level: int
    ):
        self._problem, self._ranges, self._members = problem, ranges, members
        note, factor, last = problem.note, ranges.events.factor, problem.last_sure
        sizes = [cells(note, own, day, accuracy, level) for own, day in zip(ranges.carried, ranges.days, strict=True)]
        self._mesh = rate_mesh(factor, last, sizes[0][0], is_alone=True)
        self._meshes = [_with_cells(mesh, count) for mesh, (_, count) in zip(ranges.meshes, sizes, strict=True)]
        others = np.append(problem.date_days, factor.knots)
        self._stops = np.union1d(ranges.days, others[others < last])
        days, self._bounds = _time_grid(self._stops, ranges.days, scaled(_STEPS, accuracy), level)
        line = Diffusion(problem.model, problem.market, [Axis("rates", note.currency)]).coefficients(
            days[1:], days[:-1]
        )
        self._operator = Operator.of([self._mesh], line, -np.diff(days) / DAYS_PER_YEAR, (False, False))
        self._u, self._nowhere = self._mesh.nodes(), np.full(len(days), -1)
        self.kept: dict[int, DayValues] = {}

    def run(self) -> dict[Hashable, float]:
        """Today's value of each sheet."""
        sheets, events, note = _Sheets(), self._ranges.days, self._problem.note
        wanted = {*self._problem.date_days.tolist(), *note.exercise_days.tolist()}
        for place, day in enumerate(self._stops[:0:-1].tolist()):
            event = int(events.searchsorted(day, side="right")) - 1
            if day in wanted and _RUNNING in sheets:
                self.kept[day] = self._values(day, self._meshes[event], sheets)
            if day == events[event]:
                sheets = self._before(event, sheets)
            if sheets:
                sheets = dict(zip(sheets, self._marched(place, np.array([*sheets.values()])), strict=True))
        today, alive = self._mesh.interpolation(np.zeros(1))[0], np.min(self._ranges.events.today.survival(np.inf))
        return {key: float(alive * sheets[key][0] @ today) if key in sheets else 0.0 for key in self._members}

    def _marched(self, place: int, sheets: Floats) -> Floats:
        rows = sheets.reshape(-1, len(self._u))
        steps, unused = slice(*self._bounds[place : place + 2]), np.empty((0, *rows.shape), np.float32)
        self._operator.on_rows(len(rows)).march(steps, rows, self._nowhere, unused, np.empty((2, *rows.shape)))
        return sheets

    def _before(self, event: int, after: _Sheets) -> _Sheets:
        """The sheets just before an event's day, from those at its end."""
        ranges, note = self._ranges, self._problem.note
        day, earlier, later = int(ranges.days[event]), self._meshes[event - 1], self._meshes[event]
        rows = earlier.nodes()[:, None] if earlier else np.zeros((1, 1))
        slate, zero = ranges.events.today.holding(ranges.carried[event - 1], rows), 0.0 * rows * self._u
        ranges.events.observe(day, slate, self._u, AVERAGED)
        sheets: _Sheets = {key: zero + values for key, values in after.items() if not later}
        if later and (own := ranges.carried[event]) and after:
            read = later.read(np.array([*after.values()]), slate.read(own) + zero)
            sheets = dict(zip(after, read, strict=True))
        sheets = {key: values * slate.survival(np.inf) for key, values in sheets.items()}
        claims, values = ranges.events.newly_sure(day, slate, self._u)
        for key, is_member in self._members.items():
            if is_member[claims].any() and not (isinstance(key, int) and key > day):
                sheets[key] = sum((values[i] for i in np.flatnonzero(is_member[claims])), sheets.get(key, zero))
        if day in note.exercise_days:
            (least, most), closing, side = note.band or (0.0, 1.0), sheets.pop(day, zero), note.canceller
            margin = sheets.get(_RUNNING, zero) - closing
            sheets[_RUNNING] = closing + least * margin + (most - least) * side * smoothed_positive_part(side * margin)
        return sheets

    def _values(self, day: int, mesh: Mesh | None, sheets: _Sheets) -> DayValues:
        flows, calls = self._problem.flows, self._problem.note.exercise_days
        meshes, call = [self._mesh, *filter(None, [mesh])], int(calls[calls <= day].max(initial=0))
        running, closing, whole = (
            GridFit(Grid(meshes, sheets[key].astype(np.float32))) if key in sheets else None
            for key in (_RUNNING, call, _WHOLE)
        )
        last = int(flows.start[(flows.start < call) & (flows.sure > day)].max()) if closing else 0
        return DayValues(running, closing, last, whole)


def _with_cells(mesh: Mesh | None, count: int) -> Mesh | None:
    """The few cells of a linear sheet are even, so that cubics are exact on them."""
    return replace(mesh, cells=count, scale=mesh.scale if count > 3 else 1e4) if mesh else None


def _time_grid(stops: Ints, events: Ints, steps: int, level: int) -> tuple[Floats, Ints]:
    """Decreasing days, even in the root of the time to the next event; and the places of the stops among them."""
    later, earlier = stops[:0:-1], stops[-2::-1]
    event = events[events.searchsorted(later)]
    first, last = np.sqrt((event - later) / DAYS_PER_YEAR), np.sqrt((event - earlier) / DAYS_PER_YEAR)
    counts = np.ceil(steps * (last - first)).astype(np.int64) * level
    gap, place = ragged_range(counts)
    days = event[gap] - DAYS_PER_YEAR * (first[gap] + (last - first)[gap] * place / counts[gap]) ** 2
    return np.append(np.where(place == 0, later[gap], days), 0.0), np.append(0, np.cumsum(counts))
