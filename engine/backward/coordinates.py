"""The few quantities on a path that an option's value is read from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.heston import Heston
from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import currency_code

MOST_COORDINATES = 7


class Axis(NamedTuple):
    """A coordinate: a log "spot" or "forward" of `currency` in `other`, a "variance", or the level of "rates".

    Options with the same axis share its readings.
    """

    kind: str
    currency: str
    other: str = ""
    maturity: int = 0  # of a forward


@dataclass(frozen=True)
class Coordinates:
    """Prices are W(t, y) times a numeraire in the currency of payment: Y(t, T) if the first axis is a forward for T,
    else Y(t, t). Today's discount curve is therefore in the payoff.
    """

    model: CrossAssetModel
    market: Market
    axes: Sequence[Axis]

    @property
    def currency(self) -> str:
        return self.axes[0].other or self.axes[0].currency

    @cached_property
    def start(self) -> Floats:
        return np.array([self.reading(axis, np.zeros(1, np.int64)).constant[0] for axis in self.axes])

    def heston(self, currency: str) -> Heston:
        fx = self.model.fx[currency]
        assert isinstance(fx, Heston)
        return fx

    def reading(self, axis: Axis, days: Ints) -> Affine:
        """A coordinate on the paths. A forward is over today's forward, and so starts from 0."""
        if axis.kind == "forward":
            return self.model.log_forward(axis.currency, axis.other, days, np.full(len(days), axis.maturity))
        if axis.kind == "spot":
            return self.model.log_forward(axis.currency, axis.other, days, days) + Affine.of(self.log_carry(days))
        level = self.model.level(axis.kind, axis.currency)
        start = np.full(len(days), self.heston(axis.currency).v0 if axis.kind == "variance" else 0.0)
        return Affine.of(start, days, *([(level, 1.0)] if level >= 0 else []))

    def series(self, axis: Axis) -> Callable[[Ints], Affine]:
        return partial(self.reading, axis)

    @property
    def numeraire(self) -> tuple[str, int]:
        """Its name: the currency, and the bond's maturity or 0."""
        return self.currency, self.axes[0].maturity

    def log_numeraire(self, days: Ints) -> Affine:
        maturities = np.maximum(days, self.axes[0].maturity)
        return self.model.log_bond(np.full(len(days), currency_code(self.currency)), days, maturities)

    def dividend_days(self) -> Ints:
        """On which the spot of an asset falls at once. They are the pillars of its curve that follow another."""
        if self.axes[0].kind != "spot" or (name := self.axes[0].currency) not in self.model.assets:
            return np.zeros(0, np.int64)
        pillars = self.market.discount[name].days
        return pillars[np.diff(pillars, prepend=0) == 1]

    def log_carry(self, days: Ints | Floats) -> Floats:
        """log of today's forwards of the pair."""
        first, second, market = self.axes[0].currency, self.currency, self.market
        spot = math.log(market.spot[first] / market.spot[second])
        return spot + market.discount[first].log(days) - market.discount[second].log(days)
