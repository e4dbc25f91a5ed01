"""The one Black or normal volatility that gives a strip of options its price."""

import math

from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel

_LEAST, _MOST = 1e-3, 30.0  # of the volatility from which the search starts


@inlined
def _price_and_vega(forward: float, strike: float, deviation: float, lognormal: bool) -> tuple[float, float]:
    """Of the side that is out of the money; the vega is by the deviation's logarithm."""
    low, high, root_half = min(forward, strike), max(forward, strike), math.sqrt(0.5)
    if lognormal:
        d = math.log(low / high) / deviation + 0.5 * deviation
        price = 0.5 * (low * math.erfc(-d * root_half) - high * math.erfc((deviation - d) * root_half))
        return price, low * deviation * math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi)
    d = (low - high) / deviation
    vega = deviation * math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi)
    return vega + 0.5 * (low - high) * math.erfc(-d * root_half), vega


@kernel(writes="volatilities")
def imply(bounds: Ints, terms: Floats, lognormal: Ints, prices: Floats, volatilities: Floats) -> None:
    """Move (q,) volatilities s to where sum_k annuity_k time_value(forward_k, strike_k, s sqrt(years_k)) = price.

    Quote i has the rows bounds[i] to bounds[i + 1] of the (m, 4) terms: annuity, forward, strike, years. Newton's
    method runs in the logarithms of both, within a bracket whose end answers for a price that no volatility gives.
    """
    for i in range(len(prices)):
        x = math.log(volatilities[i])
        low, high = x + math.log(_LEAST), x + math.log(_MOST)
        for _ in range(60):
            price = vega = 0.0
            for k in range(bounds[i], bounds[i + 1]):
                deviation = math.exp(x) * math.sqrt(terms[k, 3])
                one, slope = _price_and_vega(terms[k, 1], terms[k, 2], deviation, lognormal[i] != 0)
                price, vega = price + terms[k, 0] * one, vega + terms[k, 0] * slope
            low, high = (low, x) if price >= prices[i] else (x, high)
            step = math.log(prices[i] / price) * price / vega if min(price, prices[i], vega) > 0.0 else math.inf
            if abs(step) < 1e-9:
                x += step
                break
            x = x + step if low < x + step < high else 0.5 * (low + high)
        volatilities[i] = math.exp(x) if prices[i] >= 0.0 else math.nan
