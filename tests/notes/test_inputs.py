"""Running notes, and terms that are refused."""

import math
from datetime import date

import pytest

import grid
from tests import jobs
from tests.notes.products import AMERICAN, CALLS, CMS, FLEXI, INDEX, INVERSE, PRODUCTS, STRADDLE, note, value
from tests.options import runs

STILL = {"model": {"rates": {"EUR": jobs.DETERMINISTIC}}, "simulation": runs.TODAY_ONLY, "solver": {"accuracy": 0.01}}
# Coupons of half a year by 30/360. Two are paid, and the last is running.
RUNNING = {"start": date(2025, 9, 15), "end": date(2027, 3, 15), "fixed_day_count": "30/360", "funded": False}
FIXED_ON = (date(2025, 9, 11), date(2026, 3, 12), date(2026, 9, 11))
PAST = [("EURIBOR6M", day, rate) for day, rate in zip(FIXED_ON, (0.01, 0.02, 0.03), strict=True)]
EASTER = {"start": date(2027, 3, 26), "calendar": "none", "calendar2": "TARGET"}  # only the funding leg has no period
LAST_COUPON = 1e6 * 0.5 * math.exp(-0.02 * 87 / 365)  # for a rate of 1


def worth(terms, fixings=PAST):
    return value(jobs.run_job([note(**RUNNING | terms)], fixings=fixings, **STILL), "A")[0]


def test_a_snowball_s_past_is_given_or_comes_from_its_fixings():
    snowball = INDEX | {"memory": 1.0}
    assert worth(snowball | {"first_coupon": 0.005}) == pytest.approx(0.065 * LAST_COUPON)
    assert worth(snowball | {"last_coupon": 0.04}, PAST[2:]) == pytest.approx(0.07 * LAST_COUPON)


def test_a_tarn_s_past_is_given_or_comes_from_its_fixings():
    tarn, accrued = INDEX | {"target_payment": "capped", "target": 0.02}, 0.01 * 181 / 360 + 0.02 * 179 / 360
    assert worth(tarn) == pytest.approx((0.02 - accrued) / 0.5 * LAST_COUPON)
    assert worth(tarn | {"accrued": 0.018}, PAST[2:]) == pytest.approx(0.004 * LAST_COUPON)


def test_what_a_row_gives_of_its_past_is_used_when_the_rest_comes_from_fixings():
    both = INDEX | {"memory": 1.0, "first_coupon": 0.005, "target_payment": "capped"}
    assert worth(both | {"target": 0.5, "last_coupon": 0.04}) == pytest.approx(0.07 * LAST_COUPON)
    assert worth(both | {"target": 0.1, "accrued": 0.09}) == pytest.approx(0.02 * LAST_COUPON)


@pytest.mark.parametrize(
    ("start", "end", "stub", "target", "days_paid"),
    [
        (date(2027, 3, 22), date(2027, 9, 24), "short_back", 0.0201, {278: 180, 280: 2}),
        (date(2027, 3, 22), date(2027, 9, 24), "short_front", 0.0001, {96: 2}),
        (date(2027, 9, 30), date(2028, 3, 31), "short_back", 0.02, {468: 180}),
    ],
)
def test_a_stub_of_days_is_paid_when_it_reaches_the_target(start, end, stub, target, days_paid):
    """`days_paid` are days of 30/360 by the day of payment. The last stub has none, and is capped."""
    terms = {"start": start, "end": end, "stub": stub, "rate": 0.04, "target": target}
    terms |= {"target_payment": "capped" if end.day == 31 else "full"}
    expected = sum(4e4 * days / 360 * math.exp(-0.02 * pay / 365) for pay, days in days_paid.items())
    assert worth(terms) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "fix"),
    [("EURIBOR6:10Y", "did you mean 'EURIBOR6M'"), ("EURIBOR6M:10", "as in EURIBOR6M:10Y"), ("ESTR:2W", "in months")],
)
def test_a_mistake_in_a_swap_rate_s_name_is_named(name, fix):
    with pytest.raises(grid.InputError, match=f"fixings, row 2: .*is no swap rate. Fix: .*{fix}"):
        jobs.make_job([note(**CMS)], fixings=[(name, FIXED_ON[0], 0.02)])


@pytest.mark.parametrize("terms", [{"target": 0.01}, {"target": 0.1, "accrued": 0.1}])
def test_a_tarn_that_has_reached_its_target_has_ended_with_its_funding(terms):
    result = jobs.run_job([note(**RUNNING | INDEX | terms | {"funded": True})], fixings=PAST, **STILL)
    assert not result.profiles.expected_value.any()
    assert any("No flow after as_of" in warning for warning in result.warnings)


