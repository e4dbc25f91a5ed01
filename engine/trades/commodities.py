"""Commodity trades, resolved to days from today."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple


class Average(NamedTuple):
    """The prices still to fix of a mean: each counts by `weight`. What rests on them is paid on day `pay`."""

    days: tuple[int, ...]  # increasing, from today
    weight: float
    pay: int


@dataclass(frozen=True, eq=False)
class CommodityDeal:
    """For each average A and its strike K it pays `quantity` times A - K or, with a side, max(side (A - K), 0).

    Whatever has already fixed has been taken off the strikes.
    """

    commodity: str
    currency: str
    averages: Sequence[Average]  # in order
    strikes: Sequence[float]
    quantity: float
    side: float
    strike: float  # as booked

    @property
    def last_fixing(self) -> int:
        """0 if all have fixed."""
        return max((0, *self.averages[-1].days[-1:]))

    @property
    def mean_so_far(self) -> float | None:
        """Of the first period's fixings, if it has any."""
        share = 1.0 - (first := self.averages[0]).weight * len(first.days)
        return (self.strike - self.strikes[0]) / share if share > 0.5 * first.weight else None

    def paid_after(self, day: int) -> "CommodityDeal | None":
        first = sum(each.pay <= day for each in self.averages)
        return (
            replace(self, averages=self.averages[first:], strikes=self.strikes[first:])
            if self.averages[first:]
            else None
        )
