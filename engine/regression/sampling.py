"""Paths that are apart from the exposure's, with some quantities read on each of their days."""

from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from engine.backward.diffusion import Diffusion
from engine.backward.problem import Problem
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import LONGEST_SMILE_STEP, Carry, Evolution, Scheme, step_grid
from engine.paths.tape import ReadingList, Readings, TapeLayout
from engine.valuers.barrier_watch import BarrierWatch, request_watch
from engine.valuers.valuer import Paths

_BLOCK_PATHS = 8192


class Sample(NamedTuple):
    """Paths are in order of scramble."""

    values: Floats  # (days, series, paths), in 32 bits
    touched: Bools  # (days, paths) whether a barrier was reached since the day before

    def on(self, day: int) -> Floats:
        return self.values[day].astype(np.float64)


class Purpose(IntEnum):
    TRAINING = 0
    PRICING = 1
    OUTER = 2
    ADJUSTMENT = 3
    INITIAL_MARGIN = 98
    PILOT = 99
    CALIBRATION = 100
    INNER = 101  # and on, one for each day that paths branch from


def apart(seed: int, purpose: int) -> int:
    """A seed for other paths than those of `seed`."""
    return (seed + (purpose + 1) * 0x1F3D_5B79_A2C4_E681) % 2**63


def sample_blocks(seed: int, paths: int) -> list[Block]:
    """Of whole scrambles, in order. `paths` is a power of two."""
    points = paths // SCRAMBLES
    together = min(max(_BLOCK_PATHS // points, 1), SCRAMBLES)
    return [Block(seed, first, together, 0, points) for first in range(0, SCRAMBLES, together)]


class Sampler:
    """Reads (days,) `series` of a model, and watches the barriers of an FX problem."""

    def __init__(self, model: CrossAssetModel, days: Ints, series: Sequence[Affine], barriers: Problem | None = None):
        self._scheme = Scheme.of(model, days, step_grid(days, model.knots(), LONGEST_SMILE_STEP))
        day_of_row = np.arange(len(days)).repeat(len(series))
        self._readings, self._barriers = [Readings.of(Affine.interleaved(series), day_of_row, len(days))], barriers
        if barriers:
            spots, pair = ReadingList(days), barriers.diffusion.axes[0]
            diffusion = Diffusion.of_pair(model, barriers.diffusion.market, pair.currency, pair.other, None)
            request_watch(diffusion, days[-1], spots)
            self._readings.append(spots.finish())
            self._watch = BarrierWatch.of(diffusion, days[-1], days, spots)
        self._layout = TapeLayout.of(self._readings, days)

    def draw(self, seed: int, paths: int) -> Sample:
        """`paths` is a power of two."""
        days = len(self._scheme.date_days)
        sample = Sample(np.empty((days, self._readings[0].count(0), paths), np.float32), np.zeros((days, paths), bool))
        for number, block in enumerate(sample_blocks(seed, paths)):
            own = slice(number * block.paths, (number + 1) * block.paths)
            evolution = Evolution(self._scheme, self._layout, block, 0, None)
            state = Paths(block, evolution.tape, {}, {}, Counter())
            for day in range(days):
                evolution.advance_to(day)
                sample.values[day, :, own] = state.tape.read(self._readings[0], day)
                if self._barriers:
                    lowest, highest = self._watch.extremes(day, state.tape.read(self._readings[1], day), state)[-1]
                    sample.touched[day, own] = (lowest <= self._barriers.lower) | (highest >= self._barriers.upper)
                    self._watch.start_afresh(state)
        return sample

    def stops(self, block: Block, places: Sequence[int]) -> Iterator[tuple[int, Floats, Carry]]:
        """On some of the days: its place, the (series, paths) values, and all that the paths need to go on."""
        evolution = Evolution(self._scheme, self._layout, block, 0, None)
        for place in places:
            evolution.advance_to(place)
            yield place, evolution.tape.read(self._readings[0], place), evolution.carry()

    def branch(self, seed: int, place: int, values: Floats, carry: Carry, branches: int) -> Sample:
        """So many paths from each of a stop's, side by side. Earlier days are left unset, and no barrier is watched."""
        days, paths = len(self._scheme.date_days), values.shape[1] * branches
        sample = Sample(np.empty((days, len(values), paths), np.float32), np.zeros((days, paths), bool))
        sample.values[place] = values.repeat(branches, axis=1)
        carry = {name: state.repeat(branches, axis=-1) for name, state in carry.items()}
        evolution = Evolution(
            self._scheme, self._layout, Block(seed, 0, SCRAMBLES, 0, paths // SCRAMBLES), place, carry
        )
        for day in range(place + 1, days):
            evolution.advance_to(day)
            sample.values[day] = evolution.tape.read(self._readings[0], day)
        return sample
