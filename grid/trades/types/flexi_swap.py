"""A swap whose notional one side may lower, between two schedules.

Each layer of the notional is kept until the lower schedule lets it go, and ends where the upper one does. So the trade
is the swap on the upper schedule, with a Bermudan on each layer's reverse (Andersen and Piterbarg, 2010, 19.5).
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import UNDERLYING
from engine.trades.options import Swaption
from grid.conventions.days import to_date
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Leg, Part
from grid.trades.option_terms import exercise_dates, still_to_come
from grid.trades.resolve import LONG_WEEKEND, leg_notionals, periods_of
from grid.trades.types import swap


def parts(terms: shared.Terms) -> list[Part]:
    as_of, position, notional = terms["as_of"], terms["position"], terms["notional"]
    holder = position if terms.get("callable_by") == "receiver" else -position
    legs, days = swap.legs(terms, position), still_to_come(terms["exercise"], terms)
    periods = periods_of(legs[0])
    lowest = legs[0]._replace(notional=terms["lowest_notional"], notional_steps=tuple(terms.get("lowest_schedule", ())))
    upper, lower, starts = (
        np.abs(leg_notionals([legs[0]], periods)),
        leg_notionals([lowest], periods),
        periods.latest_start,
    )
    _check(terms, upper, lower, starts, legs[1])
    layers = [
        Swaption(legs[0].style.currency, own, holder * size / notional, True, until, layer=number)
        for number, (size, own, until) in enumerate(_layers(upper, lower, starts - as_of, days))
    ]
    if not layers:
        return [*legs]
    first, unstepped = as_of + min(each.exercise_days[0] for each in layers), {**terms}
    unstepped.pop("notional_schedule", None)
    reverse = swap.legs(unstepped, -position * holder)
    return [
        *legs,
        *(leg._replace(style=leg.style._replace(role=UNDERLYING), first_start=first) for leg in reverse),
        *layers,
    ]


def _layers(upper: Floats, lower: Floats, starts: Ints, days: Ints) -> Iterator[tuple[float, Ints, int | None]]:
    """From each period's bounds and start: a layer's size, the days on which it can be given up, and its end."""
    period = np.searchsorted(starts, days)
    for low, high in pairwise(np.unique(np.concatenate([upper, lower])).tolist()):
        is_open = upper >= high
        if len(own := days[(is_open & (lower <= low))[period]]):
            yield high - low, own, None if is_open.all() else int(starts[is_open.argmin()]) - LONG_WEEKEND


def _check(terms: shared.Terms, upper: Floats, lower: Floats, starts: Ints, floating: Leg) -> None:
    for column, notionals in (("notional_schedule", upper), ("lowest_schedule", lower)):
        if (np.diff(notionals) > 0.0).any():
            raise Refusal(f"its {column} rises", "a flexi swap's bounds can only fall: correct them")
    if (is_crossed := lower > upper).any():
        cause = f"its lowest notional is above its notional from {to_date(starts[is_crossed.argmax()])}"
        raise Refusal(cause, "correct one of the schedules")
    periods = periods_of(floating)
    others = periods.latest_start
    if np.abs(starts[:, None] - others).min(axis=1, initial=LONG_WEEKEND + 1).max(initial=0) > LONG_WEEKEND:
        raise Refusal("a floating period runs past the start of a fixed one", "give the legs the same frequency")
    if not len(starts):
        return
    within = np.maximum(np.searchsorted(starts, others + LONG_WEEKEND, side="right") - 1, 0)
    if (is_apart := np.abs(leg_notionals([floating], periods)) != upper[within]).any():
        cause = f"its legs have different notionals from {to_date(others[is_apart.argmax()])}"
        raise Refusal(cause, "put each date of notional_schedule on the start of a period of both legs")
    if (last := terms["exercise"][-1]) > starts[-1]:
        raise Refusal(f"exercise date {to_date(last)} is after the start of its last period", "remove it")
    is_idle = (starts >= last) & (lower < np.minimum(upper, lower[starts >= last][0]))
    if is_idle.any():
        cause = f"its lowest notional falls on {to_date(starts[is_idle.argmax()])}, which no exercise date can use"
        raise Refusal(cause, "add an exercise date shortly before that period, or remove the step")


REQUIRED = swap.REQUIRED | {"exercise": exercise_dates, "lowest_notional": cells.not_negative}
OPTIONAL: dict[str, cells.Parser] = {
    **swap.LEG_COLUMNS,
    "lowest_schedule": cells.notional_schedule,
    "callable_by": cells.one_of(("payer", "receiver")),
}
TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, REQUIRED, OPTIONAL, parts)
