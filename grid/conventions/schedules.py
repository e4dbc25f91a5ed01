"""Coupon periods of many legs at once."""

from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Ints, ragged_range
from grid.conventions.calendars import MODIFIED_FOLLOWING, Calendar
from grid.conventions.days import Period, first_of_month, month_and_day

STUBS = ("short_front", "long_front", "short_back", "long_back")
ONCE = Period(months=12_000)  # longer than any trade


class Periods(NamedTuple):
    """In order of leg and then of time."""

    leg: Ints
    start: Ints  # adjusted, as is `end`
    end: Ints
    written_start: Ints  # unadjusted
    latest_start: Ints  # the later of the two, by which a period starts on or after a given day


def periods(
    starts: Ints,
    ends: Ints,
    step: Period,
    calendar: Calendar,
    stub: str,
    end_of_month: bool,
    convention: str = MODIFIED_FOLLOWING,
    end_convention: str | None = None,
) -> Periods:
    """Dates rolled from the end that has no stub and adjusted by `convention`, for (legs,) `starts` < `ends`.

    The last is adjusted by `end_convention`, if there is one.
    A stub that adjustment shrinks to nothing is left out, so a leg can have no period.
    """
    backward = stub.endswith("front")
    anchor, far, sign = (ends, starts, -1) if backward else (starts, ends, 1)

    def roll(legs: Ints | slice, count: Ints) -> Ints:
        rolled = step.after(anchor[legs], sign * count)
        if end_of_month and step.months:
            last = anchor[legs] >= calendar.adjust(_month_end(anchor[legs]), "preceding")
            return np.where(last & (count > 0), _month_end(rolled), rolled)
        return rolled

    whole = (
        (month_and_day(ends)[0] - month_and_day(starts)[0]) // step.months
        if step.months
        else (ends - starts) // step.days
    )
    count = whole + (sign * (far - roll(slice(None), whole)) > 0)
    if stub.startswith("long"):
        has_stub = calendar.adjust(roll(slice(None), count), convention) != calendar.adjust(far, convention)
        count = np.maximum(count - has_stub, 1)
    leg, place = ragged_range(np.maximum(count, 1) + 1)
    total = np.maximum(count, 1)[leg]
    steps = total - place if backward else place
    written = np.where(steps == total, far[leg], roll(leg, steps))
    adjusted = calendar.adjust(written, convention)
    if end_convention:
        last = calendar.adjust(ends, end_convention)[leg]
        adjusted = np.where(place == total, last, np.minimum(adjusted, last))
    kept = np.flatnonzero((leg[:-1] == leg[1:]) & (adjusted[:-1] < adjusted[1:]))
    return Periods(leg[kept], adjusted[kept], adjusted[kept + 1], written[kept], np.maximum(adjusted, written)[kept])


def _month_end(days: Ints) -> Ints:
    return first_of_month(month_and_day(days)[0] + 1) - 1
