"""The Hundsdorfer-Verwer ADI scheme in one to four dimensions.

Values are (rows, nodes): the first coordinate runs along each row, and the rows list the others, the second
fastest. Apart from a time-independent `own` part, no coefficient depends on the first coordinate. The implicit
solves along the other axes therefore share one factorisation over a whole row, and those along the first axis
are batched across rows.

With F the whole operator and P the product over the axes of (I - w dt F_axis), a step is

    g = dt F U,      d = P^-1 g,      U' = U + d + P^-1 (g + dt F d / 2 - d).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from engine.backward.diffusion import Coefficients
from engine.backward.mesh import Mesh
from engine.backward.monomials import shape
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel

IMPLICIT = 0.5 + math.sqrt(3.0) / 6.0  # w
BATCH = 32  # rows solved together along the first axis
# Coefficients by number: 4 drifts, 4 halved variances, the kill rate, and the covariance of axes i < j.
DRIFT, DIFFUSION, KILL, MIXED, COEFFICIENTS = 0, 4, 8, 9, 25


@dataclass(frozen=True)
class Operator:
    """Coefficient number target[k] on step s at row r is the sum over terms k of weights[s, k] shapes[k, r]."""

    sizes: Ints  # nodes on each axis
    stencils: Floats  # (axes, 2, 3, most nodes)
    own: Floats  # (3, nodes)
    target: Ints
    weights: Floats
    shapes: Floats
    years: Floats  # (steps,)

    @staticmethod
    def of(meshes: Sequence[Mesh], coefficients: Coefficients, years: Floats, held: tuple[bool, bool]) -> "Operator":
        """`held` says at which ends of the first axis values are given rather than solved for."""
        sizes = np.array([mesh.cells + 1 for mesh in meshes])
        stencils = np.zeros((len(meshes), 2, 3, sizes.max()))
        for i, mesh in enumerate(meshes):
            stencils[i, :, :, : sizes[i]] = mesh.stencils()
        stencils[0][..., np.array([0, sizes[0] - 1])[list(held)]] = 0.0
        others = np.meshgrid(*(mesh.nodes() for mesh in meshes[:0:-1]), indexing="ij")[::-1]
        nodes = [meshes[0].nodes(), *(each.ravel() for each in others)]
        numbered = {KILL: coefficients.kill}
        for i, drift in enumerate(coefficients.drift):
            numbered |= {DRIFT + i: drift, DIFFUSION + i: coefficients.covariance[i][i] * 0.5}
        numbered |= {MIXED + 4 * i + j: coefficients.covariance[i][j] for i, j in combinations(range(len(meshes)), 2)}
        terms = [(number, *term) for number, monomials in numbered.items() for term in monomials.terms.items()]
        own, by_row = np.zeros((3, sizes[0])), [term for term in terms if 0 not in term[1]]
        for number, powers, weight in (term for term in terms if 0 in term[1]):
            stencil = {DRIFT: stencils[0, 0, :, : sizes[0]], KILL: np.array([[0.0], [-1.0], [0.0]])}[number]
            own += float(weight) * shape(powers, nodes) * stencil
        weights, shapes = np.empty((len(years), len(by_row))), np.empty((len(by_row), sizes[1:].prod()))
        for k, (_, powers, weight) in enumerate(by_row):
            weights[:, k], shapes[k] = weight, shape(powers, nodes)
        return Operator(sizes, stencils, own, np.array([term[0] for term in by_row], np.int64), weights, shapes, years)

    def on_rows(self, rows: int) -> "Operator":
        """One of a single axis, for so many rows that each follow it alone."""
        return replace(self, shapes=np.tile(self.shapes, rows))

    def march(self, steps: slice, values: Floats, keep: Ints, kept: NDArray[np.float32], work: Floats) -> None:
        """Take `steps` in place. After step s the values go to kept[keep[s]], unless that is -1.

        `work` is (2, rows, nodes) scratch.
        """
        fixed = self.sizes, self.stencils, self.own, self.target, self.shapes
        _march(*fixed, self.weights[steps], self.years[steps], keep[steps], values, kept, work)


@inlined
def _add_operator(
    sizes: Ints, stencils: Floats, own: Floats, c: Floats, scale: float, u: Floats, out: Floats, cross: Floats
) -> None:
    """out += scale F u. Mixed derivatives are central, and 0 on the edges."""
    axes, n = len(sizes), sizes[0]
    first, second = stencils[0, 0], stencils[0, 1]
    for r in range(u.shape[0]):
        row, total = u[r], out[r]
        stride, centre, crosses = 1, -scale * c[KILL, r], False
        for axis in range(1, axes):
            k, last = r // stride % sizes[axis], sizes[axis] - 1
            below, above = u[r - stride if k > 0 else r + 2 * stride], u[r + stride if k < last else r]
            d1, d2 = stencils[axis, 0], stencils[axis, 1]
            drift, diffusion = scale * c[DRIFT + axis, r], scale * c[DIFFUSION + axis, r]
            w_below, w_above = drift * d1[0, k] + diffusion * d2[0, k], drift * d1[2, k] + diffusion * d2[2, k]
            centre -= w_below + w_above
            for i in range(n):
                total[i] += w_below * below[i] + w_above * above[i]
            mixed = scale * c[MIXED + axis, r]
            if mixed != 0.0 and 0 < k < last:
                w_below, w_own, w_above = mixed * d1[0, k], mixed * d1[1, k], mixed * d1[2, k]
                keep, crosses = 1.0 if crosses else 0.0, True
                for i in range(n):
                    cross[i] = keep * cross[i] + w_below * below[i] + w_own * row[i] + w_above * above[i]
            wide = stride * sizes[axis]
            for other in range(axis + 1, axes):
                m, mixed = r // wide % sizes[other], scale * c[MIXED + 4 * axis + other, r]
                if mixed != 0.0 and 0 < k < last and 0 < m < sizes[other] - 1:
                    for side in range(3):
                        middle, w = r + (side - 1) * wide, mixed * stencils[other, 0, side, m]
                        below, level, above = u[middle - stride], u[middle], u[middle + stride]
                        w_below, w_own, w_above = w * d1[0, k], w * d1[1, k], w * d1[2, k]
                        for i in range(n):
                            total[i] += w_below * below[i] + w_own * level[i] + w_above * above[i]
                wide *= sizes[other]
            stride *= sizes[axis]
        drift, diffusion = scale * c[DRIFT, r], scale * c[DIFFUSION, r]
        for i in range(n - 2):
            left = drift * first[0, i + 1] + diffusion * second[0, i + 1]
            right = drift * first[2, i + 1] + diffusion * second[2, i + 1]
            total[i + 1] += left * row[i] + (centre - left - right) * row[i + 1] + right * row[i + 2]
        total[0] += centre * row[0] + (drift * first[2, 0] + diffusion * second[2, 0]) * (row[1] - row[0])
        left = drift * first[0, n - 1] + diffusion * second[0, n - 1]
        total[n - 1] += centre * row[n - 1] + left * (row[n - 2] - row[n - 1])
        if crosses:
            for i in range(n - 2):
                total[i + 1] += (
                    first[0, i + 1] * cross[i] + first[1, i + 1] * cross[i + 1] + first[2, i + 1] * cross[i + 2]
                )
        if axes == 1:
            for i in range(n - 2):
                total[i + 1] += scale * (
                    own[0, i + 1] * row[i] + own[2, i + 1] * row[i + 2] + own[1, i + 1] * row[i + 1]
                )
            for i in (0, n - 1):
                near = own[0, i] * row[max(i - 1, 0)] + own[2, i] * row[min(i + 1, n - 1)]
                total[i] += scale * (near + own[1, i] * row[i])


@inlined
def _solve_along_rows(
    stencil: Floats, own: Floats, c: Floats, scale: float, source: Floats, out: Floats, x: Floats, ratio: Floats
) -> None:
    """out = (I - scale F_0)^-1 source by Thomas's algorithm, on (nodes + 1, BATCH) transposed scratch."""
    rows, n = source.shape
    for begin in range(0, rows, BATCH):
        width = min(BATCH, rows - begin)
        drift, diffusion, kill = c[DRIFT, begin:], c[DIFFUSION, begin:], c[KILL, begin:]
        for b in range(width):
            row = source[begin + b]
            for i in range(n):
                x[i + 1, b] = row[i]
        for i in range(n):
            l_1, l_2, l_own = scale * stencil[0, 0, i], scale * stencil[1, 0, i], scale * own[0, i]
            r_1, r_2, r_own = scale * stencil[0, 2, i], scale * stencil[1, 2, i], scale * own[2, i]
            diagonal = 1.0 - scale * (own[0, i] + own[1, i] + own[2, i])
            for b in range(BATCH):  # idle lanes cost less than a loop that ends between vectors
                left, right = drift[b] * l_1 + diffusion[b] * l_2 + l_own, drift[b] * r_1 + diffusion[b] * r_2 + r_own
                pivot = 1.0 / (diagonal + scale * kill[b] + right + left * (1.0 - ratio[i, b]))
                ratio[i + 1, b], x[i + 1, b] = right * pivot, (x[i + 1, b] + left * x[i, b]) * pivot
        for i in range(n - 1, 0, -1):
            here, after, pull = x[i], x[i + 1], ratio[i]
            for b in range(BATCH):
                here[b] += pull[b] * after[b]
        for b in range(width):
            row = out[begin + b]
            for i in range(n):
                row[i] = x[i + 1, b]


