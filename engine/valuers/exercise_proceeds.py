"""What cash-settled options that depend on the path paid on exercise during a margin period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.backward.past_fixing import StubGain
from engine.backward.problem import Problem, proceeds
from engine.models.affine import Affine
from engine.netting.timeline import Windows
from engine.numerics.arrays import Floats, Ints
from engine.paths.tape import Readings
from engine.regression.state import RegressedState
from engine.valuers.by_row import ByRow
from engine.valuers.surface_options import EXERCISED_ON, Holding
from engine.valuers.valuer import Attribution, Paths


class Exercise(NamedTuple):
    holding: int
    trade: int
    day: int
    weight: float
    gain: Callable[[Floats], Floats]  # of the coordinates
    rows: slice  # of its stop's readings: the log numeraire, and then the coordinates


@dataclass(frozen=True)
class ExerciseProceeds(ByRow):
    """A `Valuer` that must follow the `SurfaceOptions` with the same holdings."""

    states: Readings
    exercises: list[list[Exercise]]  # by stop

    @staticmethod
    def of(holdings: Sequence[Holding], paying: Ints, windows: Windows, set_of_trade: Ints) -> "ExerciseProceeds":
        stops = len(windows.timeline.value_days)
        exercises: list[list[Exercise]] = [[] for _ in range(stops)]
        parts, used = [], np.zeros(stops, np.int64)
        for number in paying.tolist():
            holding = holdings[number]
            state, days = holding.problem.diffusion, np.array(sorted(holding.solution.margins), np.int64)
            which, stop = windows.covering(np.full(len(days), holding.trade), days)
            days, first = days[which], []
            series = (
                [state.log_numeraire(days), *(state.reading(axis, days) for axis in state.axes)] if len(days) else []
            )
            for day, end in zip(days.tolist(), stop.tolist(), strict=True):
                first.append(int(used[end]))
                used[end] += len(series)
                rows, gain = slice(first[-1], int(used[end])), _gain(holding.problem, day)
                exercises[end].append(Exercise(number, holding.trade, day, holding.weight, gain, rows))
            parts += [(stop, np.array(first) + k, each) for k, each in enumerate(series)]
        starts = np.cumsum(used) - used
        affine = Affine.scattered(int(used.sum()), [(starts[stop] + place, each) for stop, place, each in parts])
        trades: list[Ints] = [np.unique([each.trade for each in own]).astype(np.int64) for own in exercises]
        return ExerciseProceeds(
            set_of_trade, trades, Readings.of(affine, np.repeat(np.arange(stops), used), stops), exercises
        )

    @property
    def readings(self) -> list[Readings]:
        return [self.states]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        trades = self.trades_by_date[date]
        rows = np.zeros((len(trades), paths.block.paths))
        for each in self.exercises[date]:
            if len(own := np.flatnonzero(paths.carry[EXERCISED_ON][each.holding] == each.day)):
                state = paths.tape.read(self.states, date, part=each.rows)[:, own]
                paid = each.weight * np.exp(state[0]) * np.maximum(each.gain(state[1:]), 0.0)
                rows[np.searchsorted(trades, each.trade), own] += paid
        return self._add(date, rows, out)


def _gain(problem: Problem, day: int) -> Callable[[Floats], Floats]:
    if isinstance(problem.diffusion, RegressedState):
        return problem.diffusion.gain(problem, day)
    if isinstance(gain := problem.gain, StubGain):
        return partial(_with_fixing, gain, day)
    return partial(proceeds, problem.gain, problem.digital, day)


def _with_fixing(gain: StubGain, day: int, coordinates: Floats) -> Floats:
    return gain.at(day, *coordinates)
