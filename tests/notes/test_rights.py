"""Rights to enter, cancel or lower a swap. The inequalities are those of Andersen and Piterbarg (2010), 18 to 20."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

from engine.notes.features import Explained
from engine.notes.solve import solve_note
from tests import jobs
from tests.lmm.models import alone, gaussian
from tests.notes.products import (
    AMERICAN,
    CALLS,
    END,
    FLEXI,
    INDEX,
    INVERSE,
    PLAIN,
    RATES,
    START,
    STRADDLE,
    note,
    problem_of,
    run,
    value,
)
from tests.options import runs
from tests.xva.desks import rows

STARTS = [date(2027 + half // 2, 3 + 6 * (half % 2), 22) for half in range(8)]
YEARLY = {"currency": "EUR", "tenor": "12M", "day_count": "ACT/365F", "calendar": "none", "fixing_days": 0}
YEARS = [date(year, 3, 1) for year in range(2028, 2034)]
BULLET = {
    "index": "YEARLY",
    "start": YEARS[0],
    "end": YEARS[-1],
    "fixed_day_count": "ACT/365F",
    "fixed_frequency": "1Y",
}


def dates(days):
    return " ".join(map(str, days))


def prices(*trades, rates="hull_white", **settings):
    settings = {"model": {"rates": {"EUR": RATES[rates]}}, "index": {"YEARLY": YEARLY}} | settings
    return runs.run_each(trades, **settings).valuations.npv.to_numpy()


def bermudan(**terms):
    return jobs.swaption(**BULLET, exercise=dates(YEARS[:-1])) | terms


def stepped(notionals):
    steps = " ".join(f"{day}:{amount}" for day, amount in zip(YEARS[1:-1], notionals[1:], strict=True))
    return {"notional": notionals[0], "notional_schedule": steps}


def test_a_bermudan_lies_between_its_best_european_and_the_lesser_of_their_sum_and_the_cap():
    europeans = [bermudan(exercise=str(day)) for day in YEARS[:-1]]
    cap = jobs.cap(start=YEARS[0], end=YEARS[-1], index="YEARLY", strike=0.02)
    own, cap, *europeans = prices(bermudan(), cap, *europeans)
    assert max(europeans) < own < min(sum(europeans), cap)


def test_a_payer_is_not_exercised_while_a_shorter_swap_is_under_water():
    """The whole swap is far in the money and nothing moves much, but the first period loses: so it adds nothing."""
    market = [jobs.quote("zero", "EUR", rate, tenor) for rate, tenor in ((0.0, "27M"), (0.04, "7Y"))]
    calm = {"market": market, "model": {"rates": {"EUR": jobs.hull_white(0.002)}}}
    own, later, european = prices(
        bermudan(), bermudan(exercise=dates(YEARS[1:-1])), bermudan(exercise=str(YEARS[0])), **calm
    )
    assert own == pytest.approx(later, rel=1e-6)
    assert own > european + 15_000 > 100_000


def test_an_amortiser_lies_between_its_last_layer_and_all_of_them_and_an_accreter_below_its_layers():
    falling = [bermudan(notional=2e5, end=end, exercise=dates(YEARS[:k])) for k, end in enumerate(YEARS[1:], 1)]
    rising = [bermudan(notional=2e5, start=start, exercise=dates(YEARS[k:-1])) for k, start in enumerate(YEARS[:-1])]
    notionals = [2e5 * k for k in range(1, 6)]
    found = prices(bermudan(**stepped(notionals[::-1])), bermudan(**stepped(notionals)), *falling, *rising)
    (amortiser, accreter), falling, rising = np.split(found, [2, 7])
    assert falling[-1] < 0.95 * falling.sum() < amortiser < falling.sum()
    assert accreter < rising.sum()


def test_a_receiver_that_accretes_at_its_strike_is_an_option_on_a_bond():
    """U = R_N P(T, T_N) - R_0, so a European is Hull-White's call on that bond."""
    notionals = 1e6 * np.cumprod([1.0] + [1.0 + 0.02 * (b - a).days / 365 for a, b in pairwise(YEARS)])
    (found,) = prices(bermudan(**stepped(notionals[:-1]), exercise=str(YEARS[0]), option_type="receiver"))
    (t, end), a = [(day - jobs.AS_OF).days / 365 for day in (YEARS[0], YEARS[-1])], jobs.REVERSION
    deviation = 0.01 * -math.expm1(-a * (end - t)) / a * math.sqrt(-math.expm1(-2 * a * t) / (2 * a))
    bond, strike = notionals[-1] * math.exp(-0.02 * end), 1e6 * math.exp(-0.02 * t)
    d = math.log(bond / strike) / deviation
    assert found == pytest.approx(bond * norm.cdf(d + deviation / 2) - strike * norm.cdf(d - deviation / 2), rel=1e-4)


