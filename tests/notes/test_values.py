"""Structured swaps against the plain trades that replicate them, and against closed forms."""

import math
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from tests import jobs
from tests.notes.products import CALLS, CMS, END, HALF_YEARLY, INDEX, INVERSE, RATES, START, note, run, value
from tests.options import runs
from tests.xva.desks import rows

DATES = {"start": START, "end": END}
STILL = {"rates": dict.fromkeys(("EUR", "USD"), jobs.DETERMINISTIC), "fx": {"USD": jobs.black_scholes(0.15)}}


def assert_alike(result, of_peak=0.02, bias=0.0):
    """Sets A and B, today within four errors, and on their common paths within the regressions' target."""
    (one, error), (other, other_error) = value(result, "A"), value(result, "B")
    assert one == pytest.approx(other, abs=4 * math.hypot(error, other_error) + bias + 1e-6)
    for measures, share in ((["ee", "ene"], of_peak), (["pfe"], 2 * of_peak)):
        own, plain = (rows(result.profiles, name)[measures].to_numpy() for name in "AB")
        np.testing.assert_allclose(own, plain, atol=share * plain.max())


@pytest.mark.parametrize("rates", RATES)
def test_a_tarn_that_never_ends_is_floors_less_the_funding_leg(rates):
    floors = jobs.cap(type="floor", strike=0.05 / 1.5, notional=1.5e6, netting_set="B", **DATES)
    result = run(
        [note(**INVERSE, target=0.99), floors, jobs.swap(rate=0.0, position="receive", netting_set="B", **DATES)], rates
    )
    assert_alike(
        result, bias=150.0 * (rates == "lmm")
    )  # its floors come from a projection, good to 0.3% of their 80,000


@pytest.mark.parametrize("rates", RATES)
def test_a_cancellable_swap_is_the_swap_and_a_bermudan_on_its_reverse(rates):
    plain = DATES | HALF_YEARLY | {"rate": 0.022, "netting_set": "B"}
    trades = [note(rate=0.022, exercise=CALLS), jobs.swap(position="receive", **plain)]
    result = run([*trades, jobs.swaption(position="short", option_type="receiver", exercise=CALLS, **plain)], rates)
    assert_alike(result, bias=result.valuations.npv_error.sum())


def test_accruing_inside_and_outside_a_range_is_the_plain_coupon():
    ranged = INDEX | {"range_index": "EURIBOR6M", "range_tenor": "2Y", "funded": False}
    plain = jobs.swap(rate=0.0, netting_set="B", **DATES)
    assert_alike(run([note(**ranged, range_high=0.02), note(**ranged, range_low=0.02), plain]))


def one_coupon(start, end, **terms):
    """Without lags or holidays."""
    dates = {"start": start, "end": end, "fixed_frequency": "once", "fixed_day_count": "ACT/365F"}
    return note(index="YEARLY", funded=False, **dates) | terms


YEARLY = {"currency": "EUR", "tenor": "12M", "day_count": "ACT/365F", "calendar": "none", "fixing_days": 0}


def hull_white_mean(payoff, fixing, pay):
    """Today's value of payoff(P) paid on `pay`, where P(years) are the bonds on `fixing`; by Gauss-Hermite."""
    a, t = jobs.REVERSION, (fixing - jobs.AS_OF).days / 365
    y, (z, weights) = (
        jobs.RATE_VOLATILITY**2 * -math.expm1(-2 * a * t) / (2 * a),
        np.polynomial.hermite_e.hermegauss(40),
    )

    def bond(day):
        years = (day - fixing).days / 365
        g = -math.expm1(-a * years) / a
        return np.exp(-0.02 * years - g * math.sqrt(y) * z - 0.5 * g * g * y)

    return math.exp(-0.02 * t) * float(weights @ (payoff(bond) * bond(pay))) / weights.sum()


