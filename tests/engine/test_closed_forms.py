"""Exposure against closed forms: see `lognormal.py`, and QuantLib for swaptions."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.engine.lognormal import World, exchange, plain_indices
from tests.jobs import day
from tests.pricing.peer import DAY_COUNTS, flat_curve, ql_date, schedule, set_today

CORRELATIONS = {"EUR:USD": 0.5, "USDEUR:EUR": 0.3, "USDEUR:USD": -0.4}
WORLD = World({"EUR": (0.012, 0.03), "USD": (0.018, 0.15)}, {"USD": 0.12}, CORRELATIONS)
WORLDS = {
    "usual": WORLD,
    "no reversion": World({"EUR": (0.012, 0.0), "USD": (0.018, -0.02)}, {"USD": 0.12}, CORRELATIONS),
    "fast reversion": World({"EUR": (0.05, 5.0), "USD": (0.04, 1.0)}, {"USD": 0.12}, CORRELATIONS),
    "foreign rates alone": World({"EUR": (0.0, 0.0), "USD": (0.018, 0.15)}, {"USD": 0.12}, {"USDEUR:USD": -0.6}),
}


def simulate(world, trades, days, paths=16384, **settings):
    simulation = {"paths": paths, "dates": [day(d) for d in days]}
    return jobs.run_job(trades, **world.job(), simulation=simulation, **settings)


def assert_exposures(rows, world, sides, noise):
    """All the means of a discounted value `received - paid`, where `sides(day)` gives the two."""
    for prefix, undo in (("discounted_", lambda d: world.discount(0)), ("", world.discount)):
        pairs = [[side / undo(d) for side in sides(d)] for d in rows.day]
        gain, loss = np.array([(exchange(a, b), exchange(b, a)) for a, b in pairs]).T
        assert_agrees(rows, prefix + "ee", gain, noise=noise * gain)
        assert_agrees(rows, prefix + "ene", loss, noise=noise * loss)
        assert_agrees(rows, (prefix or "expected_") + "value", gain - loss, noise=noise * (gain + loss))


@pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)
def test_fx_forward_exposure(world):
    result = simulate(world, [jobs.fx_forward(end=day(3650), strike=1.3)], [1, 30, 400, 2000, 3649])

    def sides(d):
        return world.bond("EUR", d, 3650) * 1e6, world.bond("USD", d, 3650) * 1.3e6

    assert_exposures(profile(result).query("day >= 400"), world, sides, noise=0.005)


def test_cross_of_two_foreign_currencies():
    correlations = CORRELATIONS | {"GBP:USD": 0.4, "GBPEUR:USDEUR": 0.5, "GBPEUR:GBP": 0.3, "GBPEUR:USD": -0.2}
    world = World(WORLD.rates | {"GBP": (0.015, 0.06)}, {"USD": 0.12, "GBP": 0.09}, correlations)
    result = simulate(world, [jobs.fx_forward(pair="GBPUSD", end=day(3000), strike=1.35)], [200, 1500, 2900])

    def sides(d):
        return world.bond("GBP", d, 3000) * 1e6, world.bond("USD", d, 3000) * 1.35e6

    assert_exposures(profile(result), world, sides, noise=0.005)


def test_a_correlations_sign_follows_its_pair():
    """Reference: the same job with each pair, and so each sign, turned round."""
    turned = jobs.flat_market() + jobs.correlations({"USD:EUR": 0.5, "EUR:EURUSD": -0.3, "EURUSD:USD": 0.4})
    results = [jobs.run_job([jobs.fx_forward()], **WORLD.job() | change) for change in ({}, {"market": turned})]
    assert results[0].profiles.equals(results[1].profiles)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.99])
@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_pfe_of_a_payment_is_its_quantile_in_the_bank_account_measure(currency, level):
    simulation = {"paths": 16384, "dates": [day(100), day(1000), day(3000)], "pfe_quantile": level}
    trades = [jobs.cash_flow(currency=currency, end=day(5000)), jobs.fx_forward(netting_set="B")]
    rows = profile(jobs.run_job(trades, **WORLD.job(), simulation=simulation))
    expected = np.array([1e6 * (WORLD.bond(currency, d, 5000) / WORLD.discount(d)).quantile(level) for d in rows.day])
    assert_agrees(rows, "pfe", expected, noise=0.01 * expected)


def test_a_long_bond_at_high_volatility_without_reversion():
    """Its expansion needs many panels."""
    world = World({"EUR": (0.025, 0.0)})
    rows = profile(simulate(world, [jobs.cash_flow(end=day(14600))], [365, 3650, 7300, 14000]))
    expected = np.array([1e6 * (world.bond("EUR", d, 14600) / world.discount(d)).quantile(0.95) for d in rows.day])
    assert_agrees(rows, "pfe", expected, noise=0.03 * expected)


@pytest.mark.parametrize(("volatility", "reversion"), [(0.01, 0.03), (0.02, 0.4)])
@pytest.mark.parametrize("zero", [0.02, -0.006])
def test_swap_exposure_on_roll_dates_is_a_swaption(volatility, reversion, zero):
    """Reference: QuantLib's Jamshidian engine."""
    set_today(jobs.AS_OF)
    curve, none, end = flat_curve(zero), ql.NullCalendar(), date(2036, 12, 18)
    index = ql.IborIndex(
        "X", ql.Period("6M"), 0, ql.EURCurrency(), none, ql.Unadjusted, False, ql.Actual365Fixed(), curve
    )
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, volatility))
    expiries = [date(year, 12, 18) for year in (2027, 2030, 2035)]

    def swaption(expiry, side):
        dates, basis = schedule(expiry, end, "6M", none), DAY_COUNTS["ACT/365F"]
        swap = ql.VanillaSwap(side, 1e6, dates, zero + 0.002, basis, dates, index, 0.0, basis)
        option = ql.Swaption(swap, ql.EuropeanExercise(ql_date(expiry)))
        option.setPricingEngine(engine)
        return option.NPV()

    result = jobs.run_job(
        [jobs.swap(index="EUR_TERM", start=jobs.AS_OF, end=end, rate=zero + 0.002)],
        jobs.flat_market({"EUR": zero}, {}),
        index=plain_indices("6M"),
        model={"rates": {"EUR": jobs.hull_white(volatility, reversion)}},
        simulation={"paths": 16384, "dates": expiries},
    )
    for column, side in (("discounted_ee", ql.Swap.Payer), ("discounted_ene", ql.Swap.Receiver)):
        expected = np.array([swaption(expiry, side) for expiry in expiries])
        assert_agrees(profile(result), column, expected, noise=0.005 * expected)