def american_on_a_lattice(exercise_days, bounds, strike):
    """A payer on yearly periods between `bounds`, by Gaussian quadrature on levels of the rate now and as it fixed."""
    a, x = jobs.REVERSION, np.linspace(-0.09, 0.09, 241)

    def variance(days):
        return 1e-4 * -np.expm1(-2 * a * days / 365) / (2 * a)

    def bond(day, maturity):
        g = -math.expm1(-a * (maturity - day) / 365) / a
        return np.exp(-0.02 * (maturity - day) / 365 - g * x - 0.5 * g * g * variance(day))

    values = np.zeros((len(x), len(x)))
    for day, earlier in pairwise([*exercise_days[::-1], 0]):
        fixed, end = max(each for each in bounds if each <= day), min(each for each in bounds if each > day)
        rate = (1 / bond(fixed, end)[:, None] - 1) * 365 / (end - fixed)
        later = sum(bond(day, s) - (1 + strike * (e - s) / 365) * bond(day, e) for s, e in pairwise(bounds) if s > day)
        values = np.maximum(values, (rate - strike) * (end - day) / 365 * bond(day, end) + later)
        values = np.tile(values.diagonal(), (len(x), 1)) if day == fixed else values
        decay = math.exp(-a * (day - earlier) / 365)
        means = decay * (x + variance(earlier) * (1 - decay) / a)
        weights = np.exp(-0.5 * (x[:, None] - means) ** 2 / variance(day - earlier))
        values = values @ (weights / weights.sum(axis=0)) * bond(earlier, day)
    return values[0, len(x) // 2]


def test_an_american_carries_its_fixing_and_is_worth_more_than_the_bermudan():
    """With an overnight index the rest of a period is fixed afresh, which is worth more still."""
    terms = {"end": YEARS[2], "exercise": f"{YEARS[0]} 2030-02-01", "exercise_style": "american"}
    overnight = {
        "YEARLY": YEARLY,
        "DAILY": YEARLY | {"tenor": "1D"},
    }
    trades = bermudan(**terms), bermudan(end=YEARS[2], exercise=dates(YEARS[:2])), bermudan(**terms, index="DAILY")
    own, coarse, afresh = prices(*trades, index=overnight)
    ((_, option),) = jobs.make_job(trades[:1], index=overnight).book.options
    lattice = american_on_a_lattice(option.exercise_days.tolist(), [(day - jobs.AS_OF).days for day in YEARS[:3]], 0.02)
    assert own == pytest.approx(1e6 * lattice, rel=1e-3)
    assert 1.002 * coarse < own < 0.98 * afresh


def test_an_american_under_normal_forwards_is_hull_white_s():
    """To the 1% by which those models differ; its gain over the Bermudan is closer."""
    trades = AMERICAN, jobs.swaption(**PLAIN, exercise=dates(STARTS))
    found, expected = (prices(*trades, model=alone(each)) for each in (gaussian(), jobs.hull_white(0.01, 0.0)))
    np.testing.assert_allclose(found, expected, rtol=0.01)
    assert found[0] - found[1] == pytest.approx(expected[0] - expected[1], rel=0.35)


def test_an_american_that_was_exercised_within_a_period_pays_the_rest_of_it():
    terms = {"start": date(2026, 3, 1), "end": date(2027, 3, 1), "exercise": "2026-03-01 2027-02-01"}
    trade = bermudan(**terms, exercise_style="american", status="exercised", exercised_on=date(2026, 11, 21))
    (found,) = prices(trade, fixings=[("YEARLY", terms["start"], 0.03)])
    assert found == pytest.approx(1e6 * 0.01 * 100 / 365 * math.exp(-0.02 * 73 / 365))


def test_a_flexi_swap_runs_from_the_amortising_swap_to_the_cancellable_as_its_band_widens():
    upper, plain = {"notional_schedule": "2029-03-22:700000"}, {key: FLEXI[key] for key in FLEXI if "lowest" not in key}
    bands = [(1e6, "2029-03-22:700000"), (1e6, "2029-03-22:300000"), (5e5, "2029-03-22:300000"), (0, "2029-03-22:0")]
    flexis = [plain | upper | {"lowest_notional": first, "lowest_schedule": later} for first, later in bands]
    right = jobs.swaption(**PLAIN, exercise=CALLS, option_type="receiver")
    found = prices(*flexis, plain | {"lowest_notional": 0}, jobs.swap(**PLAIN, **upper), jobs.swap(**PLAIN), right)
    assert found[0] == pytest.approx(found[5])
    assert (np.diff(found[:4]) > 100.0).all()
    assert found[4] == pytest.approx(found[6] + found[7])


def test_a_flexi_swap_is_the_best_path_of_its_notional_when_rates_are_known():
    """Forwards of 2% lose against 2.5%, so the payer goes to the lower schedule, and the receiver keeps the upper."""
    terms = {"rate": 0.025, "notional_schedule": "2030-03-22:800000"}
    lowest = jobs.swap(**PLAIN) | {"rate": 0.025, "notional_schedule": "2028-03-22:600000 2029-03-22:0"}
    trades = [
        FLEXI | terms,
        lowest | {"netting_set": "B"},
        FLEXI | terms | {"callable_by": "receiver", "netting_set": "C"},
    ]
    result = run(
        [*trades, jobs.swap(**PLAIN, netting_set="D") | terms], paths=32, model={"rates": {"EUR": jobs.DETERMINISTIC}}
    )
    for one, other in ("AB", "CD"):
        np.testing.assert_allclose(*(rows(result.profiles, name).ene for name in (one, other)), rtol=1e-6, atol=0.01)


@pytest.mark.parametrize("method", ["fdmc", "sgbm"])
def test_a_band_on_the_notional_before_runs_from_the_amortising_swap_to_the_cancellable(method):
    bands = [{"band_low": low, "band_high": high} for low, high in ((0.8, 0.8), (0.5, 0.8), (0.5, 1.0), (0.0, 1.0))]
    callables = [
        note(name, **INVERSE, exercise=CALLS, position="pay", **band)
        for name, band in zip("ABCDE", [*bands, {}], strict=True)
    ]
    amortising = note(
        "F", **INVERSE, position="pay", notional_schedule="2028-03-22:8e5 2029-03-22:64e4 2030-03-22:512e3"
    )
    result = run(
        [*callables, amortising], simulation=runs.simulation([300, 900], 512, method=method), solver={"accuracy": 0.004}
    )
    found = [value(result, name) for name in "ABCDEF"]
    assert found[0][0] == pytest.approx(found[5][0], abs=4 * math.hypot(found[0][1], found[5][1]))
    assert found[0] < found[1] < found[2] < found[3] == pytest.approx(found[4])
    for one, other in ("AF", "DE"):
        own, plain = (rows(result.profiles, name).ee for name in (one, other))
        np.testing.assert_allclose(own, plain, atol=0.02 * plain.max())


@pytest.mark.parametrize("rates", RATES)
def test_the_cancellable_swap_is_the_right_to_enter_its_reverse_less_that_reverse(rates):
    """H_0 - U_0, on every path. The first call is before the first period."""
    terms = INVERSE | {"exercise": f"2027-03-15 {CALLS}"}
    parts = [note("B", **terms, right="enter", callable_by="receiver"), note("B", **INVERSE, position="pay")]
    result = run([note(**terms, position="pay"), *parts], rates, paths=1024)
    (one, error), (other, other_error) = value(result, "A"), value(result, "B")
    assert one == pytest.approx(other, abs=4 * math.hypot(error, other_error))
    own, plain = (rows(result.profiles, name).ee for name in "AB")
    np.testing.assert_allclose(own, plain, atol=0.02 * plain.max())


def test_the_right_to_enter_is_the_sum_of_what_each_date_adds():
    """H_0 = sum_n E[(U_n - H_n)+ / B_n], by quadrature on the grids of the decisions."""
    terms = INDEX | {"rate": -0.02, "cap": 0.01, "funded": False, "start": date(2028, 3, 22)}
    problem = problem_of(note(**terms, exercise=CALLS, right="enter", callable_by="receiver"))
    solution, z, total = solve_note(problem, 1e-3, 0, by_pde=True), np.linspace(-6.0, 6.0, 4001), 0.0
    for day, values in solution.policy.items():
        variance, shift = problem.model.rates["EUR"].factor.covariance(np.array([day]))[0, 0]
        seen = Explained(np.array([math.sqrt(variance) * z - shift]), None, np.ones(len(z)))
        total += np.maximum(values.margin(seen, 0.0 * z), 0.0) @ norm.pdf(z) * (z[1] - z[0])
    assert solution.today == pytest.approx(total, abs=4 * solution.error + 1e-4 * total)


@pytest.mark.parametrize("rates", RATES)
def test_a_forward_straddle_lies_between_the_difference_and_the_sum_of_two_straddles(rates):
    """And near the root of the difference of their squares, as the rate is nearly normal."""
    terms = {"start": STRADDLE["start"], "end": END, "rate": math.expm1(0.02), "settlement": "cash"}
    days = STRADDLE["strike_date"], STRADDLE["exercise"]
    plain = [
        jobs.swaption(**terms, exercise=str(day), option_type=side) for day in days for side in ("payer", "receiver")
    ]
    own, *plain = prices(STRADDLE, *plain, rates=rates)
    early, late = sum(plain[:2]), sum(plain[2:])
    assert late - early < own < late + early
    assert own == pytest.approx(math.sqrt(late**2 - early**2), rel=0.01 if rates == "hull_white" else 0.05)


def test_a_straddle_whose_strike_is_set_is_a_payer_and_a_receiver():
    terms = {"start": STRADDLE["start"], "end": END, "rate": 0.023, "settlement": "cash", "netting_set": "B"}
    plain = [jobs.swaption(**terms, exercise="2029-03-20", option_type=side) for side in ("payer", "receiver")]
    result = run([STRADDLE | {"strike_date": date(2026, 3, 20), "rate": 0.023}, *plain], paths=512)
    np.testing.assert_allclose(*(rows(result.profiles, name).ee for name in "AB"), rtol=1e-3)


def test_a_span_is_at_least_the_move_and_twice_that_for_a_brownian_rate():
    """Watched once a day, each end is short by 0.5826 daily deviations (Broadie, Glasserman and Kou, 1997)."""
    terms = {"start": START, "end": date(2027, 9, 22), "index": "YEARLY", "coupon_index": "YEARLY", "funded": False}
    model = {"rates": {"EUR": jobs.hull_white(0.003, 0.0)}}
    trades = [note(name, **terms, fixing=kind) for name, kind in (("A", "span"), ("B", "change"))]
    result = run(trades, days=[50], paths=32, model=model, index={"YEARLY": YEARLY}, solver={"accuracy": 0.004})
    (span, error), (move, _) = value(result, "A"), value(result, "B")
    assert span == pytest.approx(
        move * (2.0 - 2.0 * 0.5826 / math.sqrt(184 * 2 / math.pi)), abs=4 * error + 2e-3 * move
    )
