"""Year fractions between arrays of days."""

from collections.abc import Callable

import numpy as np

from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import first_of_month, month_and_day


def _thirty_360(start: Ints, end: Ints, *, european: bool = False) -> Floats:
    (month_1, day_1), (month_2, day_2) = month_and_day(start), month_and_day(end)
    day_2 = np.where(european | (day_1 >= 30), np.minimum(day_2, 30), day_2)
    return (30 * (month_2 - month_1) + day_2 - np.minimum(day_1, 30)) / 360.0


def _thirty_360_us(start: Ints, end: Ints) -> Floats:
    """As the bond basis, but a start at the end of February is a 30th, and then so is an end there."""
    (month_1, day_1), (month_2, day_2) = month_and_day(start), month_and_day(end)
    from_february = (month_1 % 12 == 1) & (start + 1 == first_of_month(month_1 + 1))
    to_february = (month_2 % 12 == 1) & (end + 1 == first_of_month(month_2 + 1))
    day_1 = np.where(from_february, 30, np.minimum(day_1, 30))
    day_2 = np.where((from_february & to_february) | ((day_1 == 30) & (day_2 == 31)), 30, day_2)
    return (30 * (month_2 - month_1) + day_2 - day_1) / 360.0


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
    "30U/360": _thirty_360_us,
}
