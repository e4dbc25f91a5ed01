"""Discount and survival curves, and the market that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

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


class CreditCurves(dict[str, Credit]):
    """By name. It is pickled as a few long arrays, which takes a tenth of the time of thousands of short ones."""

    def __reduce__(self) -> tuple[Any, ...]:
        curves = [each.survival for each in self.values()]
        days = np.concatenate([np.zeros(0, np.int64), *(each.days for each in curves)])
        logs = np.concatenate([np.zeros(0), *(each.log_values for each in curves)])
        sizes, recoveries = [len(each.days) for each in curves], [each.recovery for each in self.values()]
        return _credit_curves, (list(self), sizes, days, logs, recoveries)


def _credit_curves(
    names: list[str], sizes: list[int], days: Ints, logs: Floats, recoveries: list[float]
) -> CreditCurves:
    curves = (Curve(days[first:stop], logs[first:stop]) for first, stop in pairwise(accumulate(sizes, initial=0)))
    return CreditCurves(zip(names, map(Credit, curves, recoveries), strict=True))


@dataclass(frozen=True)
class Market:
    discount: Mapping[str, Curve]  # by currency
    projection: Mapping[str, Curve]  # by index
    spot: Mapping[str, float]  # price of one unit in base currency
    smiles: Mapping[str, IndexSmiles] = field(default_factory=dict)  # by index, where coupons are replicated
    futures: Mapping[str, Futures] = field(default_factory=dict)  # by commodity
