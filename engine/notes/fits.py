"""Regressions of what a note goes on to pay."""

import math
from typing import NamedTuple

import numpy as np

from engine.notes.features import Explained
from engine.numerics.arrays import Bools, Floats
from engine.regression.piecewise import Piecewise

_LAYERS, _PATHS_IN_LAYER, _PATHS_FOR_FEATURE = 5, 1500, 100
_DAMPING = 1000.0  # since under one factor the features nearly repeat each other


class Layers(NamedTuple):
    """A `Piecewise` for each band of the path's past. Few paths get few features."""

    edges: Floats
    fits: list[Piecewise]
    is_hedged: bool

    @staticmethod
    def fit(seen: Explained, increments: Floats, target: Floats, among: Bools) -> "Layers | None":
        """From (m, paths) increments and a (paths,) discounted target."""
        if not (paths := np.flatnonzero(among)).size:
            return None
        edges, count = np.zeros(0), min(len(paths) // _PATHS_IN_LAYER, _LAYERS)
        if seen.layer is not None and count > 1:
            ordered, kept, below = np.sort(seen.layer[paths]), list[float](), 0
            for edge in ordered[np.arange(1, count) * len(paths) // count]:
                if (place := int(ordered.searchsorted(edge))) - below >= _PATHS_IN_LAYER // 2:  # ties stay together
                    kept, below = [*kept, edge], place
            edges = np.array(kept)
        used = len(paths) // (len(edges) + 1) // _PATHS_FOR_FEATURE
        is_hedged, fits = bool(len(increments)) and used >= 4, []
        features = seen.features[: max(used, 1)] * bool(used)
        for band in _bands(seen, edges, among):
            own, bundles = increments[: len(increments) * is_hedged, band], round(math.sqrt(len(band)) / 16)
            fits.append(Piecewise.fit(features[:, band], own, target[band] / seen.numeraire[band], bundles, _DAMPING))
        return Layers(edges, fits, is_hedged)

    def value_and_hedge(self, seen: Explained, increments: Floats, among: Bools) -> Floats:
        """(2, paths) discounted; 0 for the paths that are not `among` those asked for."""
        found = np.zeros((2, len(among)))
        for fit, band in zip(self.fits, _bands(seen, self.edges, among), strict=True):
            own = increments[: len(increments) * self.is_hedged, band]
            found[:, band] = fit.value_and_hedge(seen.features[: fit.frames.shape[1], band], own)
        return found * seen.numeraire

    def value(self, seen: Explained, among: Bools) -> Floats:
        return self.value_and_hedge(seen, seen.features[:0], among)[0]


def _bands(seen: Explained, edges: Floats, among: Bools) -> list[np.ndarray]:
    if seen.layer is None or not len(edges):
        return [np.flatnonzero(among)]
    band = np.searchsorted(edges, seen.layer, side="right")
    return [np.flatnonzero(among & (band == number)) for number in range(len(edges) + 1)]
