"""Black's formula on a forward of 1 and its inverse, and the prices of quoted options."""

import math

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.roots import bisect
from engine.numerics.special import ndtr


def black(strike: Floats, deviation: Floats, side: Floats | float) -> Floats:
    """side (N(side d) - strike N(side (d - deviation))), with side 1 for a call and -1 for a put."""
    d = -np.log(strike) / deviation + 0.5 * deviation
    return side * (ndtr(side * d) - strike * ndtr(side * (d - deviation)))


def time_value(forward: float, strike: float, deviation: float, *, lognormal: bool) -> float:
    """The price of the out-of-the-money side by Black's or Bachelier's formula."""
    if lognormal:
        low, high = sorted((forward, strike))
        d = math.log(low / high) / deviation
        return float(low * ndtr(d + 0.5 * deviation) - high * ndtr(d - 0.5 * deviation))
    d = -abs(forward - strike) / deviation
    return deviation * float(d * ndtr(d) + math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi))


def implied_deviation(strike: Floats, time_value: Floats) -> Floats:
    """Volatility times the root of time, from the price of whichever of call and put is out of the money."""
    side = np.where(strike >= 1.0, 1.0, -1.0)
    low, high = np.full(len(strike), 1e-6), np.full(len(strike), 8.0)
    return bisect(lambda deviation: black(strike, deviation, side) - time_value, low, high, 45)