def one_coupon(currency, kind, start, **terms):
    dates = {"start": day(start), "end": day(start + 364)}
    return jobs.swap(index=f"{currency}_{kind}", **dates, rate=jobs.ZERO_RATES[currency]) | terms


@pytest.mark.parametrize("currency", ["EUR", "USD"])
@pytest.mark.parametrize("start", [40, 500])
def test_term_coupon_keeps_the_rate_of_its_own_fixing_day(currency, start):
    trades = [one_coupon(currency, "TERM", start), jobs.fx_forward(netting_set="B")]
    result = simulate(WORLD, trades, [start + 300], index=plain_indices(fixing_days=10))
    growth, strike = WORLD.term_growth(currency, start - 10, start, start + 364), jobs.ZERO_RATES[currency] * 364 / 365

    def sides(d):
        paid = WORLD.bond(currency, d, start + 364) * 1e6
        return paid * growth, paid * (1.0 + strike)

    assert_exposures(profile(result), WORLD, sides, noise=0.015)


@pytest.mark.parametrize("currency", ["EUR", "USD"])
@pytest.mark.parametrize("days", [[300], [420], [100, 380, 430]])
def test_overnight_coupon_compounds_along_the_path(currency, days):
    """It accrues from day 50 to day 414 and is paid on day 444."""
    trades = [one_coupon(currency, "NIGHT", 50, payment_lag=30), jobs.fx_forward(netting_set="B")]
    rows = profile(simulate(WORLD, trades, days, index=plain_indices()))

    def sides(d):
        paid = WORLD.bond(currency, d, 444) * 1e6
        return paid * WORLD.overnight_growth(currency, d, 50, 414), paid * (1 + jobs.ZERO_RATES[currency] * 364 / 365)

    assert_exposures(rows, WORLD, sides, noise=0.015)


