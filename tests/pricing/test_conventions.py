"""Schedules, day counts and calendars. Reference: QuantLib."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from grid.conventions.calendars import calendar
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import Period, to_date, to_day
from grid.conventions.schedules import STUBS, periods
from tests.pricing import peer
from tests.pricing.peer import py_date, ql_date

CALENDARS = {
    "TARGET": ql.TARGET(),
    "SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
    "JP": ql.Japan(),
    "US+UK": ql.JointCalendar(ql.UnitedStates(ql.UnitedStates.Settlement), ql.UnitedKingdom()),
    "weekends": ql.WeekendsOnly(),
    "none": ql.NullCalendar(),
}
STEPS = {f"{n}M": Period(months=n) for n in (1, 3, 6, 12)} | {f"{n}W": Period(days=7 * n) for n in (1, 4)}

any_day = st.dates(date(2000, 1, 1), date(2070, 1, 1))
near_month_end = st.builds(lambda d, back: d.replace(day=1) - timedelta(back), any_day, st.integers(0, 4))
days = any_day | near_month_end
calendars = st.sampled_from(sorted(CALENDARS))


def our_dates(start, end, step, holidays, stub, end_of_month=False):
    found = periods(
        np.array([to_day(start)]), np.array([to_day(end)]), STEPS[step], calendar(holidays), stub, end_of_month
    )
    assert (found.start[1:] == found.end[:-1]).all()
    return [to_date(day) for day in (*found.start[:1], *found.end)]


@settings(max_examples=600)
@given(days, st.integers(12, 2000), st.booleans(), st.sampled_from(sorted(STEPS)), calendars, st.sampled_from(STUBS))
def test_schedules_match_quantlib(start, length, whole_years, step, holidays, stub):
    """A long stub is QuantLib's short one joined to its neighbour."""
    end = py_date(ql_date(start) + (ql.Period(1 + length % 6, ql.Years) if whole_years else length))
    front = stub.endswith("front")
    theirs = peer.schedule(start, end, step, CALENDARS[holidays], backward=front)
    expected = list(dict.fromkeys(py_date(day) for day in theirs))
    if stub.startswith("long") and len(expected) > 2:
        anchor, far = (end, expected[0]) if front else (start, expected[-1])
        rolled = ql_date(anchor) + ql.Period(step) * ((len(expected) - 1) * (-1 if front else 1))
        if py_date(CALENDARS[holidays].adjust(rolled, ql.ModifiedFollowing)) != far:
            del expected[1 if front else -2]
    assert our_dates(start, end, step, holidays, stub) == expected


@settings(max_examples=300)
@given(days, st.integers(40, 2000), st.sampled_from(["1M", "3M", "6M"]), calendars, st.booleans())
def test_end_of_month_schedules_match_quantlib(anchor, length, step, holidays, backward):
    start, end = (anchor - timedelta(length), anchor) if backward else (anchor, anchor + timedelta(length))
    theirs = peer.schedule(start, end, step, CALENDARS[holidays], backward=backward, end_of_month=True)
    expected = list(dict.fromkeys(py_date(day) for day in theirs))
    assert our_dates(start, end, step, holidays, "short_front" if backward else "short_back", True) == expected


@settings(max_examples=50)
@given(st.lists(st.tuples(days, st.integers(1, 900)), min_size=2, max_size=6), st.sampled_from(STUBS), st.booleans())
def test_legs_scheduled_together_get_the_dates_they_get_alone(legs, stub, end_of_month):
    starts = np.array([to_day(start) for start, _ in legs])
    ends, terms = starts + [length for _, length in legs], (STEPS["3M"], calendar("TARGET"), stub, end_of_month)
    together = periods(starts, ends, *terms)
    for leg in range(len(legs)):
        alone = periods(starts[[leg]], ends[[leg]], *terms)
        for all_legs, one_leg in zip(together[1:], alone[1:], strict=True):
            assert all_legs[together.leg == leg].tolist() == one_leg.tolist()


@pytest.mark.parametrize("name", DAY_COUNTS)
@given(days, days)
def test_day_counts_match_quantlib(name, start, end):
    assume(start < end)
    ours = DAY_COUNTS[name](np.array([to_day(start)]), np.array([to_day(end)]))[0]
    assert ours == pytest.approx(peer.DAY_COUNTS[name].yearFraction(ql_date(start), ql_date(end)), abs=1e-12)


@settings(max_examples=300)
@given(days, calendars, st.integers(0, 30))
def test_business_day_arithmetic_matches_quantlib(day, name, count):
    ours, theirs, start = calendar(name), CALENDARS[name], ql_date(day)
    assert to_date(ours.adjust(to_day(day))) == py_date(theirs.adjust(start, ql.ModifiedFollowing))
    assert to_date(ours.later(to_day(day), count)) == py_date(theirs.advance(start, count, ql.Days))
    assert to_date(ours.earlier(to_day(day), count)) == py_date(theirs.advance(start, -count, ql.Days, ql.Preceding))


@given(days, st.integers(-120, 120))
def test_months_are_added_as_quantlib_adds_them(day, months):
    assert to_date(Period(months=1).after(to_day(day), months)) == py_date(ql_date(day) + ql.Period(months, ql.Months))
