"""Piecewise Hull-White volatility from European swaptions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.models.factor import Factor, decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.black import time_value
from engine.numerics.roots import root
from engine.numerics.special import ndtr

LEAST_VOLATILITY, MOST_VOLATILITY = 1e-5, 1.0


@dataclass(frozen=True)
class SwaptionQuote:
    """An option on a payer swap, which is given as bonds: their maturities and values today."""

    expiry: int
    maturities: Ints
    values: Floats
    annuity: float
    forward: float
    strike: float
    volatility: float
    lognormal: bool

    def time_value(self, volatility: float) -> float:
        deviation = volatility * math.sqrt(self.expiry / DAYS_PER_YEAR)
        return self.annuity * time_value(self.forward, self.strike, deviation, lognormal=self.lognormal)

    def model_time_value(self, reversion: float, variance: float) -> float:
        """The same under Hull-White, by Jamshidian's argument, where the short rate has `variance` y at expiry.

        With s_i = G_i sqrt(y) the swap is worth sum_i v_i exp(-s_i z - s_i^2/2) for a normal z, and is 0 at z*;
        the payer is worth sum_i v_i N(-z* - s_i).
        """
        s = decay_integral(reversion, (self.maturities - self.expiry) / DAYS_PER_YEAR) * math.sqrt(variance)
        at_the_money = root(lambda z: float(self.values @ np.exp(-s * z - 0.5 * s * s)), -12.0, 12.0)
        side = 1.0 if self.strike >= self.forward else -1.0
        return side * float(self.values @ ndtr(-side * (at_the_money + s)))

    def model_volatility(self, factor: Factor) -> float:
        """What Hull-White implies for the quote."""
        price = self.model_time_value(factor.reversion, factor.covariance(np.array([self.expiry]))[0, 0, 0])
        return root(lambda volatility: self.time_value(volatility) - price, 1e-9, 10.0)


def fit_hull_white(reversion: float, quotes: Sequence[SwaptionQuote]) -> Factor:
    """A volatility for each gap between increasing expiries.

    A quote that needs less variance than earlier ones have left is missed, at LEAST_VOLATILITY.
    """
    variance, day, volatilities = 0.0, 0, []
    for quote in quotes:
        years = np.array((quote.expiry - day) / DAYS_PER_YEAR)
        carried = variance * math.exp(-2.0 * reversion * years)
        per_unit = float(decay_integral(2.0 * reversion, years))
        volatilities.append(_fit_last(quote, reversion, carried, per_unit))
        variance, day = carried + per_unit * volatilities[-1] ** 2, quote.expiry
    return Factor(reversion, np.array([quote.expiry for quote in quotes[:-1]], np.int64), np.array(volatilities))


def _fit_last(quote: SwaptionQuote, reversion: float, carried: float, per_unit: float) -> float:
    def price(sigma: float) -> float:
        return quote.model_time_value(reversion, carried + per_unit * sigma**2)

    market, high = quote.time_value(quote.volatility), 0.02
    while high < MOST_VOLATILITY and price(high) < market:
        high *= 2.0
    return root(lambda sigma: price(sigma) - market, LEAST_VOLATILITY, high)
