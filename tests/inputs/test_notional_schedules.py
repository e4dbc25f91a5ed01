"""A notional that changes inside a period is never put off in silence."""

from datetime import date

import pytest

import grid
from tests.jobs import cap, cross_currency_swap, make_job, swap


def amortising(day, **terms):
    return cross_currency_swap(notional_schedule=f"{day}:500000", notional_schedule2=f"{day}:550000", **terms)


@pytest.mark.parametrize(
    "trade",
    [
        *(swap(notional_schedule=f"{day}:500000") for day in ("2029-12-22", "2029-12-24", "2029-12-20")),
        *(amortising(day) for day in ("2029-12-22", "2029-12-24")),
        # Saturday 2029-06-30 is adjusted backwards.
        *(
            swap(start=date(2027, 6, 30), end=date(2031, 6, 30), notional_schedule=f"{day}:500000")
            for day in ("2029-06-29", "2029-06-30")
        ),
        swap(start=date(2020, 12, 18), end=date(2030, 12, 18), notional_schedule="2022-03-01:500000"),
    ],
)
def test_anniversaries_their_adjusted_days_and_the_past_are_silent(trade):
    assert make_job([trade], fixings=[("EURIBOR6M", date(2026, 12, 16), 0.02)]).warnings == []


@pytest.mark.parametrize(
    ("trade", "words"),
    [
        (swap(notional_schedule="2028-12-27:500000"), "2028-12-27 waits until 2029-12-24"),
        (swap(notional_schedule="2028-06-22:500000"), "2028-06-22 waits until 2028-12-22"),
        (cap(notional_schedule="2031-09-01:500000"), "2031-09-01 waits until 2031-12-22"),
        (amortising("2028-11-01"), "2028-11-01 waits until 2028-12-22"),
    ],
)
def test_a_date_inside_a_period_is_warned_of(trade, words):
    (warning,) = make_job([trade]).warnings
    assert f"trade T000 ({words})" in warning


def test_legs_that_would_amortise_on_different_days_are_refused():
    with pytest.raises(grid.InputError) as refusal:
        make_job([amortising("2028-03-22")])
    (fault,) = refusal.value.faults
    assert (fault.row, "exchanged on different days, 2028-03-22 and 2028-12-22" in fault.cause) == (2, True)
