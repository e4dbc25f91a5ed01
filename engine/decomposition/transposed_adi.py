"""The exact transpose of the step of `engine.backward.adi`, which carries a density forwards.

With A = dt F and Q = P^-1 that step is I + Q A + Q (A + A Q A / 2 - Q A), so with q = Q' p

    p' = p + A' (2 q + Q' (A' q / 2 - q)).

The mean of any values against p is then what the backward solve would give, to rounding. A splitting of the forward
equation itself would oscillate from a point mass.
"""

import numpy as np

from engine.backward.adi import BATCH, COEFFICIENTS, DIFFUSION, DRIFT, IMPLICIT, KILL, MIXED, Operator
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel


def march_forwards(operator: Operator, masses: Floats) -> None:
    """Take (rows, nodes) masses through all the operator's steps, in place and from the last to the first."""
    if operator.own.any() or KILL in operator.target:
        raise ValueError("a density has no discounting, and no coefficient that depends on the first coordinate")
    fixed = operator.sizes, operator.stencils, operator.target, operator.shapes
    _march(*fixed, operator.weights[::-1], operator.years[::-1], masses)


@inlined
def _scatter(source: Floats, stencil: Floats, k: int, weight: float, out: Floats, r: int, stride: int) -> None:
    """The transpose of a first difference across rows."""
    for side in range(3):
        row, w = out[r + (side - 1) * stride], weight * stencil[side, k]
        for i in range(len(row)):
            row[i] += w * source[i]


@inlined
def _add_transposed(
    sizes: Ints, stencils: Floats, c: Floats, scale: float, p: Floats, out: Floats, work: Floats
) -> None:
    """out += scale F' p, with (3, nodes + 2) scratch whose ends are 0."""
    axes, n = len(sizes), sizes[0]
    first, second, down, up, slope = stencils[0, 0], stencils[0, 1], work[0], work[1], work[2]
    for r in range(p.shape[0]):
        row, total = p[r], out[r]
        down[1] = up[1] = down[n] = up[n] = 0.0
        for i in range(1, n - 1):
            down[i + 1], up[i + 1] = first[0, i] * row[i], first[2, i] * row[i]
        for i in range(n):
            slope[i] = down[i + 2] + up[i] - down[i + 1] - up[i + 1]
        stride, centre = 1, 0.0
        for axis in range(1, axes):
            k, last = r // stride % sizes[axis], sizes[axis] - 1
            below, above = out[r - stride if k > 0 else r + 2 * stride], out[r + stride if k < last else r]
            d1, d2 = stencils[axis, 0], stencils[axis, 1]
            drift, diffusion = scale * c[DRIFT + axis, r], scale * c[DIFFUSION + axis, r]
            w_below, w_above = drift * d1[0, k] + diffusion * d2[0, k], drift * d1[2, k] + diffusion * d2[2, k]
            centre -= w_below + w_above
            for i in range(n):
                below[i] += w_below * row[i]
            for i in range(n):
                above[i] += w_above * row[i]
            if 0 < k < last:
                _scatter(slope, d1, k, scale * c[MIXED + axis, r], out, r, stride)
                wide = stride * sizes[axis]
                for other in range(axis + 1, axes):
                    m, mixed = r // wide % sizes[other], scale * c[MIXED + 4 * axis + other, r]
                    if mixed != 0.0 and 0 < m < sizes[other] - 1:
                        for side in range(3):
                            _scatter(
                                row, d1, k, mixed * stencils[other, 0, side, m], out, r + (side - 1) * wide, stride
                            )
                    wide *= sizes[other]
            stride *= sizes[axis]
        drift, diffusion = scale * c[DRIFT, r], scale * c[DIFFUSION, r]
        for i in range(n):
            down[i + 1] = (drift * first[0, i] + diffusion * second[0, i]) * row[i]
        for i in range(n):
            up[i + 1] = (drift * first[2, i] + diffusion * second[2, i]) * row[i]
        for i in range(n):
            total[i] += centre * row[i] + down[i + 2] + up[i] - down[i + 1] - up[i + 1]