@inlined
def _factorise_row(stencil: Floats, own: Floats, c: Floats, scale: float, factors: Floats) -> None:
    """Of a single row, whose two solves in a step share the (3, nodes) pivots and multipliers.

    Each elimination waits for the one before, so they start from both ends at once, and meet at the middle node.
    """
    drift, diffusion, kill, n = scale * c[DRIFT, 0], scale * c[DIFFUSION, 0], scale * c[KILL, 0], factors.shape[1]
    pivots, lefts, rights = factors[0], factors[1], factors[2]
    for i in range(n):
        lefts[i] = drift * stencil[0, 0, i] + diffusion * stencil[1, 0, i] + scale * own[0, i]
        rights[i] = drift * stencil[0, 2, i] + diffusion * stencil[1, 2, i] + scale * own[2, i]
        pivots[i] = 1.0 - scale * (own[0, i] + own[1, i] + own[2, i]) + kill + rights[i] + lefts[i]
    middle, up, down = n // 2, 0.0, 0.0
    for i in range(middle):
        pivots[i] = pivot = 1.0 / (pivots[i] - lefts[i] * up)
        lefts[i], up = lefts[i] * pivot, rights[i] * pivot
        rights[i] = up
        j = n - 1 - i
        if j > middle:
            pivots[j] = pivot = 1.0 / (pivots[j] - rights[j] * down)
            rights[j], down = rights[j] * pivot, lefts[j] * pivot
            lefts[j] = down
    pivots[middle] = pivot = 1.0 / (pivots[middle] - lefts[middle] * up - rights[middle] * down)
    lefts[middle], rights[middle] = lefts[middle] * pivot, rights[middle] * pivot


