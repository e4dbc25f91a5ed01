"""Quoted options on the spread between two swap rates."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from engine.calibration.lmm.quoted_volatility import imply
from engine.market.swap_rates import Rate
from engine.numerics.arrays import Floats


class JointLaw(Protocol):
    """Of two rates on their fixing day, in the measure of a day of payment."""

    @property
    def means(self) -> Floats: ...

    def call(self, gearings: Sequence[float], strike: float) -> float:
        """E[(g1 S1 + g2 S2 - strike)+]; neither gearing is 0."""


class SpreadQuote(NamedTuple):
    """Of one fixing, paid when its swaps start. The volatility is normal, about the mean with its convexity."""

    rates: tuple[Rate, Rate]
    strike: float
    is_relative: bool  # whether the strike counts from that mean
    volatility: float
    weight: float = 1.0


def implied_volatilities(law: JointLaw, quotes: Sequence[SpreadQuote]) -> Floats:
    """(quotes,) of one smile."""
    mean, terms, prices = float(law.means @ [1.0, -1.0]), [], []
    for quote in quotes:
        strike = quote.strike + mean * quote.is_relative
        side = 1.0 if strike >= mean else -1.0
        prices.append(max(law.call((side, -side), side * strike), 0.0))
        terms.append((1.0, mean, strike, quote.rates[0].years))
    found = np.array([quote.volatility for quote in quotes])
    imply(np.arange(len(quotes) + 1), np.array(terms), np.zeros(len(quotes), np.int64), np.array(prices), found)
    return found
