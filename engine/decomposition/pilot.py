"""A short simulation of a netting set beside its terms, which chooses them and measures what they miss."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.decomposition.expansion import Expansion, all_terms, factors_of
from engine.decomposition.factors import Factors, Sample
from engine.decomposition.parts import Part
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES

PILOT_PATHS = 4096
NEGLIGIBLE = 3e-4  # a term's root mean square on the paths, over the exposure
_CANDIDATES, _CHOOSING_DATES = 6, 10
_RIDGE = 0.01
_LARGEST_RATIO = 1e9  # beyond it, what is left is rounding
_SIDES = np.array([1.0, -1.0])[:, None, None]


@dataclass(frozen=True)
class Pilot:
    """Measures are in the order: undiscounted and discounted; gain and loss."""

    expansion: Expansion
    skipped: int  # terms
    weights: Floats  # (dates, 2, terms) of the terms' gains, and of their losses, in the control variate
    missed: Floats  # (2, 2, dates, SCRAMBLES) the exposure less the sum of the terms
    truncation: float  # the relative L2 norm of that, for the worst measure
    sizes: Floats  # (2, 2) what it is relative to
    variance_ratio: float  # of one path's discounted gain, without the control variate and with it


def run_pilot(
    factors: Factors, parts: Sequence[Part], values: Floats, sample: Sample, order: int, base: int | None
) -> Pilot:
    """From the set's (dates, paths) undiscounted `values` on all dates. The base is chosen unless it is given."""
    own, exposure = factors_of(factors, parts), np.maximum(_SIDES * values, 0.0)
    sizes = _sizes(_measures(exposure, sample.discount).mean(axis=-1))
    if base is None:
        base = _best_base(factors, parts, exposure[0], sample, order)
    whole = Expansion(factors, parts, all_terms(base, own, order)).centred(sample)
    expansion = _without_negligible(whole, sample, NEGLIGIBLE * sizes[1].min() if len(own) > 3 else 0.0)
    by_order = (
        np.array([[len(term) == size for term in expansion.terms] for size in range(1, 4)]) @ expansion.contributions
    )
    weights, missed = np.zeros((len(values), 2, len(expansion.terms))), np.empty((2, 2, len(values), SCRAMBLES))
    variances = np.zeros(2)
    for places, terms in expansion.on_paths(sample):
        discount = sample.discount[places]
        orders = np.array([np.tensordot(by_order, np.maximum(side * terms, 0.0), 1) for side in (1.0, -1.0)])
        gaps = _measures(exposure[:, places] - orders.sum(axis=1), discount)
        missed[:, :, places] = gaps.reshape(2, 2, len(places), SCRAMBLES, -1).mean(axis=-1)
        slopes = [_slopes(discount * exposure[side, places], discount * orders[side]) for side in range(2)]
        weights[places] = np.stack(slopes, axis=1) @ by_order
        left = exposure[0, places] - np.einsum("do,odp->dp", slopes[0], orders[0])
        variances += (discount * np.array([exposure[0, places], left])).var(axis=-1).sum(axis=1)
    truncation = float((np.linalg.norm(error_of(missed), axis=-1) / sizes).max())
    ratio = min(float((variances[0] + 1e-100) / (variances[1] + 1e-100)), _LARGEST_RATIO)
    return Pilot(expansion, len(whole.terms) - len(expansion.terms), weights, missed, truncation, sizes, ratio)


def error_of(missed: Floats) -> Floats:
    """The root mean square of a bias, from its estimates on the scrambles along the last axis."""
    return np.sqrt(missed.mean(axis=-1) ** 2 + missed.var(axis=-1, ddof=1) / SCRAMBLES)


def _measures(sides: Floats, discount: Floats) -> Floats:
    return np.array([sides, sides * discount])


def _sizes(profiles: Floats) -> Floats:
    """(2, 2) norms of (2, 2, dates) profiles. A side that is all but nothing is measured against the other."""
    norms = np.linalg.norm(profiles, axis=-1)
    return np.maximum(norms, norms.sum(axis=1, keepdims=True) * [0.01, 0.1]) + 1e-100


def _best_base(factors: Factors, parts: Sequence[Part], gains: Floats, sample: Sample, order: int) -> int:
    """The one that misses least of the gain, in the mean and to a lesser degree on each path.

    It is sought among those that explain most by themselves, which also settles a tie.
    """
    own, alive = factors_of(factors, parts), np.union1d(np.flatnonzero(gains.std(axis=1)), [1])
    places = alive[np.unique(np.linspace(0, len(alive) - 1, _CHOOSING_DATES).round().astype(np.int64))]
    some, gains = sample.on(places), gains[places]

    def misses(base: int, order: int) -> float:
        expansion, total = Expansion(factors, parts, all_terms(base, own, order)).centred(some), 0.0
        weights = expansion.contributions.sum(axis=0)
        for rows, terms in expansion.on_paths(some):
            gaps = some.discount[rows] * (gains[rows] - np.tensordot(weights, np.maximum(terms, 0.0), 1))
            total += float((gaps.mean(axis=1) ** 2 + 0.01 * gaps.var(axis=1)).sum())
        return total

    alone = {base: misses(base, 0) for base in own if not factors.is_variance(base)}
    candidates = sorted(alone, key=alone.__getitem__)[: _CANDIDATES if order and len(own) > order + 1 else 1]
    return min(candidates, key=lambda base: misses(base, order) + 1e-6 * alone[base])


def _without_negligible(expansion: Expansion, sample: Sample, least: float) -> Expansion:
    squares = np.zeros(len(expansion.terms))
    for places, terms in expansion.on_paths(sample):
        flat = (terms * sample.discount[places]).reshape(len(terms), -1)
        gains, sums = expansion.contributions @ np.maximum(flat, 0.0), expansion.contributions @ flat
        squares += np.maximum((gains**2).sum(axis=1), ((gains - sums) ** 2).sum(axis=1)) / terms.shape[2]
    large = [term for term, size in zip(expansion.terms, np.sqrt(squares), strict=True) if size > least]
    needed = {own for term in (expansion.terms[0], *large) for own in all_terms(expansion.base, term, 2)}
    return replace(expansion, terms=[term for term in expansion.terms if term in needed])


def _slopes(target: Floats, orders: Floats) -> Floats:
    """(dates, 3) coefficients of a (dates, paths) target on the (3, dates, paths) sums of each order's contributions.

    Where the decomposition is poor its sum can be noisier than the target. A ridge holds the three near their common
    coefficient, since in a tail only a few paths set them.
    """
    centred = orders - orders.mean(axis=-1, keepdims=True)
    gram, moments = np.einsum("adp,bdp->dab", centred, centred), np.einsum("adp,dp->da", centred, target)
    common = np.clip(moments.sum(axis=1) / (gram.sum(axis=(1, 2)) + 1e-100), 0.0, 1.5)[:, None]
    ridge = _RIDGE * np.einsum("daa->da", gram) + 1e-6 * np.einsum("daa->d", gram)[:, None] + 1e-100
    pulled = np.linalg.solve(gram + ridge[:, :, None] * np.eye(3), (moments + ridge * common)[:, :, None])
    return np.clip(pulled[:, :, 0], -1.0, 2.0)