def test_arrears_and_cms_coupons_have_hull_white_s_convexity():
    start, end = date(2033, 3, 1), date(2034, 3, 1)
    trades = [
        one_coupon(start, end, coupon_index="YEARLY", fixing="arrears"),
        one_coupon(start, end, coupon_index="YEARLY", coupon_tenor="10Y", netting_set="B"),
    ]
    result, ends = run(trades, paths=32, index={"YEARLY": YEARLY}), [date(2034 + n, 3, 1) for n in range(10)]
    accruals = np.diff([each.toordinal() for each in (start, *ends)]) / 365
    arrears = hull_white_mean(lambda bond: 1 / bond(date(2035, 3, 1)) - 1, end, end)
    cms = hull_white_mean(lambda bond: (1 - bond(ends[-1])) / (accruals @ [*map(bond, ends)]), start, end)
    forward = math.expm1(0.02) * math.exp(-0.02 * (end - jobs.AS_OF).days / 365)
    for name, expected in (("A", arrears), ("B", cms)):
        found, error = value(result, name)
        assert found == pytest.approx(1e6 * expected, abs=4 * error)
        assert 1e6 * (expected - forward) > 40 * error


def test_a_power_reverse_coupon_is_black_s_call():
    start, end = date(2029, 3, 1), date(2030, 3, 1)
    trade = one_coupon(start, end, pair="USDEUR", gearing=0.1, rate=-0.085, floor=0.0)
    found, error = value(run([trade], paths=32, model=STILL, index={"YEARLY": YEARLY}), "A")
    t = ((start - jobs.AS_OF).days - 2) / 365
    forward, deviation = math.exp(-0.02 * t) / 1.1, 0.15 * math.sqrt(t)
    d = math.log(forward / 0.85) / deviation
    black = forward * norm.cdf(d + deviation / 2) - 0.85 * norm.cdf(d - deviation / 2)
    assert found == pytest.approx(1e5 * black * math.exp(-0.02 * (end - jobs.AS_OF).days / 365), abs=4 * error)


def test_a_quanto_coupon_has_the_drift_of_its_correlation():
    """With a still euro, log P_USD(T, M) gains rho sigma_FX G(T, M) sigma G(0, T) by the correlation."""
    start, end, a = date(2031, 3, 1), date(2032, 2, 29), jobs.REVERSION
    trade, t = one_coupon(start, end, coupon_index="DOLLARS"), (start - jobs.AS_OF).days / 365
    model = {"rates": {"EUR": jobs.DETERMINISTIC, "USD": jobs.hull_white()}, "fx": STILL["fx"]}
    settings = {"model": model, "index": {"YEARLY": YEARLY, "DOLLARS": YEARLY | {"currency": "USD"}}}
    found, error = value(
        run([trade], paths=32, market=jobs.flat_market() + jobs.correlations({"USDEUR:USD": 0.6}), **settings), "A"
    )
    g, g_t, y = -math.expm1(-a * 366 / 365) / a, -math.expm1(-a * t) / a, 1e-4 * -math.expm1(-2 * a * t) / (2 * a)
    growth = math.exp(0.04 * 366 / 365 + g * g * y + g * 1e-4 * g_t**2 / 2 - g * 0.6 * 0.15 * 0.01 * g_t)
    assert found == pytest.approx(1e6 * (growth - 1) * 365 / 366 * math.exp(-0.02 * (t + 1)), abs=4 * error)


