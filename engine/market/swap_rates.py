"""Swap and forward rates as ratios of bonds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.models.tenor_bonds import on_nodes
from engine.numerics.arrays import Floats, Ints

Bonds = tuple[Ints, Floats]  # maturities, and values today


@dataclass(frozen=True, eq=False)
class Rate:
    """`numerator` over `denominator`, plus a constant."""

    expiry: int
    years: float  # over which a quoted volatility counts
    forward: float
    annuity: float
    numerator: Bonds
    denominator: Bonds

    @property
    def bonds(self) -> tuple[Bonds, Bonds]:
        return self.numerator, self.denominator

    @property
    def start(self) -> int:
        return int(self.numerator[0].min())

    @property
    def end(self) -> int:
        return int(max(self.numerator[0].max(), self.denominator[0].max()))


def on_tenor_dates(tenor_days: Ints, rates: Sequence[Rate]) -> tuple[Floats, Floats]:
    """(rates, N + 1) numerators and denominators, as bonds of a market model's tenor dates."""
    numerators, denominators = (
        np.vstack([on_nodes(tenor_days, 0 * days, days, values, 1) for days, values in side])
        for side in ([rate.numerator for rate in rates], [rate.denominator for rate in rates])
    )
    return numerators, denominators
