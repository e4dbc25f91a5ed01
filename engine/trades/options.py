"""Options, resolved to days from today."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.numerics.arrays import Ints
from engine.trades.cash_flows import CashFlows
from engine.trades.notes import Note


@dataclass(frozen=True, eq=False)
class FxOption:
    """Pays `quantity` times max(side (X - strike), 0) of the second currency on exercise, for the pair's rate X.

    A digital pays `quantity` where that is positive, and with side 0 it pays whatever X is. Touching a barrier ends
    the option or, if it `knocks_in`, starts it.
    """

    first: str
    second: str
    exercise_days: Ints  # increasing and after today
    quantity: float
    side: float
    strike: float
    digital: bool = False
    lower: float = 0.0
    upper: float = math.inf
    knocks_in: bool = False

    @property
    def end(self) -> int:
        return int(self.exercise_days[-1])

    @property
    def currencies(self) -> tuple[str, ...]:
        return self.first, self.second

    @property
    def has_barrier(self) -> bool:
        return self.lower > 0.0 or self.upper < math.inf

    @property
    def is_european(self) -> bool:
        """Whether it depends on the last day's rate alone."""
        return len(self.exercise_days) == 1 and not self.has_barrier


@dataclass(frozen=True, eq=False)
class Swaption:
    """The right to enter those periods of its trade's underlying flows that start on or after the day of exercise."""

    currency: str
    exercise_days: Ints
    quantity: float  # negative if it is written: the underlying flows are the holder's
    physical: bool
    until: int | None = None  # the periods that start from this day are not among them
    layer: int = 0  # tells apart those of one trade
    enters_fixed_rates: bool = False  # whether exercise may enter the rest of a period whose term rate has fixed

    def underlying(self, underlyings: CashFlows, trade: int) -> CashFlows:
        own = underlyings.of_trades(np.array([trade]))
        starts = own.table["period_start"]
        return replace(own, table=own.table[(starts >= self.exercise_days[0]) & (starts < (self.until or math.inf))])

    @property
    def end(self) -> int:
        return int(self.exercise_days[-1])

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.currency,)

    @property
    def is_european(self) -> bool:
        return len(self.exercise_days) == 1


Option = FxOption | Swaption | Note
