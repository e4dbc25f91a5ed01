"""Netting sets as sparse sums of shared rows of path values, forwards and transposed."""

from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import kernel
from engine.valuers.valuer import Attribution

_TILE = 256  # paths at a time, so that the shared rows stay in the cache


class WeightedRows(NamedTuple):
    """Set s is the sum over k in bounds[s] .. bounds[s + 1] of weight[k] rows[row[k]]; rows are (paths,)."""

    bounds: Ints
    row: Ints
    weight: Floats
    rows: Floats


def add_rows(bounds: Ints, row: Ints, weight: Floats, rows: Floats, out: Floats) -> Attribution:
    """Add each set's weighted (paths,) `rows` to (sets, paths) `out`, and return the way back to its entries."""
    if len(row):
        _add_weighted_rows(bounds, row, weight, rows, out)

    def attribute(path_weights: Floats) -> Floats:
        sums = np.zeros((len(row), path_weights.shape[1]))
        if len(row):
            _weigh_rows(bounds, row, rows.reshape(len(rows), *path_weights.shape[1:]), path_weights, sums)
        return sums

    return attribute


@kernel(writes="out")
def _add_weighted_rows(bounds: Ints, row: Ints, weight: Floats, rows: Floats, out: Floats) -> None:
    """out[set] += sum of weight[k] rows[row[k]] over k in bounds[set] .. bounds[set + 1]; rows are (paths,)."""
    for begin in range(0, out.shape[1], _TILE):
        stop = begin + _TILE
        for s in range(out.shape[0]):
            total, k = out[s, begin:stop], bounds[s]
            while k + 4 <= bounds[s + 1]:
                a, b = rows[row[k], begin:stop], rows[row[k + 1], begin:stop]
                c, d = rows[row[k + 2], begin:stop], rows[row[k + 3], begin:stop]
                w_a, w_b, w_c, w_d = weight[k], weight[k + 1], weight[k + 2], weight[k + 3]
                for p in range(len(total) if w_a or w_b or w_c or w_d else 0):
                    total[p] += w_a * a[p] + w_b * b[p] + w_c * c[p] + w_d * d[p]
                k += 4
            for j in range(k, bounds[s + 1]):
                a, w_a = rows[row[j], begin:stop], weight[j]
                for p in range(len(total)):
                    total[p] += w_a * a[p]


@kernel(writes="out", reorders_sums=True)
def _weigh_rows(bounds: Ints, row: Ints, rows: Floats, path_weights: Floats, out: Floats) -> None:
    """out[k, scramble] += sum over the scramble's points of path_weights[set] rows[row[k]], for each set's k.

    Shapes: rows (n, scrambles, points), path_weights (sets, scrambles, points), out (entries, scrambles).
    """
    sets, scrambles, points = path_weights.shape
    for scramble in range(scrambles):
        for begin in range(0, points, _TILE):
            stop = begin + _TILE
            for s in range(sets):
                w, last = path_weights[s, scramble, begin:stop], bounds[s + 1] - 1
                for k in range(bounds[s], last + 1, 4):
                    a, b = rows[row[k], scramble, begin:stop], rows[row[min(k + 1, last)], scramble, begin:stop]
                    c = rows[row[min(k + 2, last)], scramble, begin:stop]
                    d = rows[row[min(k + 3, last)], scramble, begin:stop]
                    sum_a = sum_b = sum_c = sum_d = 0.0
                    for p in range(len(w)):
                        sum_a += w[p] * a[p]
                        sum_b += w[p] * b[p]
                        sum_c += w[p] * c[p]
                        sum_d += w[p] * d[p]
                    sums = (sum_a, sum_b, sum_c, sum_d)
                    for j in range(min(4, last + 1 - k)):
                        out[k + j, scramble] += sums[j]
