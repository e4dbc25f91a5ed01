"""Days and periods. A day is a whole number, counted from 1970-01-01 as NumPy counts."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from engine.numerics.arrays import Ints, by_day

_EPOCH = date(1970, 1, 1).toordinal()
FIRST_YEAR, LAST_YEAR = 1971, 2150


def to_day(value: date) -> int:
    return value.toordinal() - _EPOCH


def to_date(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH)


LAST_DAY = to_day(date(LAST_YEAR, 12, 31))


def as_dates(days: Any) -> Any:
    return np.asarray(days, np.int64).astype("datetime64[D]")


def month_and_day(days: Any) -> tuple[Ints, Ints]:
    """Months since January 1970, and days of the month from 1."""
    months = by_day(lambda each: as_dates(each).astype("datetime64[M]").astype(np.int64), days)
    return months, days - first_of_month(months) + 1


def first_of_month(months: Any) -> Ints:
    return by_day(
        lambda each: np.asarray(each).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64), months
    )


class Period(NamedTuple):
    """So many months or so many days."""

    months: int = 0
    days: int = 0

    def after(self, days: Any, times: Any = 1) -> Any:
        """`days` plus `times` periods, unadjusted; a day that its month lacks becomes the month's last."""
        if not self.months:
            return days + self.days * np.asarray(times)
        month, day = month_and_day(days)
        month = month + self.months * times
        return np.minimum(first_of_month(month) + day, first_of_month(month + 1)) - 1


class Spread(NamedTuple):
    """The tenors of two swap rates, of which the second is taken from the first."""

    first: Period
    second: Period


def day_of(when: Period | Spread | int, since: int) -> int:
    """A day as it is, or a period counted from `since`; of a spread, the longer."""
    if isinstance(when, Spread):
        return day_of(max(when), since)
    return int(when.after(since)) if isinstance(when, Period) else when
