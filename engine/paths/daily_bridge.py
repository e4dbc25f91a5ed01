"""The Gaussian factors on the days inside a step, given the step's two ends.

Days are filled in by bisection, each from draws keyed by the day, so a path's value on one day does not depend on
which other days are asked for. Each factor's own law is exact. Factors are joined by correlating their draws, which
is exact for equal mean reversions. Otherwise a correlation errs by up to 0.06 times their difference times the step.
"""

from dataclasses import dataclass

import numpy as np

from engine.models.factor import transition, unit_covariance
from engine.numerics.arrays import DAYS_PER_YEAR, Bools, Floats, Ints
from engine.numerics.jit import kernel
from engine.paths.brownian import Bisection
from engine.paths.counter import Stream, address, normal_pair

_TILE = 128  # paths at a time, so that a step's days stay in the cache
_CALENDAR_DAY = int(Stream.CALENDAR_DAY)


@dataclass(frozen=True)
class DailyBridge:
    """(u, U) at a node = weights [(u, U) at its left, (u, U) at its right, sigma z_1, sigma z_2]."""

    tree: Bisection
    weights: Floats  # (nodes, factors, 2, 6)

    @staticmethod
    def of(days: int, reversions: Floats) -> "DailyBridge":
        """With transitions F and noise covariances Q before (1) and after (2) a node, its covariance and mean are

        C = (Q1^-1 + F2' Q2^-1 F2)^-1,      C (Q1^-1 F1 left + F2' Q2^-1 right).
        """
        tree = Bisection.of(days)
        before, after = (gap[:, None] / DAYS_PER_YEAR for gap in (tree.point - tree.left, tree.right - tree.point))
        precision = np.linalg.inv(unit_covariance(reversions, before))
        onward = transition(reversions, after)
        pull = onward.swapaxes(-1, -2) @ np.linalg.inv(unit_covariance(reversions, after))
        covariance = np.linalg.inv(precision + pull @ onward)
        from_left = covariance @ precision @ transition(reversions, before)
        return DailyBridge(tree, np.concatenate([from_left, covariance @ pull, np.linalg.cholesky(covariance)], -1))

    def fill(
        self,
        first_day: int,
        ends: tuple[Floats, Floats],
        volatilities: Floats,
        root: Floats,
        seed: int,
        ids: Ints,
        slots: Ints,
        memory: Floats,
    ) -> None:
        """Write variable v on day first_day + d to memory[slots[d, v]], wherever that slot is not -1.

        Args:
            ends: the (2 factors, paths) states on the step's first and last day.
            root: (factors, factors) lower root of the correlation.
            slots: (days + 1, 2 factors); only the days inside the step are written.
        """
        tree, scaled_root = self.tree, volatilities[:, None] * root
        needed = (slots[:, 0 : 2 * len(root) : 2] >= 0) | (slots[:, 1 : 2 * len(root) : 2] >= 0)
        if needed[1:-1].any():
            nodes = np.stack([tree.point, tree.left, tree.right])
            _fill(nodes, self.weights, first_day, *ends, scaled_root, seed, ids, slots, needed, memory)


@kernel(writes="needed memory")
def _fill(
    nodes: Ints,
    weights: Floats,
    first_day: int,
    first: Floats,
    last: Floats,
    scaled_root: Floats,
    seed: int,
    ids: Ints,
    slots: Ints,
    needed: Bools,
    memory: Floats,
) -> None:
    factors, days = len(scaled_root), len(slots) - 1
    for k in range(nodes.shape[1] - 1, -1, -1):
        for i in range(factors):
            if needed[nodes[0, k], i]:
                needed[nodes[1, k], i] = needed[nodes[2, k], i] = True
    # Loops run over a whole tile, idle lanes too: with a fixed length they unroll, and need no checks.
    state, draws = np.zeros((days + 1, factors, 2, _TILE)), np.empty((factors, 2, _TILE))
    noise, tile_ids = np.empty((2, _TILE)), np.zeros(_TILE, np.int64)
    for begin in range(0, len(ids), _TILE):
        width = min(_TILE, len(ids) - begin)
        for p in range(width):
            tile_ids[p] = ids[begin + p]
        for v in range(2 * factors):
            for p in range(width):
                path = np.uint64(begin + p)
                state[0, v // 2, v % 2, p], state[days, v // 2, v % 2, p] = first[v, path], last[v, path]
        for k in range(nodes.shape[1]):
            day, left, right = nodes[0, k], nodes[1, k], nodes[2, k]
            drawn = 0
            for i in range(factors):
                if not needed[day, i]:
                    continue
                while drawn <= i:
                    key = address(seed, _CALENDAR_DAY, drawn, first_day + day)
                    for p in range(_TILE):
                        draws[drawn, 0, p], draws[drawn, 1, p] = normal_pair(key, tile_ids[p])
                    drawn += 1
                loading = scaled_root[i, 0]
                for p in range(_TILE):
                    noise[0, p], noise[1, p] = loading * draws[0, 0, p], loading * draws[0, 1, p]
                for j in range(1, i + 1):
                    loading = scaled_root[i, j]
                    for p in range(_TILE):
                        noise[0, p] += loading * draws[j, 0, p]
                        noise[1, p] += loading * draws[j, 1, p]
                for part in range(2):
                    w, slot = weights[k, i, part], slots[day, 2 * i + part]
                    w_0, w_1, w_2, w_3, w_4, w_5 = w[0], w[1], w[2], w[3], w[4], w[5]
                    for p in range(_TILE):
                        mean = w_0 * state[left, i, 0, p] + w_1 * state[left, i, 1, p]
                        mean = mean + w_2 * state[right, i, 0, p] + w_3 * state[right, i, 1, p]
                        state[day, i, part, p] = mean + w_4 * noise[0, p] + w_5 * noise[1, p]
                    for p in range(width if slot >= 0 else 0):
                        memory[slot, np.uint64(begin) + np.uint64(p)] = state[day, i, part, p]