def test_without_volatility_each_rule_pays_what_its_terms_say():
    """Every rate is its forward, exp(0.02) - 1 in a year of 365 days."""
    yearly = {"start": date(2029, 3, 1), "end": date(2031, 3, 1), "fixed_frequency": "annual", "coupon_index": "YEARLY"}
    rate = math.expm1(0.02)
    expected = {
        "snowball": (
            {"gearing": -1, "rate": 0.03, "memory": 0.5, "first_coupon": 0.04},
            [0.05 - rate, 0.055 - 1.5 * rate],
        ),
        "tarn": ({"target": 0.015}, [rate, 0.0]),
        "capped": ({"target": 0.03, "target_payment": "capped"}, [rate, 0.03 - rate]),
        "digital": ({"rate": -0.02, "digital": 0.07}, [0.07, 0.07]),
        "called": ({"exercise": "2030-02-20"}, [rate, 0.0]),
        "kept": ({"exercise": "2030-02-20", "callable_by": "receiver"}, [rate, rate]),
        "amortising": ({"notional_schedule": "2030-03-01:250000", "cap": 0.01}, [0.01, 0.0025]),
    }
    trades = [one_coupon(netting_set=name, **yearly, **terms) for name, (terms, _) in expected.items()]
    result = run(
        trades,
        paths=32,
        model={"rates": {"EUR": jobs.DETERMINISTIC}},
        index={"YEARLY": YEARLY},
        solver={"accuracy": 0.01},
    )
    discounts = np.exp([-0.02 * (date(year, 3, 1) - jobs.AS_OF).days / 365 for year in (2030, 2031)])
    for name, (_, coupons) in expected.items():
        assert value(result, name)[0] == pytest.approx(1e6 * discounts @ coupons, rel=1e-9), name
        assert rows(result.profiles, name).discounted_ee.iloc[-1] == pytest.approx(
            1e6 * discounts[1] * coupons[1], rel=1e-5, abs=1e-6
        )


def test_a_cms_cap_less_its_floor_is_the_cms_leg_less_the_strike():
    struck = CMS | {"funded": False, "floor": 0.0}
    trades = [note(**struck, rate=-0.02), note(**struck, rate=0.02, gearing=-1, position="pay")]
    assert_alike(run([*trades, note("B", **CMS, funded=False, rate=-0.02)], "lmm"))


def test_more_call_dates_never_lower_the_holder_s_value():
    trades = [
        note(name, **INVERSE, exercise=calls, position="pay") for name, calls in (("A", CALLS), ("B", CALLS[11:21]))
    ]
    result = run([*trades, note("C", **INVERSE, position="pay")], paths=32, simulation=runs.TODAY_ONLY)
    assert value(result, "A")[0] > value(result, "B")[0] > value(result, "C")[0]


@pytest.mark.parametrize("terms", [INDEX, INDEX | {"rate": -0.02, "digital": 0.04}])
def test_a_rate_that_has_fixed_still_counts_while_its_range_runs(terms):
    """The range is never left, so this is the plain coupon, which is valued exactly once it has fixed."""
    last = terms | {"start": date(2028, 3, 22), "end": date(2029, 3, 22), "fixed_frequency": "1Y", "funded": False}
    trades = [note(**last, range_index="EURIBOR6M", range_high=0.5), note(**last, position="pay"), note("B", **last)]
    result = run(trades, days=(600, 800), paths=512, solver={"accuracy": 0.01})
    gap, plain = (rows(result.profiles, name)[1:] for name in "AB")
    assert (gap.ee + gap.ene).max() < 0.02 * plain.ee.max()


def test_a_snowball_on_a_range_alone_remembers_its_last_coupon():
    """The same coupons, with a rate that has no weight."""
    terms = {"rate": 0.01, "memory": 1, "first_coupon": 0.02, "range_index": "EURIBOR6M", "range_high": 0.025}
    trades = [note(**terms, funded=False), note(**terms, **INDEX, gearing=0, funded=False, position="pay")]
    result = run([*trades, trades[0] | {"netting_set": "B"}], days=(700, 1200), paths=512, solver={"accuracy": 0.01})
    gap, plain = (rows(result.profiles, name)[1:] for name in "AB")
    assert (gap.ee + gap.ene).max() < 0.02 * plain.ee.max()


def test_the_hedge_of_a_long_swap_lowers_its_error():
    """With no hedge at all, the error of such a swap is over 2,500."""
    result = run([note(**CMS, end=date(2076, 3, 22))], days=(3000, 9000, 15000), paths=32, solver={"accuracy": 0.01})
    assert value(result, "A")[1] < 1000.0
