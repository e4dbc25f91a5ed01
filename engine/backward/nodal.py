"""Values that are linear between the nodes of an even lattice, and their reading on the paths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import kernel

SLOPE_NODES = 32  # between the two values that give the slope below a lattice


@dataclass(frozen=True)
class Nodal:
    """A `Surface` U(y), which is flat above its nodes and linear in exp(y) below them, as a put's value is.

    A call's value is kept `mirrored`, as V(x) = exp(x) U(-x), which has the same shape.
    """

    first: float
    spacing: float
    mirrored: bool
    values: NDArray[np.float32]

    @classmethod
    def bank(cls, surfaces: Sequence["Nodal"]) -> "NodalBank":
        maps = np.array([(each.first, each.spacing, each.mirrored) for each in surfaces], np.float64)
        starts = np.cumsum([0, *(len(each.values) for each in surfaces)])
        return NodalBank(maps, starts, np.concatenate([each.values for each in surfaces]))


@dataclass(frozen=True)
class NodalBank:
    maps: Floats  # (surfaces, 3)
    starts: Ints
    values: NDArray[np.float32]

    def read(self, surfaces: Ints, rows: Ints, shifts: Floats, coordinates: Floats) -> tuple[Floats, int]:
        """No point counts as outside, since a lattice ends only where the value has reached its asymptote."""
        out = np.empty((len(surfaces), coordinates.shape[1]))
        _read(self.maps, self.starts, self.values, surfaces, rows[:, 0], shifts, coordinates, out)
        return out, 0


@kernel(writes="out")
def _read(
    maps: Floats,
    starts: Ints,
    values: NDArray[np.float32],
    surfaces: Ints,
    rows: Ints,
    shifts: Floats,
    coordinates: Floats,
    out: Floats,
) -> None:
    for job in range(len(surfaces)):
        s = surfaces[job]
        first, spacing, sign, own = maps[s, 0], maps[s, 1], 1.0 - 2.0 * maps[s, 2], values[starts[s] : starts[s + 1]]
        slope = (np.float64(own[SLOPE_NODES]) - own[0]) / math.expm1(SLOPE_NODES * spacing)
        for p in range(out.shape[1]):
            x = coordinates[rows[job], p] + shifts[job]
            place = min((sign * x - first) / spacing, len(own) - 1.0)
            if place < 0.0:
                value = own[0] + slope * math.expm1(place * spacing)
            else:
                node = min(int(place), len(own) - 2)
                value = own[node] + (place - node) * (np.float64(own[node + 1]) - own[node])
            out[job, p] = value if sign > 0.0 else value * math.exp(x)
