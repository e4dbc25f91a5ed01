"""What values a part of some netting sets on the paths."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from engine.numerics.arrays import Floats
from engine.paths.blocks import Block
from engine.paths.evolution import Carry
from engine.paths.tape import Readings, Tape

# Maps (sets, scrambles, points) weights w, one a path, to (entries, scrambles) sums of w times each thing valued.
Attribution = Callable[[Floats], Floats]


# By date, the value surfaces that are read then. They are large, and so travel apart from their valuer.
Surfaces = Mapping[int, Sequence[Any]]


@dataclass(frozen=True)
class Paths:
    """A block of paths on one simulation date."""

    block: Block
    tape: Tape
    carry: Carry  # a valuer replaces in it, never edits, what it must keep for later dates
    surfaces: Surfaces
    counts: Counter[str]  # of anything that the run's record should mention
    decided: Carry | None = None  # if the date is valued again after a jump, the carry that it left without one


class Tallied(Protocol):
    """What sums over paths can be shared among trades."""

    def tally(self, date: int, sums: Floats, set_weights: Floats, tally: Floats | None) -> Floats:
        """Add one date's attributed `sums`, times (sets,) weights, to a running tally, in place if there is one."""

    def trade_shares(self, tally: Floats) -> Floats:
        """(trades, scrambles) sums over paths and dates of each trade's weighted value."""


class Valuer(Tallied, Protocol):
    """Values are discounted and in base currency: D(t) V(t), from flows paid after t."""

    @property
    def readings(self) -> Sequence[Readings]:
        """All that it reads from the tape."""

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        """Add its values on `date` to (sets, paths) `out`."""