@pytest.mark.parametrize(("settled", "other"), [("EUR", "USD"), ("USD", "EUR")])
def test_ndf_keeps_the_rate_of_its_own_fixing_day(settled, other):
    trade = jobs.ndf(settlement_currency=settled, strike=1.1, fixing_date=day(10), end=day(41))

    def sides(d):
        own = WORLD.bond(settled, d, 41)
        legs = {settled: own, other: own * WORLD.fx_rate(other, settled, 10)}
        return legs["EUR"] * 1e6, legs["USD"] * 1.1e6

    assert_exposures(profile(simulate(WORLD, [trade], [40])), WORLD, sides, noise=0.015)


def test_resetting_notional_keeps_the_rate_of_its_own_fixing_day():
    """In its last period the swap is two payments, each a notional grown at a rate that fixed on day 384."""
    terms = {"index": "EUR_TERM", "index2": "USD_TERM", "resetting_leg": "second"}
    trade = jobs.cross_currency_swap(start=day(20), end=day(748), **terms)

    def sides(d):
        euros, dollars = (WORLD.bond(c, d, 748) * WORLD.term_growth(c, 384, 384, 748) * 1e6 for c in ("EUR", "USD"))
        return dollars * WORLD.fx_rate("EUR", "USD", 382), euros

    assert_exposures(profile(simulate(WORLD, [trade], [600], index=plain_indices())), WORLD, sides, noise=0.015)


@pytest.mark.parametrize("rho", [-0.7, 0.9])
def test_fixings_of_two_currencies_inside_one_step_are_correlated(rho):
    """Cash flows cancel the coupons' known parts, which leaves one growth against the other."""
    world, dollars = World(WORLD.rates, {"USD": 0.0}, {"EUR:USD": rho}), 1.111e6  # at the money
    trades = [
        one_coupon("EUR", "TERM", 150, rate=0.0),
        one_coupon("USD", "TERM", 170, rate=0.0, position="receive", notional=dollars),
        jobs.cash_flow(currency="EUR", end=day(514)),
        jobs.cash_flow(currency="USD", end=day(534), position="pay", notional=dollars),
    ]

    def sides(d):
        return [
            world.bond(c, d, start + 364) * world.term_growth(c, start, start, start + 364) * notional
            for c, start, notional in (("EUR", 150, 1e6), ("USD", 170, dollars))
        ]

    assert_exposures(profile(simulate(world, trades, [360], index=plain_indices())), world, sides, noise=0.015)


def test_perfectly_correlated_currencies_move_as_one():
    """Reference: equal models and curves make a payment in one currency a perfect hedge of the other."""
    market = jobs.flat_market({"EUR": 0.02, "USD": 0.02}, {"EURUSD": 1.0}) + jobs.correlations({"EUR:USD": 1.0})
    model = {"rates": {"EUR": jobs.hull_white(), "USD": jobs.hull_white()}, "fx": {"USD": jobs.black_scholes(0.0)}}
    rows = profile(jobs.run_job([jobs.fx_forward(strike=1.0)], market, model=model))
    assert (rows.ee + rows.ene).max() < 1e6 * 0.01 * 2 * math.sqrt(1e-10)  # what factorising adds to the diagonal
