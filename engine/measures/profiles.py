"""Exposure measures on each date, kept by scramble so that every later figure has a standard error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.jit import kernel
from engine.paths.blocks import SCRAMBLES

MEANS = ("expected_value", "ee", "ene", "discounted_value", "discounted_ee", "discounted_ene")


@dataclass(frozen=True)
class Estimate:
    value: Floats
    error: Floats

    @staticmethod
    def of(by_scramble: Floats) -> "Estimate":
        """The mean over the last axis, of independent scrambles, and its standard error."""
        first = by_scramble[..., :1]
        spread = by_scramble - first  # so that a figure without noise has an error of exactly 0
        return Estimate(first[..., 0] + spread.mean(axis=-1), spread.std(axis=-1, ddof=1) / np.sqrt(SCRAMBLES))

    @staticmethod
    def by_date(parts: Sequence["Estimate"]) -> "Estimate":
        """(n, dates) estimates from (n,) ones for single dates, or from (n, some dates) ones."""
        return Estimate(np.column_stack([p.value for p in parts]), np.column_stack([p.error for p in parts]))


def exposure_means(discounted: Floats, discount: Floats) -> tuple[Floats, Floats]:
    """(sets, MEANS, SCRAMBLES) means and (sets, paths) max(V, 0), from (sets, paths) D V and (paths,) D."""
    shape = (len(discounted), SCRAMBLES, len(discount) // SCRAMBLES)
    means, exposure = np.empty((len(discounted), len(MEANS), SCRAMBLES)), np.empty(shape)
    _means(discounted.reshape(shape), (1.0 / discount).reshape(shape[1:]), means, exposure)
    if not np.isfinite(means).all():
        raise FloatingPointError("a value on the paths is not finite; check the size of the volatilities")
    return means, exposure.reshape(discounted.shape)


@kernel(writes="means exposure", reorders_sums=True)
def _means(discounted: Floats, account: Floats, means: Floats, exposure: Floats) -> None:
    sets, scrambles, points = discounted.shape
    for i in range(sets):
        for s in range(scrambles):
            value = above = below = today = today_above = today_below = 0.0
            for p in range(points):
                x, b = discounted[i, s, p], account[s, p]
                gain, loss = x if x > 0.0 else 0.0, -x if x < 0.0 else 0.0
                exposure[i, s, p] = gain * b
                value, above, below = value + x * b, above + gain * b, below + loss * b
                today, today_above, today_below = today + x, today_above + gain, today_below + loss
            for m, total in enumerate((value, above, below, today, today_above, today_below)):
                means[i, m, s] = total / points


def exposure_quantile(exposure: Floats, level: float) -> Estimate:
    """The quantile of each row of (n, paths) over all paths; its error is from the spread of the scrambles' own."""
    ordered = np.sort(exposure.reshape(len(exposure), SCRAMBLES, exposure.shape[1] // SCRAMBLES), axis=2)
    k, part = _rank(ordered.shape[2], level)
    by_scramble = ordered[..., k] + part * (ordered[..., k + 1] - ordered[..., k])
    k, part = _rank(exposure.shape[1], level)
    low, high = _merged_neighbours(ordered, k)
    return Estimate(low + part * (high - low), Estimate.of(by_scramble).error)


def _rank(n: int, level: float) -> tuple[int, float]:
    """Between which sample k of n and the next a quantile lies, and how far along.

    Sample k is placed at (k + 1/2)/n, where stratified points lie on average.
    """
    rank = min(max(level * n - 0.5, 0.0), n - 1.0)
    k = min(int(rank), n - 2)
    return k, rank - k


@kernel()
def _merged_neighbours(ordered: Floats, k: int) -> Floats:
    """(2, n) samples k and k + 1 of each (scrambles, points) entry of `ordered`, by merging its rows from the top."""
    n, scrambles, points = ordered.shape
    found, left = np.zeros((2, n)), np.empty(scrambles, np.int64)
    for i in range(n):
        left[:] = points
        for _ in range(scrambles * points - k):
            best, largest = 0, -np.inf
            for s in range(scrambles):
                if left[s] > 0 and ordered[i, s, left[s] - 1] > largest:
                    best, largest = s, ordered[i, s, left[s] - 1]
            left[best] -= 1
            found[0, i], found[1, i] = largest, found[0, i]
    return found
