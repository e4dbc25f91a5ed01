"""A published figure beside ours. Theirs is text, so that it keeps the digits with which it was printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

ERRORS = 4.0  # standard errors of ours, by which a published interval is widened


@dataclass(frozen=True)
class Figure:
    name: str
    place: str  # in the source
    theirs: str
    ours: float
    tolerance: str
    allowed: tuple[float, float]
    error: float | None = None  # of ours: a standard error, or a solver's estimate
    form: str = ",.2f"
    cause: str = ""  # of a miss

    @property
    def holds(self) -> bool:
        return bool(self.allowed[0] <= self.ours <= self.allowed[1])

    def explained(self, cause: str, *, given: bool) -> "Figure":
        """A miss has its `cause` only while the evidence for it stands, so that no later fault can hide behind it."""
        return replace(self, cause=cause) if given and not self.holds else self


@dataclass(frozen=True)
class Table:
    title: str
    method: str
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Source:
    name: str
    citation: str
    tables: Sequence[Table]
    left_out: str = ""

    @property
    def figures(self) -> list[Figure]:
        return [figure for table in self.tables for figure in table.figures]


def near(
    name: str, place: str, theirs: str, ours: float, within: float | None = None, error: float | None = None
) -> Figure:
    """By default, to the digits printed."""
    value, decimals = _number(theirs), len(theirs.partition(".")[2])
    within = 0.5 * 10.0**-decimals if within is None else within
    return Figure(
        name, place, theirs, ours, f"± {within:g}", (value - within, value + within), error, f",.{decimals + 1}f"
    )


def inside(name: str, place: str, low: float, high: float, ours: float, error: float) -> Figure:
    slack = ERRORS * error
    return Figure(name, place, f"{low} to {high}", ours, f"{slack:.2f} outside", (low - slack, high + slack), error)


def at_most(name: str, place: str, theirs: str, ours: float, error: float | None = None) -> Figure:
    return Figure(name, place, theirs, ours, "no more", (-math.inf, _number(theirs)), error, ".3f")


def at_least(name: str, place: str, theirs: str, ours: float, error: float | None = None) -> Figure:
    ours = float(f"{ours:.2g}")
    return Figure(name, place, theirs, ours, "no less", (_number(theirs), math.inf), error, ",.0f")


def _number(printed: str) -> float:
    return float(printed.replace(",", ""))
