"""The drift of an asset's drivers in the base currency's measure, where its own currency is under Heston's model."""

import math

from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel


@kernel(writes="state memory")
def quanto_days(
    weights: Floats, v0: float, first: Floats, variances: Ints, slots: Ints, state: Floats, memory: Floats
) -> None:
    """Each day, level k gains weights[k] sqrt(vbar) dt, with vbar the mean of the currency's variance at its ends.

    Args:
        first: (paths,) that variance on the step's first day.
        variances: (days,) the rows of `memory` that hold it, less v0, on the days after.
        slots: (days, levels) the rows to which the drift so far is added, or -1.
        state: (levels, paths) the drift so far.
    """
    last, gain = first.copy(), first.copy()
    for day in range(len(slots)):
        row = memory[variances[day]]
        for p in range(len(row)):
            gain[p], last[p] = math.sqrt(max(0.5 * (last[p] + row[p] + v0), 0.0)) / DAYS_PER_YEAR, row[p] + v0
        for k in range(len(weights)):
            state[k] += weights[k] * gain
            if slots[day, k] >= 0:
                memory[slots[day, k]] += state[k]
