"""Business days: QuantLib's holidays, applied to whole arrays by NumPy."""

import functools
from typing import Any

import numpy as np
import QuantLib as ql

from engine.numerics.arrays import Ints
from grid.conventions.days import FIRST_YEAR, LAST_YEAR, as_dates

_QUANTLIB_EPOCH = 25569  # the serial number of 1970-01-01
_HOLIDAYS = {
    "TARGET": ql.TARGET,
    "US": lambda: ql.UnitedStates(ql.UnitedStates.Settlement),
    "SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "FED": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "UK": ql.UnitedKingdom,
    "JP": ql.Japan,
    "CH": ql.Switzerland,
    "AU": ql.Australia,
    "CA": ql.Canada,
    "CZ": ql.CzechRepublic,
    "DK": ql.Denmark,
    "MX": ql.Mexico,
    "NO": ql.Norway,
    "NZ": ql.NewZealand,
    "PL": ql.Poland,
    "SE": ql.Sweden,
    "ZA": ql.SouthAfrica,
}
CALENDAR_NAMES = (*_HOLIDAYS, "weekends", "none")
MODIFIED_FOLLOWING, UNADJUSTED = "modified_following", "unadjusted"
ROLLS = (MODIFIED_FOLLOWING, "following", "preceding", "modified_preceding", UNADJUSTED)


@functools.cache
def _holidays(name: str) -> list[int]:
    if name not in _HOLIDAYS:
        return []
    listed = _HOLIDAYS[name]().holidayList(ql.Date(1, 1, FIRST_YEAR - 1), ql.Date(31, 12, LAST_YEAR + 1))
    return [day.serialNumber() - _QUANTLIB_EPOCH for day in listed]


@functools.cache
def quantlib_calendar(name: str) -> Any:
    plain = {"weekends": ql.WeekendsOnly, "none": ql.NullCalendar}
    return functools.reduce(ql.JointCalendar, [(_HOLIDAYS | plain)[part]() for part in name.split("+")])


class Calendar:
    """The days on which all the calendars in a name such as `US+UK` are open."""

    def __init__(self, name: str) -> None:
        parts = set(name.split("+"))
        holidays = as_dates([day for part in parts for day in _holidays(part)])
        self._open = np.busdaycalendar("1111111" if parts == {"none"} else "1111100", holidays)

    def adjust(self, days: Any, roll: Any = MODIFIED_FOLLOWING) -> Any:
        if roll == UNADJUSTED:
            return as_dates(days).astype(np.int64)
        return np.busday_offset(as_dates(days), 0, roll.replace("_", ""), busdaycal=self._open).astype(np.int64)

    def later(self, days: Any, count: int) -> Any:
        """`count` business days on; for 0, the first business day from each."""
        roll: Any = "preceding" if count else "following"
        return np.busday_offset(as_dates(days), count, roll, busdaycal=self._open).astype(np.int64)

    def earlier(self, days: Any, count: int) -> Any:
        """`count` business days back; for 0, the last business day up to each."""
        roll: Any = "following" if count else "preceding"
        return np.busday_offset(as_dates(days), -count, roll, busdaycal=self._open).astype(np.int64)

    def business_days(self, first: int, last: int) -> Ints:
        days = np.arange(first, last + 1)
        return days[np.is_busday(as_dates(days), busdaycal=self._open)]


calendar = functools.cache(Calendar)
