"""Lognormal options with early exercise and one barrier, by quadrature of exact transition densities."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
from scipy.signal import fftconvolve

from tests import jobs


def discounted_ee(flat, trade, days=(), nodes=8001):
    """Today's value of what is paid after day 0 and after each of `days`, under the best exercise.

    The density of paths that touch the barrier is the free density from the mirrored start (the method of images).
    An American holder who is in the money exercises as the barrier is touched.
    """
    end, style = (trade["end"] - jobs.AS_OF).days, trade["exercise"]
    american = style == "american"
    exercise = set(
        range(1, end + 1) if american else ((date.fromisoformat(d) - jobs.AS_OF).days for d in style.split())
    )
    direction, _, effect = trade.get("barrier_type", "").partition("_")
    centre, start = math.log(trade.get("barrier", flat.spot)), math.log(flat.spot)
    drift, years = flat.usd - flat.eur - 0.5 * flat.fx**2, end / 365
    x = np.linspace(-1.0, 1.0, nodes) * (abs(centre - start) + abs(drift) * years + 7.0 * flat.fx * math.sqrt(years))
    gain = (1.0 if trade["option_type"] == "call" else -1.0) * (np.exp(centre + x) - trade["strike"])
    inside, mirror = (x < 0.0 if direction == "up" else x > 0.0), np.exp(-2.0 * drift * x / flat.fx**2)

    def free(values, gap):
        deviation = flat.fx * math.sqrt(gap / 365)
        reach = min(int((9.0 * deviation + abs(drift) * gap / 365) / (x[1] - x[0])), nodes // 2)
        density = np.exp(-0.5 * ((x[nodes // 2 - reach : nodes // 2 + reach + 1] + drift * gap / 365) / deviation) ** 2)
        padded = np.pad(values, ((0, 0), (reach, reach)), "edge")
        return fftconvolve(padded, density[None] / density.sum(), "valid", axes=1)

    def untouched(values, gap):
        moved = free(values * inside, gap)
        return (moved - mirror * moved[:, ::-1]) * inside

    after = np.array([0, *days])[:, None]
    plain = gated = np.zeros((len(after), nodes))
    for later, earlier in pairwise(sorted(exercise | {0, *(day for day in days if day < end)}, reverse=True)):
        paid = gain * flat.discount(later) * (later > after)
        if later in exercise:
            plain = _exercised(plain, paid, gain * flat.discount(later))
            gated = _exercised(gated, paid, gain * flat.discount(later)) if effect == "out" else gated
        if effect == "in":
            gated = free(plain, later - earlier) + untouched(gated - plain, later - earlier)
        elif effect == "out":
            at_touch = np.maximum(paid[:, [nodes // 2]], 0.0) * american
            gated = at_touch + untouched(gated - at_touch, later - earlier)
        plain = free(plain, later - earlier)
    return trade["notional"] * np.array([np.interp(start - centre, x, row) for row in (gated if effect else plain)])


def _exercised(held, paid, gain):
    """A node at the boundary is exercised for the part of its cell that lies beyond it."""
    advantage = gain - np.maximum(held[0], 0.0) - 1e-12
    part = np.clip(0.5 + advantage / (np.abs(np.gradient(advantage)) + 1e-300), 0.0, 1.0)
    return held + part * (paid - held)
