"""Least squares within bundles of paths, on functions of the present state and on martingale increments."""

from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel

_LEAST_MEMBERS = 400
_RIDGE = 1e-6
_FARTHEST = 4.0  # deviations, past which a lesser feature counts as no further out


class Piecewise(NamedTuple):
    """Paths are bundled by the first of d features. In a bundle x is that feature, standardised, and y_j what it
    leaves unexplained of feature j. The value is a sum over 1, x, x^2, and each y_j, x y_j and y_j^2. Past the
    training paths it goes on linearly in x.

    The hedge is a sum over m increments with a conditional mean of 0, the first also times x and each y_j, and the
    second also times x.
    """

    edges: Floats  # (bundles - 1,)
    frames: Floats  # (bundles, d, 3): a centre, a slope in x, and 1 / deviation
    reach: Floats  # (bundles, 2) of x
    coefficients: Floats  # (bundles, 3 d and then the hedge's)

    @staticmethod
    def fit(features: Floats, increments: Floats, target: Floats, bundles: int, damping: float = 1.0) -> "Piecewise":
        """From (d, n) features, (m, n) increments and an (n,) target. The bundles of the tails are the smaller.

        `damping` is a factor on the ridge of the hedge's products with features.
        """
        n, lead = len(target), np.sort(features[0])
        shares = np.linspace(0.0, 1.0, max(min(bundles, n // (2 * _LEAST_MEMBERS)), 1) + 1)[1:-1]
        edges = np.unique(lead[(n * (shares - 0.08 * np.sin(2.0 * np.pi * shares))).astype(np.int64)])
        edges = edges[edges > lead[0]]
        bundle = np.searchsorted(edges, features[0], side="right").astype(np.uint8)
        order, bounds = np.argsort(bundle, kind="stable"), np.append(0, np.cumsum(np.bincount(bundle)))
        d, m, count = len(features), len(increments), len(edges) + 1
        design = np.empty((n, 3 * d + (m + d + 1 if m else 0) + 1))
        frames, reach = np.zeros((count, d, 3)), np.empty((count, 2))
        _design(features, increments, target, order, bounds, features.std(axis=1), frames, reach, design)
        gram = np.array([(rows := design[bounds[b] : bounds[b + 1]]).T @ rows for b in range(count)])
        normal, columns = gram[:, :-1, :-1], np.arange(design.shape[1] - 1)
        sizes = np.where(columns < 3 * d, normal[:, :1, 0] * (columns > 0), normal[:, columns, columns] + 1e-100)
        if m:  # or a feature that is constant but for rounding would get a vast weight in the hedge
            sizes[:, 3 * d + m + 1 : -1] = np.maximum(sizes[:, 3 * d + m + 1 : -1], 0.1 * sizes[:, 3 * d, None])
            sizes[:, 3 * d + m :] *= damping
        normal[:, columns, columns] += _RIDGE * sizes
        return Piecewise(edges, frames, reach, np.linalg.solve(normal, gram[:, :-1, -1:])[..., 0])

    def value(self, features: Floats) -> Floats:
        return self.value_and_hedge(features, features[:0])[0]

    def value_and_hedge(self, features: Floats, increments: Floats) -> Floats:
        """(2, n)."""
        out = np.empty((2, features.shape[1]))
        _evaluate(*self, features, increments, out)
        return out


@inlined
def _lesser(feature: float, frames: Floats, b: int, j: int, x: float) -> float:
    return min(max((feature - frames[b, j, 0] - frames[b, j, 1] * x) * frames[b, j, 2], -_FARTHEST), _FARTHEST)


@kernel(writes="frames reach design")
def _design(
    features: Floats,
    increments: Floats,
    target: Floats,
    order: Ints,
    bounds: Ints,
    spreads: Floats,
    frames: Floats,
    reach: Floats,
    design: Floats,
) -> None:
    """A row for each path, in `order`: the functions in the order of `Piecewise`, and then the target."""
    d, m = len(features), len(increments)
    for b in range(len(frames)):
        members = order[bounds[b] : bounds[b + 1]]
        lead = features[0][members]
        frames[b, 0, 0], frames[b, 0, 2] = lead.mean(), 1.0 / (lead.std() + 1e-9)
        lead = (lead - frames[b, 0, 0]) * frames[b, 0, 2]
        reach[b, 0], reach[b, 1] = lead.min(), lead.max()
        for j in range(1, d):
            y = features[j][members]
            centre = y.mean()
            slope = ((y - centre) * lead).mean()
            frames[b, j, 0], frames[b, j, 1] = centre, slope
            frames[b, j, 2] = 1.0 / ((y - slope * lead).std() + 0.01 * spreads[j] + 1e-9)
        for i in range(len(members)):
            p, row, x = members[i], bounds[b] + i, lead[i]
            design[row, 0], design[row, 1], design[row, 2], design[row, -1] = 1.0, x, x * x, target[p]
            for j in range(1, d):
                y_j = _lesser(features[j, p], frames, b, j, x)
                design[row, 3 * j], design[row, 3 * j + 1], design[row, 3 * j + 2] = y_j, x * y_j, y_j * y_j
            if m:
                for k in range(m):
                    design[row, 3 * d + k] = increments[k, p]
                design[row, 3 * d + m], design[row, 4 * d + m] = x * increments[0, p], x * increments[1, p]
                for j in range(1, d):
                    design[row, 3 * d + m + j] = design[row, 3 * j] * increments[0, p]


@kernel(writes="out")
def _evaluate(
    edges: Floats, frames: Floats, reach: Floats, c: Floats, features: Floats, increments: Floats, out: Floats
) -> None:
    d, m = len(features), len(increments)
    for p in range(features.shape[1]):
        b = 0
        for k in range(len(edges)):
            b += features[0, p] >= edges[k]
        free = (features[0, p] - frames[b, 0, 0]) * frames[b, 0, 2]
        x = min(max(free, reach[b, 0]), reach[b, 1])
        value, hedge = c[b, 0] + c[b, 1] * free + c[b, 2] * x * (2.0 * free - x), 0.0
        for j in range(1, d):
            y = _lesser(features[j, p], frames, b, j, free)
            value += y * (c[b, 3 * j] + c[b, 3 * j + 1] * x + c[b, 3 * j + 2] * y)
            if m:
                hedge += c[b, 3 * d + m + j] * y * increments[0, p]
        if m:
            hedge += x * (c[b, 3 * d + m] * increments[0, p] + c[b, 4 * d + m] * increments[1, p])
            for k in range(m):
                hedge += c[b, 3 * d + k] * increments[k, p]
        out[0, p], out[1, p] = value, hedge
