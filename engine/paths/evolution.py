"""Moves a block of paths from one simulation date to the next, recording on the tape what valuers will read."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.correlation import lower_root
from engine.paths.blocks import Block
from engine.paths.brownian import BrownianBridge
from engine.paths.counter import Stream, counter_normals, path_ids
from engine.paths.daily_bridge import DailyBridge
from engine.paths.gaussian_step import GaussianStep
from engine.paths.tape import Tape, TapeLayout

LONGEST_STEP = 366  # days; bounds the memory and the cross-factor error of the daily bridge

Carry = dict[str, np.ndarray]


def step_grid(date_days: Ints, knots: Ints) -> Ints:
    """Days from 0: every simulation date, every earlier change of a volatility, and enough between."""
    days = np.union1d(date_days, knots[knots < date_days[-1]])
    pieces = [np.linspace(a, b, -((a - b) // LONGEST_STEP) + 1).astype(np.int64) for a, b in pairwise(days)]
    return np.unique(np.concatenate([days, *pieces])).astype(np.int64)


@dataclass(frozen=True)
class Scheme:
    """A model on a step grid."""

    model: CrossAssetModel
    date_days: Ints  # simulation dates, from 0
    step_days: Ints
    steps: list[GaussianStep]
    volatilities: Floats  # (steps, factors)
    bridges: Mapping[int, DailyBridge]  # by the length of a step
    root: Floats  # of the correlation

    @staticmethod
    def of(model: CrossAssetModel, date_days: Ints, step_days: Ints) -> "Scheme":
        factors, rho, lengths = model.factors, model.correlations.matrix, np.diff(step_days)
        if not all(np.isin(f.knots[f.knots < step_days[-1]], step_days).all() for f in factors):
            raise ValueError("a volatility changes inside a step")
        reversions = np.array([factor.reversion for factor in factors])
        volatilities = np.array([f.volatility_after(step_days[:-1]) for f in factors]).reshape(-1, len(lengths)).T
        steps = [
            GaussianStep.of(length / DAYS_PER_YEAR, reversions, sigma, model.quanto_drifts(day), rho)
            for day, length, sigma in zip(step_days, lengths, volatilities, strict=False)
        ]
        bridges = {int(length): DailyBridge.of(length, reversions) for length in np.unique(lengths)}
        return Scheme(model, date_days, step_days, steps, volatilities, bridges, lower_root(rho))


class Evolution:
    """One block's paths, standing on simulation date `date`: today, or where `carry` left them."""

    def __init__(self, scheme: Scheme, layout: TapeLayout, block: Block, date: int, carry: Carry | None) -> None:
        self._scheme, self._block, self._ids = scheme, block, path_ids(block)
        self._brownian = BrownianBridge(scheme.step_days, len(scheme.root), block)
        self._date = date
        self._state = np.zeros((2 * len(scheme.root), block.paths))
        self.tape = Tape(layout, np.empty((layout.size, block.paths)))
        if carry is not None:
            self._state = carry["state"]
            self.tape.memory[self._remembered()] = carry["fixings"]

    def carry(self) -> Carry:
        return {"state": self._state, "fixings": self.tape.memory[self._remembered()]}

    def advance_to(self, date: int) -> None:
        scheme = self._scheme
        for step in range(*np.searchsorted(scheme.step_days, scheme.date_days[[self._date, date]])):
            self._step(step)
        self._date = date

    def _remembered(self) -> Ints:
        return self.tape.layout.needed_after(self._date, self._scheme.date_days[self._date])

    def _step(self, step: int) -> None:
        scheme, seed, memory = self._scheme, self._block.seed, self.tape.memory
        first_day, last_day = (int(day) for day in scheme.step_days[step : step + 2])
        moves = self._brownian.increments(step)
        shapes = np.empty(moves.shape)
        counter_normals(seed, int(Stream.STEP_SHAPE), 0, last_day, self._ids, shapes)
        ends = self._state, scheme.steps[step].advance(self._state, moves, shapes)
        slots = self.tape.layout.slots[first_day : last_day + 1]
        bridge = scheme.bridges[last_day - first_day]
        bridge.fill(first_day, ends, scheme.volatilities[step], scheme.root, seed, self._ids, slots, memory)
        self._state = ends[1]
        memory[slots[-1, slots[-1] >= 0]] = self._state[slots[-1] >= 0]
