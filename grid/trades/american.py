"""The days on which an American swaption is taken to be exercisable."""

from collections.abc import Sequence

import numpy as np

from engine.numerics.arrays import Ints
from grid.conventions.calendars import calendar
from grid.trades.legs import Leg
from grid.trades.resolve import periods_of

_LEAST_GAP, _MOST_DAYS = 7, 120


def american_days(first: int, last: int, as_of: int, legs: Sequence[Leg]) -> Ints:
    """After as_of: the window's ends, the starts of periods, and a business day every week or more.

    Those days count back from the window's end, so they stay the same as time passes.
    """
    if last <= as_of:
        return np.zeros(0, np.int64)
    holidays, gap = calendar(legs[0].style.calendar), max(_LEAST_GAP, -((first - last) // _MOST_DAYS))
    first = min(int(holidays.later(np.array([max(first, as_of + 1)]), 0)[0]), last)
    starts = np.concatenate([periods_of(leg).start for leg in legs])
    between = holidays.later(np.arange(last - gap, max(first, legs[0].start), -gap), 0)
    # Between a fixing and its period's start two fixings would count, and waiting for the start costs next to nothing.
    is_apart = np.abs(between[:, None] - starts).min(axis=1, initial=_LEAST_GAP) >= _LEAST_GAP - 1
    days = np.unique(np.concatenate([[first, last], starts, between[is_apart]]))
    return days[(days >= first) & (days <= last)]
