"""Floating coupons as a known amount plus a notional that still has to grow, with past fixings folded in."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import NONE, FloatingRate
from grid.conventions.calendars import calendar
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import LAST_DAY
from grid.conventions.indices import Index
from grid.inputs.fixings import Fixings
from grid.trades.legs import LegStyle


class MissingFixing(NamedTuple):
    trade: int
    name: str
    day: int


class Coupons(NamedTuple):
    """For a notional of 1, in the terms of `engine.trades.cash_flows.FLOW`, but with calendar days."""

    amount: Floats
    notional: Floats
    rate: Ints
    fixing: Ints
    start: Ints
    end: Ints


@dataclass
class CouponSetter:
    as_of: int
    fixings: Fixings
    rates: list[FloatingRate] = field(default_factory=list)
    missing: list[MissingFixing] = field(default_factory=list)
    _numbers: dict[tuple[str, int], int] = field(default_factory=dict)

    def floating(self, style: LegStyle, trade: Ints, start: Ints, end: Ints, spread: Floats) -> Coupons:
        assert style.floats_on is not None
        accrual = DAY_COUNTS[style.day_count](start, end)
        if style.floats_on.compounds:
            coupons = self._overnight(style.floats_on, style, trade, start, end, accrual)
        else:
            coupons = self._term(style.floats_on, style, trade, start, end, accrual)
        if not style.settles_in_advance:
            return coupons._replace(amount=coupons.amount + spread * accrual)
        # tau (L + s) / (1 + tau L) = 1 - (1 - tau s) / growth, and swapping its two days inverts a growth.
        known, owed = coupons.rate == NONE, 1.0 - spread * accrual
        amount = 1.0 - np.divide(owed, 1.0 + coupons.amount, out=np.zeros(len(owed)), where=known)
        return coupons._replace(
            amount=amount, notional=np.where(known, 0.0, -owed), start=coupons.end, end=coupons.start
        )

    def settled(self, name: str, trade: Ints, days: Ints, values: Floats) -> Floats:
        """Fixings `values`, with NaN only for days still to fix: past gaps are noted as missing, and set to 1."""
        gaps = np.isnan(values) & (days < self.as_of)
        self.missing += [
            MissingFixing(t, name, d) for t, d in zip(trade[gaps].tolist(), days[gaps].tolist(), strict=True)
        ]
        return np.where(gaps, 1.0, values)

    def _term(self, index: Index, style: LegStyle, trade: Ints, start: Ints, end: Ints, accrual: Floats) -> Coupons:
        holidays, lead = calendar(index.fixing_calendar), index.fixing_days
        fixing = holidays.earlier(start, lead if style.fixing_days is None else style.fixing_days)
        if style.fixing_days is not None and style.fixing_days != lead:  # the rate's own period moves with its fixing
            start = holidays.later(fixing, lead)
            end = np.maximum(holidays.later(holidays.earlier(end, style.fixing_days), lead), start + 1)
        value = self.settled(index.name, trade, fixing, self.fixings.on(index.name, fixing))
        floats, own_accrual = np.isnan(value), DAY_COUNTS[index.day_count](start, end)
        scale = np.divide(accrual, own_accrual, out=np.zeros(len(accrual)), where=own_accrual > 0.0)
        rate = np.where(floats, self._number(index, 0), NONE)
        return Coupons(np.where(floats, -scale, accrual * value), floats * scale, rate, fixing, start, end)

    def _overnight(
        self, index: Index, style: LegStyle, trade: Ints, start: Ints, end: Ints, accrual: Floats
    ) -> Coupons:
        """growth = the product of 1 + r_d length_d over the business days d that the coupon observes."""
        holidays, year_fraction = calendar(index.fixing_calendar), DAY_COUNTS[index.day_count]
        first, last = holidays.earlier(start, style.lookback), holidays.earlier(end, style.lookback)
        lag = 0 if style.observation_shift else style.lookback  # from the day observed to the day that sets its length
        days = holidays.business_days(min(first.min(initial=self.as_of), self.as_of), self.as_of)
        values = self.fixings.on(index.name, days)
        if len(days) and days[-1] == self.as_of and np.isnan(values[-1]):
            days, values = days[:-1], values[:-1]
        length = year_fraction(holidays.later(days, lag), holidays.later(days, lag + 1))
        log_growth = np.append(0.0, np.cumsum(np.log1p(np.nan_to_num(values) * length)))
        begun, reached = np.searchsorted(days, first), np.searchsorted(days, last)
        gaps = np.append(np.flatnonzero(np.isnan(values)), len(days))
        gap = gaps[np.searchsorted(gaps, begun)]
        short = gap < reached
        self.settled(index.name, trade[short], days[gap[short]], values[gap[short]])
        grown = np.exp(log_growth[reached] - log_growth[begun])
        unfixed = np.maximum(first, holidays.later(days[-1], 1) if len(days) else self.as_of)
        floats = unfixed < last
        observed = year_fraction(first, last) if style.observation_shift else year_fraction(start, end)
        scale = np.divide(accrual, observed, out=np.zeros(len(accrual)), where=observed > 0.0)
        rate = np.where(floats, self._number(index, lag), NONE)
        return Coupons(
            scale * np.where(floats, -1.0, grown - 1.0), floats * scale * grown, rate, unfixed, unfixed, last
        )

    def _number(self, index: Index, lag: int) -> int:
        if (index.name, lag) not in self._numbers:
            self._numbers[index.name, lag] = len(self.rates)
            self.rates.append(self._floating_rate(index, lag))
        return self._numbers[index.name, lag]

    def _floating_rate(self, index: Index, lag: int) -> FloatingRate:
        if not lag:
            return FloatingRate(index.name, index.compounds)
        days = calendar(index.fixing_calendar).business_days(self.as_of, LAST_DAY + 90)
        lengths = np.diff(days)
        return FloatingRate(index.name, True, days[:-lag] - self.as_of, lengths[lag:] / lengths[:-lag])
