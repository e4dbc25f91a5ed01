"""Stretched meshes, their difference stencils, and interpolation between them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Mesh:
    """Nodes centre + scale sinh(s) for evenly spaced s: even within `scale` of the centre, and wider beyond."""

    low: float
    high: float
    centre: float
    scale: float
    cells: int
    logarithmic: bool = False  # of a price, so that values far out are linear in its exponential
    bounded: bool = False  # values level off above it, where exp(y) would magnify any slope that is left

    def refined(self, factor: int) -> "Mesh":
        return replace(self, cells=self.cells * factor)

    @property
    def first(self) -> float:
        return math.asinh((self.low - self.centre) / self.scale)

    @property
    def spacing(self) -> float:
        return (math.asinh((self.high - self.centre) / self.scale) - self.first) / self.cells

    def nodes(self) -> Floats:
        nodes = self.centre + self.scale * np.sinh(self.first + self.spacing * np.arange(self.cells + 1))
        nodes[0], nodes[-1] = self.low, self.high
        return nodes

    def stencils(self) -> Floats:
        """(2, 3, nodes) weights of the left, own and right value in the first and the second derivative.

        They are exact for 1, y and y^2, or for 1, y and exp(y) on a logarithmic mesh, so that a forward is priced
        exactly. At each end the solution is taken as linear, in y or in exp(y), except where the end is a
        variance of 0. There the equation holds with a one-sided derivative, whose "left" weight is for the third node.
        """
        gaps = np.diff(self.nodes())
        left, right, stencils = gaps[:-1], gaps[1:], np.zeros((2, 3, self.cells + 1))
        if self.logarithmic:
            bend_left, bend_right = np.expm1(-left) + left, np.expm1(right) - right
            ends = -1.0 / math.expm1(-gaps[-1]), 1.0 / math.expm1(gaps[0])
        else:
            bend_left, bend_right, ends = 0.5 * left**2, 0.5 * right**2, (1.0 / gaps[-1], 1.0 / gaps[0])
        size = left * bend_right + right * bend_left
        stencils[0, 0, 1:-1], stencils[0, 2, 1:-1] = -bend_right / size, bend_left / size
        stencils[1, 0, 1:-1], stencils[1, 2, 1:-1] = right / size, left / size
        stencils[: 1 + self.logarithmic, 0, -1], stencils[: 1 + self.logarithmic, 2, 0] = -ends[0], ends[1]
        if self.low == self.centre == 0.0 and not self.logarithmic:
            near, far = gaps[0], gaps[0] + gaps[1]
            stencils[0, 0, 0], stencils[0, 2, 0] = -near / (far * gaps[1]), far / (near * gaps[1])
        stencils[:, 1] = -stencils[:, 0] - stencils[:, 2]
        return stencils

    def interpolation(self, points: Floats) -> Floats:
        """(points, nodes) weights of cubic interpolation in s; a point past an end takes that end's value.

        On a logarithmic mesh they are made exact for exp(y), or a forward would take a wrong slope past the end.
        """
        (place, first, cubics), weights = self._cubics(points), np.zeros((len(points), self.cells + 1))
        for k, weight in enumerate(cubics):
            weights[np.arange(len(place)), first + k] = weight
        if self.logarithmic:
            prices, left = np.exp(self.nodes()), np.minimum(place.astype(np.int64), self.cells - 1)
            missing = (np.exp(np.clip(points, self.low, self.high)) - weights @ prices) / np.diff(prices)[left]
            weights[np.arange(len(place)), left] -= missing
            weights[np.arange(len(place)), left + 1] += missing
        return weights

    def read(self, values: Floats, points: Floats) -> Floats:
        """(k, m, n) from (k, nodes, n) values on a mesh that is not logarithmic, each column at its (m, n) points."""
        (_, first, cubics), columns = self._cubics(points), np.arange(values.shape[2])
        return np.sum([weight * values[:, first + k, columns] for k, weight in enumerate(cubics)], axis=0)

    def _cubics(self, points: Floats) -> tuple[Floats, Ints, list[Floats]]:
        """Each point's place in cells, the first of its four nodes, and their weights."""
        place = np.clip((np.arcsinh((points - self.centre) / self.scale) - self.first) / self.spacing, 0, self.cells)
        first = np.clip(place.astype(np.int64) - 1, 0, self.cells - 3)
        t = place - first
        cubics: list[Floats] = [
            (t - 1) * (t - 2) * (3 - t) / 6,
            t * (t - 2) * (t - 3) / 2,
            t * (t - 1) * (3 - t) / 2,
            t * (t - 1) * (t - 2) / 6,
        ]
        return place, first, cubics
