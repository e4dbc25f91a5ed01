"""What values a part of some netting sets on the paths."""

from collections.abc import Callable, Sequence
from typing import Protocol

from engine.numerics.arrays import Floats
from engine.paths.evolution import Carry
from engine.paths.tape import Readings, Tape

# Maps (sets, scrambles, points) weights w, one a path, to (entries, scrambles) sums of w times each thing valued.
Attribution = Callable[[Floats], Floats]


class Valuer(Protocol):
    """Values are discounted and in base currency: D(t) V(t), from flows paid after t."""

    @property
    def readings(self) -> Sequence[Readings]:
        """All that it reads from the tape."""

    def value(self, date: int, tape: Tape, carry: Carry, out: Floats) -> Attribution:
        """Add its values on `date` to (sets, paths) `out`. It replaces in `carry`, never edits, what it must keep."""

    def tally(self, date: int, sums: Floats, set_weights: Floats, tally: Floats | None) -> Floats:
        """Add one date's attributed `sums`, times (sets,) weights, to a running tally, in place if there is one."""

    def trade_shares(self, tally: Floats) -> Floats:
        """(trades, scrambles) sums over paths and dates of each trade's weighted value."""
