"""Exposure measures on each date, kept by scramble so that every later figure has a standard error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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


def exposure_sums(net: Floats, initial: Floats | None, discount: Floats, scrambles: int) -> tuple[Floats, Floats]:
    """(n, MEANS, scrambles) sums and (n, paths) exposures, from (n, paths) D V and (paths,) D.

    The (2, n, paths) discounted `initial` margins come off the gain and off the loss.
    """
    shape = (len(net), scrambles, len(discount) // scrambles)
    sums, exposure = np.empty((len(net), len(MEANS), scrambles)), np.empty(shape)
    margins = np.zeros((2, 1, *shape[1:])) if initial is None else initial.reshape(2, *shape)
    _sums(net.reshape(shape), margins, (1.0 / discount).reshape(shape[1:]), sums, exposure)
    if not np.isfinite(sums).all():
        raise FloatingPointError("a value on the paths is not finite; check the size of the volatilities")
    return sums, exposure.reshape(net.shape)


@kernel(writes="sums exposure", reorders_sums=True)
def _sums(net: Floats, margins: Floats, account: Floats, sums: Floats, exposure: Floats) -> None:
    sets, scrambles, points = net.shape
    for i in range(sets):
        for s in range(scrambles):
            value = above = below = today = today_above = today_below = 0.0
            received, posted = margins[0, i % margins.shape[1], s], margins[1, i % margins.shape[1], s]
            for p in range(points):
                x, b = net[i, s, p], account[s, p]
                gain, loss = x - received[p], -x - posted[p]
                gain, loss = gain if gain > 0.0 else 0.0, loss if loss > 0.0 else 0.0
                exposure[i, s, p] = gain * b
                value, above, below = value + x * b, above + gain * b, below + loss * b
                today, today_above, today_below = today + x, today_above + gain, today_below + loss
            for m, total in enumerate((value, above, below, today, today_above, today_below)):
                sums[i, m, s] = total


class Tails(NamedTuple):
    """Arrays begin (n, figures): the PFE, and then a quantile and an expected shortfall for each further level."""

    value: Floats
    by_scramble: Floats  # each scramble's own, whose spread is the error

    @staticmethod
    def of(exposure: Floats, level: float, further: Sequence[float]) -> "Tails":
        """From (n, paths). The shortfall is q + E[max(X - q, 0)] / (1 - level), at the quantile q of all paths."""
        ordered = np.sort(exposure.reshape(len(exposure), SCRAMBLES, exposure.shape[1] // SCRAMBLES), axis=2)
        figures = [_quantile(ordered, level)]
        for each in further:
            figures.append(_quantile(ordered, each))
            quantile = figures[-1][0][:, None]
            shortfall = quantile + np.maximum(ordered - quantile[..., None], 0.0).mean(axis=2) / (1.0 - each)
            figures.append((Estimate.of(shortfall).value, shortfall))
        return Tails(*(np.stack(part, axis=1) for part in zip(*figures, strict=True)))

    @staticmethod
    def by_date(parts: Sequence["Tails"]) -> "Tails":
        """(n, figures, dates) from those of single dates, or of some dates."""
        shaped = [(np.atleast_3d(v), s if s.ndim == 4 else s[:, :, None]) for v, s in parts]
        return Tails(*(np.concatenate(part, axis=2) for part in zip(*shaped, strict=True)))

    def estimate(self, figure: int) -> Estimate:
        return Estimate(self.value[:, figure], Estimate.of(self.by_scramble[:, figure]).error)


def _quantile(ordered: Floats, level: float) -> tuple[Floats, Floats]:
    """(n,) over all paths and (n, SCRAMBLES) of each scramble, from (n, SCRAMBLES, points) sorted samples."""
    k, part = _rank(ordered.shape[2], level)
    by_scramble = ordered[..., k] + part * (ordered[..., k + 1] - ordered[..., k])
    k, part = _rank(SCRAMBLES * ordered.shape[2], level)
    low, high = _merged_neighbours(ordered, k)
    return low + part * (high - low), by_scramble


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
