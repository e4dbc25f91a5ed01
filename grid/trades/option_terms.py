"""Terms that several types of option share."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.numerics.arrays import Ints
from engine.trades.cash_flows import HELD, WRITTEN
from grid.conventions.days import to_date
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Leg, LegStyle, Payment

BARRIER_TYPES = ("up_out", "down_out", "up_in", "down_in", "double_out", "double_in")
BARRIER_COLUMNS: dict[str, cells.Parser] = {"barrier": cells.positive, "barrier_type": cells.one_of(BARRIER_TYPES)}


def exercise_dates(cell: str) -> tuple[int, ...]:
    try:
        days = tuple(map(cells.day, cells.entries(cell)))
    except Refusal:
        raise Refusal("is not a list of dates", "write dates as YYYY-MM-DD, separated by spaces") from None
    for earlier, later in pairwise(days):
        if later <= earlier:
            raise Refusal(
                f"is out of order: {to_date(later)} follows {to_date(earlier)}", "list each date once, in order"
            )
    return days


def still_to_come(days: Sequence[int], terms: shared.Terms) -> Ints:
    """The days after as_of, counted from it."""
    return np.array([day - terms["as_of"] for day in days if day > terms["as_of"]], np.int64)


def barriers(terms: shared.Terms) -> tuple[float, float, bool]:
    """The lower and the upper barrier, which are 0 and infinite if absent, and whether touching one knocks in."""
    direction, _, effect = terms.get("barrier_type", "").partition("_")
    if bool(direction) != ("barrier" in terms):
        raise Refusal("it has only one of barrier and barrier_type", "give both")
    if (direction == "double") != ("barrier2" in terms):
        raise Refusal("barrier2 goes with a double barrier_type, and only with that", "give both or neither")
    if direction == "double" and terms["barrier"] == terms["barrier2"]:
        raise Refusal("its two barriers are equal", "give a lower and an upper one")
    if (status := terms.get("status", "")).startswith("knocked") and status != f"knocked_{effect}":
        barrier = f"barrier_type {terms['barrier_type']}" if direction else "a trade without a barrier"
        raise Refusal(f"status {status} does not fit {barrier}", "correct the status or the barrier")
    levels = sorted(terms[column] for column in ("barrier", "barrier2") if column in terms)
    return (
        levels[0] if direction in ("down", "double") else 0.0,
        levels[-1] if direction in ("up", "double") else math.inf,
        effect == "in",
    )


def presence(currencies: Sequence[str], day: int) -> list[Payment]:
    """Payments of 0, by which an option needs its currencies' markets and has a maturity."""
    return [Payment(currency, day, 0.0) for currency in currencies]


def optionlets(terms: shared.Terms, style: LegStyle, holding: float, side: float, strike: float) -> Leg:
    """Caplets (side 1) or floorlets (side -1) on the index of `style`, held (1) or written (-1)."""
    return shared.leg(terms, style._replace(role=HELD if holding > 0.0 else WRITTEN), holding * side, -strike)
