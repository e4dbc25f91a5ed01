"""Options, resolved to days from today."""

import math
from dataclasses import dataclass

from engine.numerics.arrays import Ints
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
    quantity: float  # 1 or -1: the underlying flows are the holder's
    physical: bool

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
