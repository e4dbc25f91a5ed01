"""Year fractions between arrays of days."""

from collections.abc import Callable

import numpy as np

from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import first_of_month, month_and_day


def _thirty_360(start: Ints, end: Ints, *, european: bool = False) -> Floats:
    (month_1, day_1), (month_2, day_2) = month_and_day(start), month_and_day(end)
    day_2 = np.where(european | (day_1 >= 30), np.minimum(day_2, 30), day_2)
    return (30 * (month_2 - month_1) + day_2 - np.minimum(day_1, 30)) / 360.0


def _calendar_years(days: Ints) -> Floats:
    year = month_and_day(days)[0] // 12
    first, following = first_of_month(12 * year), first_of_month(12 * year + 12)
    return year + np.divide(days - first, following - first, dtype=np.float64)


DAY_COUNTS: dict[str, Callable[[Ints, Ints], Floats]] = {
    "ACT/360": lambda start, end: (end - start) / 360.0,
    "ACT/365F": lambda start, end: (end - start) / 365.0,
    "ACT/ACT": lambda start, end: _calendar_years(end) - _calendar_years(start),
    "30/360": _thirty_360,
    "30E/360": lambda start, end: _thirty_360(start, end, european=True),
}
