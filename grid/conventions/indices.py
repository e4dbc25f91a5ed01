"""Rate indices, each with the market conventions of its swaps."""

from typing import NamedTuple

from grid.conventions.calendars import calendar
from grid.conventions.days import Period

OVERNIGHT = Period(days=1)
_YEAR, _HALF_YEAR = Period(months=12), Period(months=6)


class Index(NamedTuple):
    name: str
    currency: str
    tenor: Period
    day_count: str
    calendar: str  # of its schedules
    fixing_calendar: str
    fixing_days: int  # from trade to start, and for a term rate from fixing to start
    fixed_frequency: Period
    fixed_day_count: str
    payment_lag: int = 0

    @property
    def compounds(self) -> bool:
        return self.tenor == OVERNIGHT

    @property
    def frequency(self) -> Period:
        """Of its floating legs."""
        return self.fixed_frequency if self.compounds else self.tenor

    def spot_day(self, traded: int) -> int:
        fixing = calendar(self.fixing_calendar)
        return int(calendar(self.calendar).adjust(fixing.later(fixing.later(traded, 0), self.fixing_days), "following"))


def overnight_index(name: str, currency: str, day_count: str, holidays: str, spot_lag: int, payment_lag: int) -> Index:
    return Index(name, currency, OVERNIGHT, day_count, holidays, holidays, spot_lag, _YEAR, day_count, payment_lag)


BUILT_IN = {
    index.name: index
    for index in (
        *(
            Index(f"EURIBOR{months}M", "EUR", Period(months), "ACT/360", "TARGET", "TARGET", 2, _YEAR, "30/360")
            for months in (1, 3, 6, 12)
        ),
        overnight_index("ESTR", "EUR", "ACT/360", "TARGET", 2, 1),
        overnight_index("SOFR", "USD", "ACT/360", "SOFR", 2, 2),
        overnight_index("SONIA", "GBP", "ACT/365F", "UK", 0, 0),
        overnight_index("TONAR", "JPY", "ACT/365F", "JP", 2, 2),
        overnight_index("SARON", "CHF", "ACT/360", "CH", 2, 2),
        Index("USDLIBOR3M", "USD", Period(3), "ACT/360", "US+UK", "UK", 2, _HALF_YEAR, "30/360"),
        Index("GBPLIBOR6M", "GBP", _HALF_YEAR, "ACT/365F", "UK", "UK", 0, _HALF_YEAR, "ACT/365F"),
        Index("JPYLIBOR6M", "JPY", _HALF_YEAR, "ACT/360", "JP+UK", "UK", 2, _HALF_YEAR, "ACT/365F"),
    )
}
