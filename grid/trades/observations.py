"""The rates that structured coupons follow, and the days on which they observe them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Ints, distinct_rows, ragged_range, sum_by
from engine.trades.cash_flows import CashFlows, currency_code, new_flows
from engine.trades.notes import OBSERVATION, QuotedRate
from grid.conventions.calendars import calendar
from grid.conventions.days import Period
from grid.conventions.indices import Index
from grid.conventions.schedules import ONCE, Periods
from grid.inputs.fixings import Fixings, swap_rate_name
from grid.trades.legs import Leg, LegStyle
from grid.trades.resolve import resolve

ADVANCE, ARREARS, AVERAGE, CHANGE, SPAN = FIXINGS = ("advance", "arrears", "average", "change", "span")
_FX_FIXING_DAYS = 2


class RateOf(NamedTuple):
    """An index, or with a `tenor` the par rate of its swaps."""

    of: Index
    tenor: Period | None

    @property
    def name(self) -> str:
        return swap_rate_name(self.of.name, self.tenor) if self.tenor else self.of.name

    @property
    def currencies(self) -> tuple[str, str]:
        return self.of.currency, self.of.currency

    @property
    def quoted(self) -> QuotedRate | None:
        if self.tenor:
            return QuotedRate(self.of.name, self.tenor.months / 12)
        return None if self.of.compounds else QuotedRate(self.of.name, 0.0)

    @property
    def fixing(self) -> tuple[str, int]:
        """Its calendar, and the days by which it comes before the period."""
        return self.of.fixing_calendar, 0 if self.of.compounds and not self.tenor else self.of.fixing_days

    def past(self, fixings: Fixings, days: Ints) -> Any:
        return fixings.on(self.name, days)

    def legs(self, days: Ints) -> list[Leg]:
        """For each day, the floating leg that it fixes and the same at a fixed rate of 1."""
        index, holidays, (fixing_calendar, lead) = self.of, calendar(self.of.calendar), self.fixing
        fixing = calendar(fixing_calendar)
        starts = holidays.later(fixing.later(fixing.later(days, 0), lead), 0)
        floating, fixed, ends = (
            LegStyle.floating(index),
            LegStyle.fixed(index),
            (self.tenor or index.tenor).after(starts),
        )
        if not self.tenor:
            floating = floating._replace(frequency=ONCE, payment_lag=0)
            fixed, ends = floating._replace(floats_on=None), holidays.later(ends, 0) if index.tenor.days else ends
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return [Leg(style, *span, 1.0, rate) for span in spans for style, rate in ((floating, 0.0), (fixed, 1.0))]

    def flows(self, days: Ints, as_of: int) -> CashFlows:
        """As `Reference` takes them."""
        return resolve([[leg] for leg in self.legs(days)], as_of, Fixings({})).flows


class PriceOf(NamedTuple):
    """A pair's FX rate, for value on the day of its fixing."""

    currencies: tuple[str, str]
    calendar: str
    quoted: None = None

    @property
    def name(self) -> str:
        return "".join(self.currencies)

    @property
    def fixing(self) -> tuple[str, int]:
        return self.calendar, _FX_FIXING_DAYS

    def past(self, fixings: Fixings, days: Ints) -> Any:
        return fixings.fx_on(*self.currencies, days)

    def flows(self, days: Ints, as_of: int) -> CashFlows:
        codes = np.tile([*map(currency_code, self.currencies)], len(days))
        return CashFlows(
            new_flows(pay=days.repeat(2) - as_of, trade=np.arange(len(codes)), currency=codes, amount=1.0), []
        )


def observations(rate: RateOf | PriceOf, periods: Periods, pay: Ints, when: str) -> NDArray[Any]:
    """Of OBSERVATION, with calendar days. An average counts each business day until the next."""
    (name, lead), numbers = rate.fixing, np.arange(len(pay))
    holidays, ones = calendar(name), np.ones(len(pay))
    first, last = holidays.earlier(periods.start, lead), holidays.earlier(periods.end, lead)
    if when == AVERAGE:
        coupon, later = ragged_range(periods.end - periods.start)
        parts = [
            (1.0 / (periods.end - periods.start)[coupon], coupon, holidays.earlier(periods.start[coupon] + later, 0))
        ]
    elif when == SPAN:
        coupon, later = ragged_range(last - first + 1)
        parts = [(ones[coupon], coupon, holidays.earlier(first[coupon] + later, 0))]
    else:
        parts = [(-ones if when == CHANGE else ones, numbers, first)] * (when != ARREARS)
        parts += [(ones, numbers, last)] * (when != ADVANCE)
    weight, coupon, day = (np.concatenate(each) for each in zip(*parts, strict=True))
    return _merged(weight, coupon, np.minimum(day, holidays.earlier(pay, 0)[coupon]))


def by_week(daily: NDArray[Any]) -> NDArray[Any]:
    """With each coupon's days of a week taken together, on the business day nearest to their middle."""
    _, week = distinct_rows(daily["coupon"], (daily["day"] + 3) // 7)
    count, weight = int(week.max(initial=-1)) + 1, daily["weight"]
    distance = np.abs(daily["day"] - (sum_by(week, weight * daily["day"], count) / sum_by(week, weight, count))[week])
    order = np.lexsort((distance, week))
    middles = daily["day"][order[np.searchsorted(week[order], np.arange(count))]]
    return _merged(weight, daily["coupon"], middles[week])


def _merged(weight: Any, coupon: Ints, day: Ints) -> NDArray[Any]:
    position, number = distinct_rows(day, coupon)
    found = np.zeros(len(position), OBSERVATION)
    found["weight"], found["coupon"], found["day"] = (
        sum_by(number, weight, len(position)),
        coupon[position],
        day[position],
    )
    return found
