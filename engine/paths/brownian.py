"""Independent Brownian motions on the step grid, built by bisection so that the first Sobol dimensions matter most."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.paths.blocks import Block
from engine.paths.counter import Stream, counter_normals, path_ids
from engine.paths.sobol import DIMENSIONS, sobol_normals


@dataclass(frozen=True)
class Bisection:
    """Points 1 .. n - 1 of 0 .. n, coarse to fine, each with the two earlier points that enclose it."""

    point: Ints
    left: Ints
    right: Ints

    @staticmethod
    def of(n: int) -> "Bisection":
        nodes: list[tuple[int, int, int]] = []
        spans = [(0, n)]
        for left, right in spans:
            if right - left > 1:
                middle = (left + right) // 2
                nodes.append((middle, left, right))
                spans += [(left, middle), (middle, right)]
        return Bisection(*np.array(nodes, np.int64).reshape(-1, 3).T.copy())


class BrownianBridge:
    """Walks forward along the steps, keeping only the nodes that enclose the present one.

    Node k (0 is the last step's end) takes Sobol dimensions k drivers .. (k + 1) drivers - 1.
    """

    def __init__(self, step_days: Ints, drivers: int, block: Block) -> None:
        self._days, self._drivers, self._block = step_days, drivers, block
        self._ids = path_ids(block)
        tree = Bisection.of(len(step_days) - 1)
        self._nodes = {
            int(point): (k + 1, int(left), int(right))
            for k, (point, left, right) in enumerate(zip(tree.point, tree.left, tree.right, strict=True))
        }
        self._known: dict[int, Floats] = {}

    def increments(self, step: int) -> Floats:
        """(drivers, paths) standard normals: the moves from step_days[step] to the next, over their deviation."""
        move = self._at(step + 1) - self._at(step)
        # A later node's left neighbour is never before step + 1, or it would enclose that point and be known.
        self._known = {point: value for point, value in self._known.items() if point > step}
        return move / np.sqrt(self._days[step + 1] - self._days[step])

    def _at(self, point: int) -> Floats:
        """W(point), in days: from the enclosing nodes, (W_l (t_r - t) + W_r (t - t_l)) / (t_r - t_l) plus noise."""
        if point == 0:
            return np.zeros((self._drivers, self._block.paths))
        if point not in self._known:
            if point == len(self._days) - 1:
                self._known[point] = np.sqrt(self._days[point]) * self._normals(0)
            else:
                node, left, right = self._nodes[point]
                before, after = self._days[point] - self._days[left], self._days[right] - self._days[point]
                mean = (after * self._at(left) + before * self._at(right)) / (before + after)
                self._known[point] = mean + np.sqrt(before * after / (before + after)) * self._normals(node)
        return self._known[point]

    def _normals(self, node: int) -> Floats:
        normals = np.empty((self._drivers, self._block.paths))
        first = node * self._drivers
        even = min(max(DIMENSIONS - first, 0), self._drivers)
        if even:
            sobol_normals(self._block, first, normals[:even])
        if even < self._drivers:
            counter_normals(self._block.seed, int(Stream.BRIDGE_NODE), even, node, self._ids, normals[even:])
        return normals