@inlined
def _solve_across_rows(sizes: Ints, stencils: Floats, c: Floats, scale: float, p: Floats) -> None:
    """p = (I - scale F_axis')^-1 p for each axis from the last to the second: Thomas's sweeps, run in reverse."""
    stride, n = p.shape[0], sizes[0]
    lefts, pivots, ratio = np.zeros(sizes.max()), np.zeros(sizes.max()), np.zeros(sizes.max() + 1)
    for axis in range(len(sizes) - 1, 0, -1):
        size, d1, d2 = sizes[axis], stencils[axis, 0], stencils[axis, 1]
        stride //= size
        for line in range(p.shape[0] // size):
            start = line // stride * stride * size + line % stride
            for k in range(size):
                drift, diffusion = (
                    scale * c[DRIFT + axis, start + k * stride],
                    scale * c[DIFFUSION + axis, start + k * stride],
                )
                left, right = drift * d1[0, k] + diffusion * d2[0, k], drift * d1[2, k] + diffusion * d2[2, k]
                lefts[k], pivots[k] = left, 1.0 / (1.0 + right + left * (1.0 - ratio[k]))
                ratio[k + 1] = (right + left * lefts[0] * pivots[0] if k == 1 else right) * pivots[k]
            row, third, pull = p[start], p[start + 2 * stride], lefts[0] * pivots[0]
            for i in range(n):
                third[i] += pull * row[i]
            for k in range(size - 1):
                row, after, pull = p[start + k * stride], p[start + (k + 1) * stride], ratio[k + 1]
                for i in range(n):
                    after[i] += pull * row[i]
            for k in range(size - 1, -1, -1):
                row, pivot = p[start + k * stride], pivots[k]
                if k == size - 1:
                    for i in range(n):
                        row[i] *= pivot
                else:
                    after, pull = p[start + (k + 1) * stride], lefts[k + 1]
                    for i in range(n):
                        row[i] = (row[i] + pull * after[i]) * pivot


@inlined
def _solve_along_rows(stencil: Floats, c: Floats, scale: float, p: Floats, work: Floats) -> None:
    """p = (I - scale F_0')^-1 p, on (4, nodes + 2, BATCH) scratch whose ends are 0."""
    rows, n = p.shape
    x, ratio, lefts, pivots = work[0], work[1], work[2], work[3]
    for begin in range(0, rows, BATCH):
        width, drift, diffusion = min(BATCH, rows - begin), c[DRIFT, begin:], c[DIFFUSION, begin:]
        for b in range(width):
            for i in range(n):
                x[i + 1, b] = p[begin + b, i]
        for i in range(n):
            l_1, l_2 = scale * stencil[0, 0, i], scale * stencil[1, 0, i]
            r_1, r_2 = scale * stencil[0, 2, i], scale * stencil[1, 2, i]
            before, here, left, pivot = ratio[i], ratio[i + 1], lefts[i + 1], pivots[i + 1]
            for b in range(BATCH):
                left[b] = drift[b] * l_1 + diffusion[b] * l_2
                here[b] = drift[b] * r_1 + diffusion[b] * r_2
            for b in range(BATCH):
                pivot[b] = 1.0 / (1.0 + here[b] + left[b] * (1.0 - before[b]))
                here[b] *= pivot[b]
            own, earlier = x[i + 1], x[i]
            for b in range(BATCH):
                own[b] += before[b] * earlier[b]
        for i in range(n, 0, -1):
            own, later, left, pivot = x[i], x[i + 1], lefts[i + 1], pivots[i]
            for b in range(BATCH):
                own[b] = (own[b] + left[b] * later[b]) * pivot[b]
        for b in range(width):
            for i in range(n):
                p[begin + b, i] = x[i + 1, b]


@kernel(writes="masses")
def _march(
    sizes: Ints, stencils: Floats, target: Ints, shapes: Floats, weights: Floats, years: Floats, masses: Floats
) -> None:
    rows, n = masses.shape
    c, lines, batches = np.zeros((COEFFICIENTS, rows + BATCH)), np.zeros((3, n + 2)), np.zeros((4, n + 2, BATCH))
    q, other = np.empty((rows, n)), np.empty((rows, n))
    flat_masses, flat_q, flat_other = masses.reshape(-1), q.reshape(-1), other.reshape(-1)
    for step in range(len(years)):
        for k in range(len(target)):
            c[target[k]] = 0.0
        for k in range(len(target)):
            coefficient, weight, pattern = c[target[k]], weights[step, k], shapes[k]
            for r in range(rows):
                coefficient[r] += weight * pattern[r]
        for i in range(len(flat_q)):
            flat_q[i] = flat_masses[i]
        for stage in range(2):
            solved = other if stage else q
            _solve_across_rows(sizes, stencils, c, IMPLICIT * years[step], solved)
            _solve_along_rows(stencils[0], c, IMPLICIT * years[step], solved, batches)
            for i in range(len(flat_q)):
                flat_other[i] = flat_other[i] + 2.0 * flat_q[i] if stage else -flat_q[i]
            scale = years[step] if stage else 0.5 * years[step]
            _add_transposed(sizes, stencils, c, scale, solved, masses if stage else other, lines)