@inlined
def _solve_row(factors: Floats, source: Floats, out: Floats) -> None:
    n, pivots, lefts, rights = len(source), factors[0], factors[1], factors[2]
    middle, below, above = n // 2, 0.0, 0.0
    for i in range(middle):
        out[i] = below = pivots[i] * source[i] + lefts[i] * below
        j = n - 1 - i
        if j > middle:
            out[j] = above = pivots[j] * source[j] + rights[j] * above
    out[middle] = below = above = pivots[middle] * source[middle] + lefts[middle] * below + rights[middle] * above
    for i in range(middle - 1, -1, -1):
        out[i] = below = out[i] + rights[i] * below
        j = n - 1 - i
        if j > middle:
            out[j] = above = out[j] + lefts[j] * above


@inlined
def _solve_across_rows(sizes: Ints, stencils: Floats, c: Floats, scale: float, u: Floats, ratio: Floats) -> None:
    """u = (I - scale F_axis)^-1 u for each axis after the first, a whole row at a time."""
    stride, n = 1, sizes[0]
    for axis in range(1, len(sizes)):
        size, d1, d2 = sizes[axis], stencils[axis, 0], stencils[axis, 1]
        for line in range(u.shape[0] // size):
            start, third = line // stride * stride * size + line % stride, 0.0
            for k in range(size):
                r = start + k * stride
                drift, diffusion = scale * c[DRIFT + axis, r], scale * c[DIFFUSION + axis, r]
                left, right = drift * d1[0, k] + diffusion * d2[0, k], drift * d1[2, k] + diffusion * d2[2, k]
                pivot = 1.0 / (1.0 + right + left * (1.0 - ratio[k]))
                ratio[k + 1], row = (right + left * third if k == 1 else right) * pivot, u[r]
                if k == 0:
                    third = left * pivot
                    for i in range(n):
                        row[i] *= pivot
                else:
                    before = u[r - stride]
                    for i in range(n):
                        row[i] = (row[i] + left * before[i]) * pivot
            for k in range(size - 2, -1, -1):
                row, after, pull = u[start + k * stride], u[start + (k + 1) * stride], ratio[k + 1]
                for i in range(n):
                    row[i] += pull * after[i]
            if third != 0.0:  # the first row's weight on the third: see `Mesh.stencils`
                row, after = u[start], u[start + 2 * stride]
                for i in range(n):
                    row[i] += third * after[i]
        stride *= size


@kernel(writes="values kept work")
def _march(
    sizes: Ints,
    stencils: Floats,
    own: Floats,
    target: Ints,
    shapes: Floats,
    weights: Floats,
    years: Floats,
    keep: Ints,
    values: Floats,
    kept: NDArray[np.float32],
    work: Floats,
) -> None:
    rows, n = values.shape
    c, cross, line_ratio = np.zeros((COEFFICIENTS, rows + BATCH)), np.zeros(n), np.zeros(stencils.shape[3] + 1)
    lanes = BATCH * (rows > 1)
    x, ratio, factors = np.zeros((n + 1, lanes)), np.zeros((n + 1, lanes)), np.empty((3, n))
    rhs, change = work[0], work[1]
    flat_values, flat_rhs, flat_change = values.reshape(-1), rhs.reshape(-1), change.reshape(-1)
    for step in range(len(years)):
        dt = years[step]
        for k in range(len(target)):
            c[target[k]] = 0.0
        for k in range(len(target)):
            coefficient, weight, pattern = c[target[k]], weights[step, k], shapes[k]
            for r in range(rows):
                coefficient[r] += weight * pattern[r]
        flat_rhs[:] = 0.0
        if rows == 1:
            _factorise_row(stencils[0], own, c, IMPLICIT * dt, factors)
        for stage in range(2):
            _add_operator(sizes, stencils, own, c, 0.5 * dt if stage else dt, change if stage else values, rhs, cross)
            if rows == 1:
                _solve_row(factors, flat_rhs, flat_change)
            else:
                _solve_along_rows(stencils[0], own, c, IMPLICIT * dt, rhs, change, x, ratio)
            _solve_across_rows(sizes, stencils, c, IMPLICIT * dt, change, line_ratio)
            for i in range(len(flat_values)):
                flat_values[i] += flat_change[i]
                flat_rhs[i] -= flat_change[i]
        if keep[step] >= 0:
            copy = kept[keep[step]].reshape(-1)
            for i in range(len(flat_values)):
                copy[i] = flat_values[i]
