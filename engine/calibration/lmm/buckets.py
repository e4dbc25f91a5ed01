"""Dials of the market model for its vegas, by the hybrid method of Andersen and Piterbarg (2010, 26.3.4)."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from engine.calibration.dials import STEP, Dials
from engine.calibration.lmm.targets import Targets
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import Floats

_SKEW_STEP = 0.05
_CUTOFF = 2e-3  # smiles that the tenor structure can hardly tell apart share their vega


def bucket_dials(model: SlvLmm, targets: Targets, free: Set[str]) -> Dials:
    """For each smile a scaling of the loadings in its bucket and a shift of their skews; and the vol of variance.

    These leave the forwards' correlations at each time as they are. Each expiry of CMS spread quotes adds a scaling of
    all factors but the first, since the expiry before, that leaves the volatilities as they are.
    """
    buckets, strikes = _buckets(targets), np.bincount(targets.smile)
    levels, tilts = buckets[: len(buckets) * ("volatility" in free)], buckets[(strikes > 1) & ("skew" in free)]
    has_eta = "vol_of_variance" in free and model.vol_of_variance > 0.0
    expiries = targets.spreads.expiries
    until = np.minimum(np.searchsorted(expiries, model.tenor_days[:-1] + 7), len(expiries) - 1)

    def turned(steps: Floats) -> SlvLmm:
        level, tilt, eta, apart = np.split(steps, np.cumsum([len(levels), len(tilts), has_eta]))
        loadings = _decorrelated(model.loadings, 1.0 + STEP * apart[until]) if apart.any() else model.loadings
        return replace(
            model,
            loadings=loadings * (1.0 + STEP * np.einsum("s,sin->in", level, levels))[:, :, None],
            skews=model.skews + _SKEW_STEP * np.einsum("s,sin->in", tilt, tilts),
            vol_of_variance=model.vol_of_variance * (1.0 + STEP * float(eta.sum())),
        )

    weights = np.append(targets.weights, targets.spreads.weights)
    return Dials(len(levels) + len(tilts) + has_eta + len(expiries), turned, weights, cutoff=_CUTOFF)


def _decorrelated(loadings: Floats, scales: Floats) -> Floats:
    """By (periods,) scales."""
    scaled = np.concatenate([loadings[:, :, :1], loadings[:, :, 1:] * scales[:, None, None]], axis=2)
    return scaled * (np.linalg.norm(loadings, axis=2) / (np.linalg.norm(scaled, axis=2) + 1e-300))[:, :, None]


def _buckets(targets: Targets) -> Floats:
    """(smiles, periods, forwards) shares that add up to 1 over the smiles, so that they span a parallel move.

    A forward in a period is shared by the smiles whose prices depend on it, or else goes with the nearest that is.
    """
    from scipy.ndimage import distance_transform_edt  # slow to import

    days = targets.tenor_days
    reach = np.zeros((targets.smiles, len(days) - 1, len(days) - 1))
    for smile, rate in np.unique(np.column_stack([targets.smile[targets.quote], targets.rate]), axis=0):
        bonds = np.abs(targets.numerators[rate]) + np.abs(targets.denominators[rate])
        nodes = np.flatnonzero(bonds > 0.05 * np.abs(targets.denominators[rate]).max())
        periods = max(np.searchsorted(days, targets.expiries[rate] - 7), 1)
        reach[smile, :periods, min(nodes[0], nodes[-1] - 1) : nodes[-1]] = 1.0
    nearest = distance_transform_edt(~reach.any(axis=0), return_distances=False, return_indices=True)
    filled = reach[:, nearest[0], nearest[1]]
    return filled / filled.sum(axis=0)
