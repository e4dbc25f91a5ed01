"""The law of a rate on its fixing day, in the measure of a day of payment."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from engine.numerics.arrays import Floats

Payoff = Callable[[Floats], Floats]


class Law(Protocol):
    def mean(self, payoff: Payoff, kinks: Sequence[float] = ()) -> float:
        """The payoff is linear but for its `kinks`, where it may also jump."""

    def tabulated(self) -> "Tabulated": ...


class Tabulated(NamedTuple):
    """A `Law` that is uniform between its levels."""

    levels: Floats  # (n,) increasing
    below: Floats  # (n,) the chance of a rate below each

    @staticmethod
    def known(rate: float) -> "Tabulated":
        return Tabulated(rate + np.array([-1e-12, 1e-12]), np.array([0.0, 1.0]))

    def chance_below(self, rates: Floats) -> Floats:
        return np.interp(rates, self.levels, self.below)

    def mean(self, payoff: Payoff, kinks: Sequence[float] = ()) -> float:
        edges = np.union1d(self.levels, kinks)
        return float(np.diff(self.chance_below(edges)) @ payoff(0.5 * (edges[1:] + edges[:-1])))

    def tabulated(self) -> "Tabulated":
        return self


def itself(rates: Floats) -> Floats:
    return rates