def test_a_running_range_counts_its_past_days_one_by_one():
    """October is out of the range, and all forwards are in it. Friday the 30th counts until Monday."""
    days = [day for n in range(95) if (day := jobs.day(n, date(2026, 9, 15))).weekday() < 5]
    fixings = [("euribor 6m : 120m", day, 0.05 if day.month == 10 else 0.02) for day in days]
    terms = {"rate": 0.04, "range_index": "EURIBOR6M", "range_tenor": "10Y", "range_high": 0.03}
    assert worth(terms, fixings) == pytest.approx(0.04 * (1 - 32 / 181) * LAST_COUPON)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (RUNNING | CMS, "needs the EURIBOR6M:5Y fixing of 2026-09-11"),
        (RUNNING | INDEX | {"target": 0.1}, "fixing of 2025-09-11. Fix: .* or give accrued"),
        (RUNNING | INDEX | {"memory": 1, "first_coupon": 0.0}, "or give last_coupon"),
        (INDEX | {"memory": 1}, "memory without first_coupon or last_coupon"),
        (INDEX | {"target": 0.1, "accrued": 0.01}, "has paid no coupon yet"),
        (INDEX | {"target": 12}, "target '12'"),
        ({"rate": 0.01, "coupon_tenor": "10Y"}, "coupon_tenor without coupon_index"),
        ({"rate": 0.01, "range_index": "ESTR"}, "range_index without range_low or range_high"),
        (INVERSE | {"target": 0.1, "exercise": CALLS}, "both target and exercise"),
        (INVERSE | {"cap": -0.01}, "floor is above its cap"),
        (INDEX | {"funded": False, "spread": 0.01}, "spread is of the funding leg"),
        (INDEX | {"exercise": "2030-12-01"}, "after the start of its last period"),
        (INDEX | {"exercise": "2028-09-15", "fixed_frequency": "1Y"}, "two legs on different days"),
        (INDEX | {"target": 0.1, "fixed_frequency": "3M"}, "funding period runs past"),
        ({"coupon_index": "EURIBOR6"}, "did you mean 'EURIBOR6M'"),
        ({}, "its coupon is 0"),
        (INDEX | {"target": 0.1, "end": date(2027, 3, 29)} | EASTER, "starts and ends on the same business day"),
        (PRODUCTS["cms spread"], 'one factor cannot move apart. Fix: set type = "slv_lmm"'),
    ],
)
def test_terms_that_do_not_fit_are_named(terms, message):
    with pytest.raises(grid.InputError, match=f"row 2: .*{message}") as refusal:
        jobs.make_job([note(**terms)])
    assert len(refusal.value.faults) == 1


@pytest.mark.parametrize("trade", [note(**INVERSE), STRADDLE])
def test_capital_is_refused_rather_than_left_short(trade):
    with pytest.raises(grid.InputError, match="no SA-CCR position"):
        jobs.make_job([trade], capital={})


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (AMERICAN | {"exercise": CALLS}, "American, and exercise is not two dates"),
        (
            AMERICAN | {"start": date(2026, 9, 22), "exercise": "2026-09-22 2030-01-01"},
            "EURIBOR6M fixing of 2026-09-18",
        ),
        (AMERICAN | {"status": "exercised"}, "not on a known day"),
        (FLEXI | {"lowest_notional": 2e6}, "lowest notional is above its notional from 2027-03-22"),
        (FLEXI | {"lowest_schedule": "2029-03-22:700000"}, "lowest_schedule rises"),
        (FLEXI | {"notional_schedule": "2029-03-22:2000000"}, "notional_schedule rises"),
        (FLEXI | {"exercise": "2031-01-05"}, "after the start of its last period"),
        (FLEXI | {"fixed_frequency": "3M"}, "floating period runs past"),
        (FLEXI | {"exercise": "2028-03-15"}, "falls on 2029-03-22, which no exercise date can use"),
        (
            FLEXI | {"fixed_frequency": "1Y", "notional_schedule": "2029-09-22:800000"},
            "legs have different notionals from 2029-09-24",
        ),
        (
            STRADDLE | {"strike_date": date(2026, 3, 20), "rate": 0.02, "exercise": jobs.day(3), "start": jobs.day(3)},
            "first rate has fixed, on 2026-12-17",
        ),
        (STRADDLE | {"strike_date": date(2026, 3, 20)}, "strike was set on 2026-03-20"),
        (STRADDLE | {"rate": 0.02}, "strike is not yet set"),
        (STRADDLE | {"strike_date": date(2029, 3, 20)}, "strike_date is not before"),
        (STRADDLE | {"exercise": date(2029, 6, 20)}, "swap starts before"),
        (note(**INVERSE, exercise=CALLS, right="enter", band_low=0.5), "band, and its right is to enter"),
        (note(**INVERSE, exercise=CALLS, band_low=0.9, band_high=0.5), "band_low is above its band_high"),
        (note(**INVERSE, exercise="2026-03-15", right="enter"), "last date to enter has passed"),
        (note(**INVERSE, fixing="span", range_index="ESTR", range_low=0.0), "span follows one rate alone"),
    ],
)
def test_rights_that_do_not_fit_are_named(trade, message):
    with pytest.raises(grid.InputError, match=f"row 2: .*{message}"):
        jobs.make_job([trade])


def test_a_method_without_the_past_fixing_is_refused_for_an_american():
    with pytest.raises(grid.InputError, match="American on a term rate, which lsm cannot value"):
        jobs.make_job([AMERICAN], simulation={"method": "lsm"})


def test_its_set_is_simulated_under_a_decomposition():
    simulation = {"method": "decomposition", "paths": 64, "dates": "1Y"}
    result = jobs.run_job([note(**INVERSE), jobs.swap(netting_set="B")], simulation=simulation, solver=STILL["solver"])
    assert list(result.methods.method) == ["simulation", "decomposition"]
