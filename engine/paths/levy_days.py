"""A Levy model day by day: each day's Brownian move picks a node from a row of the chain's transition matrix."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.models.jump_chain import DAY, chain_of
from engine.models.levy import Levy
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel
from engine.numerics.special import ndtri

_REACH, _BINS = 9.0, 2**14  # of the guide to the thresholds


class DayTable(NamedTuple):
    """A standard normal above i of the `thresholds` moves X by lowest + i spacing."""

    lowest: float
    spacing: float
    thresholds: Floats
    guide: Ints  # (_BINS + 1,) how many thresholds lie below each bin of the normal


@lru_cache(maxsize=32)
def day_table(model: Levy) -> DayTable:
    chain = chain_of(model)
    first, chances, shift = chain.row(DAY)
    below, above = np.cumsum(chances)[:-1], np.cumsum(chances[::-1])[-2::-1]
    thresholds = np.maximum.accumulate(np.where(below < above, 1.0, -1.0) * ndtri(np.minimum(below, above)))
    guide = np.searchsorted(thresholds, np.linspace(-_REACH, _REACH, _BINS + 1))
    return DayTable(shift + first * chain.spacing, chain.spacing, thresholds, guide)


@kernel(writes="state memory")
def levy_days(
    lowest: float,
    spacing: float,
    thresholds: Floats,
    guide: Ints,
    first: Floats,
    slots: Ints,
    state: Floats,
    memory: Floats,
) -> None:
    """Advance the (paths,) log martingale `state` over one step's days, and write it over the Brownian motion.

    Args:
        first: (paths,) the Brownian motion on the step's first day.
        slots: (days,) the rows of `memory` that hold it on the days after.
    """
    last = first.copy()
    for slot in slots:
        row = memory[slot]
        for p in range(len(row)):
            z, last[p] = (row[p] - last[p]) * math.sqrt(DAYS_PER_YEAR), row[p]
            place = min(max(int((z + _REACH) * (0.5 * _BINS / _REACH)), 0), _BINS - 1)
            low, high = guide[place], guide[place + 1]
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if thresholds[middle] < z else (low, middle)
            state[p] += lowest + spacing * low
            row[p] = state[p]
