"""Discount and survival curves, and the market that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.market.commodities import Futures
from engine.market.smiles import IndexSmiles
from engine.numerics.arrays import Floats, Ints, by_day


@dataclass(frozen=True)
class Curve:
    """Discount factors or survival probabilities: 1 today, log-linear between pillars, last forward held flat."""

    days: Ints  # (n,) increasing and positive
    log_values: Floats  # (n,)

    def log(self, days: Ints | Floats) -> Floats:
        return by_day(self._log, days)

    def _log(self, days: Ints | Floats) -> Floats:
        pillars, values = np.append(0, self.days), np.append(0.0, self.log_values)
        slope = (values[-1] - values[-2]) / (pillars[-1] - pillars[-2])
        return np.interp(days, pillars, values) + slope * np.maximum(days - pillars[-1], 0)

    def __call__(self, days: Ints) -> Floats:
        return np.exp(self.log(days))


@dataclass(frozen=True)
class Credit:
    survival: Curve
    recovery: float


@dataclass(frozen=True)
class Market:
    discount: Mapping[str, Curve]  # by currency
    projection: Mapping[str, Curve]  # by index
    spot: Mapping[str, float]  # price of one unit in base currency
    smiles: Mapping[str, IndexSmiles] = field(default_factory=dict)  # by index, where coupons are replicated
    futures: Mapping[str, Futures] = field(default_factory=dict)  # by commodity
