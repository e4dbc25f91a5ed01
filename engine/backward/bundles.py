"""Piecewise quadratic surfaces over bundles of paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.numerics.arrays import Floats, Ints

_RIDGE = 1e-5  # for coordinates without spread
_LEAST_SCALE = 0.05  # of a coordinate's spread over all bundles


def quadratic_basis(z: Floats) -> Floats:
    """(..., functions, n) of (..., d, n): 1, each z_i, and each z_i z_j for i <= j."""
    i, j = np.triu_indices(z.shape[-2])
    return np.concatenate([np.ones_like(z[..., :1, :]), z, z[..., i, :] * z[..., j, :]], axis=-2)


def regress(basis: Floats, target: Floats, means: Floats | None = None) -> Floats:
    """(bundles, functions) least squares of (bundles, n) `target` on (bundles, functions, n) `basis`.

    If the basis has known (bundles, functions) `means`, the fit is held back in the direction in which the sample
    misses them. That is slight unless the sample lacks a heavy tail, into which the fit would then be extrapolated.
    """
    gram = basis @ basis.swapaxes(1, 2)
    if means is not None:
        missed = means - basis.mean(axis=2)
        gram += basis.shape[2] * missed[:, :, None] * missed[:, None, :]
    ridge = np.diag(np.append(0.0, np.full(gram.shape[1] - 1, _RIDGE * basis.shape[2])))
    return np.linalg.solve(gram + ridge, basis @ target[..., None])[..., 0]


def standardised(points: Floats) -> tuple[Floats, Floats]:
    """The (bundles, d, 1) centres and scales of (bundles, d, n) points.

    Where variances pile up at 0 a bundle has almost no spread. Scaled by that, its fit would explode close by.
    """
    least = _LEAST_SCALE * points.std(axis=(0, 2), keepdims=True) + 1e-9
    return points.mean(axis=2, keepdims=True), np.maximum(points.std(axis=2, keepdims=True), least)


@dataclass(frozen=True)
class Bundles:
    """Slabs along a first direction, each cut along a second. Each piece has its own quadratic."""

    directions: Floats  # (2, d)
    slab_edges: Floats  # (slabs + 1,), the first and last being the reach of the training paths
    cut_edges: Floats  # (slabs, cuts - 1)
    centres: Floats  # (bundles, d, 1), as are the scales
    scales: Floats
    coefficients: Floats  # (bundles, functions)

    @staticmethod
    def split(points: Floats, directions: Floats, slabs: int, cuts: int) -> tuple["Bundles", Ints]:
        """Bundles without coefficients yet, and the (bundles, n) members of each, from (d, bundles n) points."""
        lead, second = directions @ points
        members = np.argsort(lead, kind="stable").reshape(slabs, -1)
        slab_edges = np.append(lead[members[:, 0]], lead[members[-1, -1]])
        if cuts > 1:
            members = np.take_along_axis(members, np.argsort(second[members], axis=1, kind="stable"), axis=1)
        members = members.reshape(slabs * cuts, -1)
        cut_edges = second[members[:, 0]].reshape(slabs, cuts)[:, 1:]
        centres, scales = standardised(points[:, members].swapaxes(0, 1))
        return Bundles(directions, slab_edges, cut_edges, centres, scales, np.zeros(0)), members

    def basis(self, points: Floats) -> Floats:
        return quadratic_basis((points - self.centres) / self.scales)

    def fitted(self, points: Floats, values: Floats) -> "Bundles":
        """To (bundles, n) values at the members' (bundles, d, n) points."""
        return replace(self, coefficients=regress(self.basis(points), values))

    def __call__(self, points: Floats) -> tuple[Floats, int]:
        """(n,) values at (d, n) points, and how many lie past the training paths."""
        lead, second = (self.directions[:, :, None] * points).sum(axis=1)
        slab = np.searchsorted(self.slab_edges[1:-1], lead)
        bundle = slab * (self.cut_edges.shape[1] + 1) + (second[:, None] > self.cut_edges[slab]).sum(axis=1)
        z = (points - self.centres[bundle, :, 0].T) / self.scales[bundle, :, 0].T
        outside = (lead < self.slab_edges[0] - 1e-9) | (lead > self.slab_edges[-1] + 1e-9)
        return (quadratic_basis(z) * self.coefficients[bundle].T).sum(axis=0), int(outside.sum())

    @classmethod
    def bank(cls, surfaces: Sequence["Bundles"]) -> "BundleBank":
        return BundleBank(surfaces)


@dataclass(frozen=True)
class BundleBank:
    surfaces: Sequence[Bundles]

    def read(self, surfaces: Ints, rows: Ints, shifts: Floats, coordinates: Floats) -> tuple[Floats, int]:
        out, outside = np.empty((len(surfaces), coordinates.shape[1])), 0
        for job, number in enumerate(surfaces.tolist()):
            surface = self.surfaces[number]
            points = coordinates[rows[job, : surface.directions.shape[1]]]
            points[0] += shifts[job]
            out[job], count = surface(points)
            outside += count
        return out, outside
