"""Strikes from the deltas by which FX volatilities are quoted. Strikes are over the forward."""

import math
from dataclasses import dataclass

import numpy as np

from engine.numerics.black import black
from engine.numerics.roots import root
from engine.numerics.special import ndtr, ndtri


@dataclass(frozen=True)
class DeltaConvention:
    """For one expiry. A deviation is a volatility times the root of the time to it."""

    scale: float  # the first currency's discount factor for a spot delta, and 1 for a forward delta
    premium_adjusted: bool
    delta_neutral: bool  # at the money; otherwise that is the forward

    def at_the_money(self, deviation: float) -> float:
        return math.exp((-0.5 if self.premium_adjusted else 0.5) * deviation**2 * self.delta_neutral)

    def strike(self, delta: float, side: float, deviation: float) -> float:
        """Where |delta| = scale N(side d1), or scale K N(side d2) if premium-adjusted. NaN if there is no such K."""
        plain = deviation * (0.5 * deviation - side * float(ndtri(delta / self.scale)))
        if not self.premium_adjusted or not math.isfinite(plain):
            return math.exp(plain) if math.isfinite(plain) else math.nan

        def excess(log_strike: float) -> float:
            d2 = -log_strike / deviation - 0.5 * deviation
            return side * (delta - self.scale * math.exp(log_strike) * float(ndtr(side * d2)))

        # A premium-adjusted call delta rises and then falls with the strike; the market means the falling side.
        peak = root(
            lambda d2: deviation * float(ndtr(d2)) - math.exp(-0.5 * d2 * d2) / math.sqrt(2 * math.pi), -deviation, 9.0
        )
        low = -deviation * (peak + 0.5 * deviation) if side > 0.0 else plain - 10.0 * deviation
        return math.exp(root(excess, low, plain)) if excess(low) <= 0.0 else math.nan

    def smile_butterfly(self, delta: float, at_the_money: float, reversal: float, strangle: float) -> float:
        """The butterfly of the smile that prices a broker's strangle; all three are deviations.

        That strangle is struck and priced at one deviation, at_the_money + strangle. The smile is taken as a
        parabola in log strike through its three points.
        """
        sides, flat = np.array([-1.0, 1.0]), at_the_money + strangle
        strikes = np.array([self.strike(delta, side, flat) for side in sides])
        price = black(strikes, np.full(2, flat), sides).sum()

        def excess(butterfly: float) -> float:
            wings = at_the_money + butterfly + 0.5 * sides * reversal
            points = [
                self.strike(delta, -1.0, wings[0]),
                self.at_the_money(at_the_money),
                self.strike(delta, 1.0, wings[1]),
            ]
            smile = np.polyfit(np.log(points), [wings[0], at_the_money, wings[1]], 2)
            return float(black(strikes, np.polyval(smile, np.log(strikes)), sides).sum() - price)

        return root(excess, strangle - 0.1 * at_the_money, strangle + 0.3 * at_the_money)
