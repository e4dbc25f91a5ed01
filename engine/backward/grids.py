"""Value grids, and their interpolation on the paths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.backward.mesh import Mesh
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import kernel
from engine.numerics.vector_math import log

MOST_AXES = 4
_TILE = 256


@dataclass(frozen=True)
class Grid:
    meshes: Sequence[Mesh]
    values: NDArray[np.float32]  # the first mesh runs along the last axis

    @classmethod
    def bank(cls, surfaces: Sequence["Grid"]) -> "GridBank":
        cells, maps = np.zeros((len(surfaces), MOST_AXES), np.int64), np.zeros((len(surfaces), MOST_AXES, 6))
        for s, grid in enumerate(surfaces):
            for i, mesh in enumerate(grid.meshes):
                cells[s, i] = mesh.cells
                maps[s, i] = mesh.centre, mesh.scale, mesh.first, mesh.spacing, mesh.logarithmic, mesh.bounded
        starts = np.cumsum([0, *(grid.values.size for grid in surfaces)])
        return GridBank(cells, maps, starts, np.concatenate([grid.values.ravel() for grid in surfaces]))


@dataclass(frozen=True)
class GridBank:
    cells: Ints  # (grids, MOST_AXES); 0 for an axis that a grid lacks
    maps: Floats  # (grids, MOST_AXES, 6)
    starts: Ints
    values: NDArray[np.float32]

    def read(self, surfaces: Ints, rows: Ints, shifts: Floats, coordinates: Floats) -> tuple[Floats, int]:
        out = np.zeros((len(surfaces), coordinates.shape[1]))
        return out, _read(self.cells, self.maps, self.starts, self.values, surfaces, rows, shifts, coordinates, out)


@kernel(writes="out")
def _read(
    cells: Ints,
    maps: Floats,
    starts: Ints,
    values: NDArray[np.float32],
    surfaces: Ints,
    rows: Ints,
    shifts: Floats,
    coordinates: Floats,
    out: Floats,
) -> int:
    """Cubic in each mesh's even coordinate. Past an end, the line through its last two nodes, in y or in exp(y)."""
    weights, place, product = np.empty((MOST_AXES, 4, _TILE)), np.empty(_TILE), np.empty(_TILE)
    corner, off, strides = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64), np.empty(MOST_AXES, np.int64)
    outside = 0
    for job in range(len(surfaces)):
        s = surfaces[job]
        for begin in range(0, out.shape[1], _TILE):
            total = out[job, begin : begin + _TILE]
            width, axes, stride = len(total), 0, 1
            corner[:], off[:] = starts[s], 0
            while axes < MOST_AXES and cells[s, axes] > 0:
                n, y, shift = cells[s, axes], coordinates[rows[job, axes], begin:], shifts[job] if axes == 0 else 0.0
                centre, scale, first, spacing = maps[s, axes, 0], maps[s, axes, 1], maps[s, axes, 2], maps[s, axes, 3]
                w_0, w_1, w_2, w_3 = weights[axes, 0], weights[axes, 1], weights[axes, 2], weights[axes, 3]
                for p in range(width):
                    z = (y[p] + shift - centre) * (1.0 / scale)
                    place[p] = (math.copysign(log(abs(z) + math.sqrt(z * z + 1.0)), z) - first) * (1.0 / spacing)
                beyond = 0
                for p in range(width):
                    beyond += (place[p] < -1e-6) | (place[p] > n + 1e-6)
                    node = np.floor(place[p]) - 1.0
                    node = node if node > 0.0 else 0.0
                    node = node if node < n - 3.0 else n - 3.0
                    t = place[p] - node
                    corner[p] += np.int64(node) * stride
                    w_0[p], w_1[p] = (t - 1.0) * (t - 2.0) * (3.0 - t) * (1.0 / 6.0), 0.5 * t * (t - 2.0) * (t - 3.0)
                    w_2[p], w_3[p] = 0.5 * t * (t - 1.0) * (3.0 - t), t * (t - 1.0) * (t - 2.0) * (1.0 / 6.0)
                for p in range(width if beyond else 0):
                    if place[p] < -1e-6 or place[p] > n + 1e-6:
                        low, off[p] = place[p] < 0.0, 1
                        edge = centre + scale * math.sinh(first + spacing * (0 if low else n))
                        inner = centre + scale * math.sinh(first + spacing * (1 if low else n - 1))
                        if maps[s, axes, 5] and not low:
                            t = 0.0
                        elif maps[s, axes, 4]:
                            t = math.expm1(y[p] + shift - edge) / math.expm1(inner - edge)
                        else:
                            t = (y[p] + shift - edge) / (inner - edge)
                        w_0[p], w_1[p], w_2[p], w_3[p] = (1.0 - t, t, 0.0, 0.0) if low else (0.0, 0.0, t, 1.0 - t)
                strides[axes], stride, axes = stride, stride * (n + 1), axes + 1
            w_0, w_1, w_2, w_3 = weights[0, 0], weights[0, 1], weights[0, 2], weights[0, 3]
            for line in range(4 ** (axes - 1)):
                product[:], offset = 1.0, 0
                for axis in range(1, axes):
                    k = (line >> (2 * axis - 2)) & 3
                    offset, w = offset + k * strides[axis], weights[axis, k]
                    for p in range(width):
                        product[p] *= w[p]
                for p in range(width):
                    i, one = np.uint64(corner[p] + offset), np.uint64(1)
                    near = w_0[p] * values[i] + w_1[p] * values[i + one]
                    total[p] += product[p] * (
                        near + w_2[p] * values[i + one + one] + w_3[p] * values[i + one + one + one]
                    )
            for p in range(width):  # `sum` would bring SciPy's import into every run that loads this kernel
                outside += off[p]
    return outside
