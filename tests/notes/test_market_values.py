"""CMS coupons on the market's smile."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

import grid
from engine.market.futures import log_convexity
from engine.market.laws import itself
from engine.market.replication import Replication, mapping_slope
from engine.market.sabr import Sabr
from engine.models.factor import Factor
from engine.notes.solve import solve_note
from tests import jobs
from tests.notes.products import CALLS, CMS, INDEX, note, problem_of, value
from tests.options import runs
from tests.risk.comparing import by_scenarios, chosen, shifts
from tests.xva import desks

SMILE = Sabr(0.025, 5.0, 0.03, 0.5, 0.036, 0.2, 0.3)
OFFSETS = (-150, -50, 0, 50, 150)
ROUGH = {"solver": {"accuracy": 0.004}}


def test_sabr_s_volatilities_are_quantlib_s_and_a_fit_gives_its_parameters_back():
    strikes = np.array([-0.01, 0.01, 0.025, 0.0250001, 0.04, 0.2])
    theirs = [ql.shiftedSabrVolatility(k, 0.025, 5.0, 0.036, 0.5, 0.3, 0.2, 0.03) for k in strikes]
    np.testing.assert_allclose(SMILE.volatilities(strikes), theirs, rtol=1e-9)
    fit = Sabr(0.025, 5.0, 0.03, 0.5).fitted(strikes, SMILE.time_values(strikes))
    assert (fit.alpha, fit.rho, fit.nu) == pytest.approx((0.036, 0.2, 0.3), rel=1e-7)


def test_the_mapping_keeps_the_identities_of_andersen_and_piterbarg():
    """Their 16.6.7: coupons on the swap's days add up to its floating leg, and the first less the last is A E[S^2]."""
    fixing, days = 1825, 1825 + 365 * np.arange(1, 11)
    bonds = np.exp(-0.025 * np.append(fixing, days) / 365)
    annuity, forward = bonds[1:].sum(), (bonds[0] - bonds[-1]) / bonds[1:].sum()
    smile = Sabr(forward, 5.0, 0.03, 0.5, 0.036, 0.2, 0.3)

    def worth(payoff, place, kinks=()):
        slope = mapping_slope(forward, fixing, [fixing, *days][place], days, bonds[1:], bonds[-1], 0.05)
        return bonds[place] * Replication(smile, slope, 0.5).mean(payoff, kinks)

    coupons = np.array([worth(lambda s: s, place) for place in range(11)])
    square = Replication(smile, 0.0, 0.5).mean(np.square)
    assert worth(np.ones_like, 3) == pytest.approx(bonds[3], rel=1e-9)
    assert coupons[1:].sum() == pytest.approx(annuity * forward, rel=1e-9)
    assert coupons[0] - coupons[-1] == pytest.approx(annuity * square, rel=1e-9)
    caplets = [worth(lambda s, k=k: np.maximum(s - k, 0.0), 1, [k]) for k in (0.0299, 0.03, 0.0301)]
    floorlet = worth(lambda s: np.maximum(0.03 - s, 0.0), 1, [0.03])
    assert caplets[1] - floorlet == pytest.approx(coupons[1] - 0.03 * bonds[1], abs=1e-8)
    assert worth(lambda s: 1.0 * (s > 0.03), 1, [0.03]) == pytest.approx((caplets[0] - caplets[2]) / 2e-4, rel=1e-4)


def test_a_negative_density_is_measured():
    """Hagan's expansion fails at low strikes for long expiries."""
    assert SMILE.negative_mass(0.25) < 1e-3 < 0.01 < Sabr(0.005, 30.0, 0.005, 0.5, 0.05, -0.3, 0.4).negative_mass(0.25)


def cube(expiries=("1Y", "6Y"), offsets=OFFSETS):
    return [
        jobs.quote("swaption_normal_vol", "EURIBOR6M", 0.008 + 3e-6 * bp + 1.5e-8 * bp**2, "5Y", expiry, f"ATM{bp:+}bp")
        for expiry in expiries
        for bp in offsets
    ]


def quantlib_rates(smile_of, start, end, strike):
    """Of a coupon and of its caplet, by the linear TSR pricer on a dense table of the same smile."""
    today = ql.Date.from_date(jobs.AS_OF)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, ql.Actual365Fixed()))
    index = ql.EuriborSwapIsdaFixA(ql.Period("5Y"), curve)
    start, end = ql.Date.from_date(start), ql.Date.from_date(end)
    coupon = ql.CmsCoupon(end, 1.0, start, end, 2, index)
    smile = smile_of(coupon.indexFixing(), (coupon.fixingDate() - today) / 365)
    spreads, two = np.linspace(-0.0499, 0.23, 800), lambda *each: [*map(ql.Period, each)]
    at_the_money = float(smile.volatilities(np.array([smile.forward]))[0])
    rules = ql.TARGET(), ql.Following
    flat = ql.ConstantSwaptionVolatility(today, *rules, at_the_money, ql.Actual365Fixed(), ql.ShiftedLognormal, 0.03)
    row = [ql.makeQuoteHandle(each - at_the_money) for each in smile.volatilities(smile.forward + spreads)]
    table = two("1Y", "10Y"), two("4Y", "6Y"), list(spreads), [row] * 4
    dense = ql.InterpolatedSwaptionVolatilityCube(
        ql.SwaptionVolatilityStructureHandle(flat), *table, index, index, False
    )
    settings = ql.LinearTsrPricerSettings()
    settings.withRateBound(0.0002, 0.28)  # it takes the shift off both
    pricer = ql.LinearTsrPricer(ql.SwaptionVolatilityStructureHandle(dense), ql.makeQuoteHandle(0.03), curve, settings)
    capped = ql.CappedFlooredCmsCoupon(end, 1.0, start, end, 2, index, 1.0, 0.0, strike)
    for each in (coupon, capped):
        each.setPricer(pricer)
    return coupon.indexFixing(), coupon.rate(), coupon.rate() - capped.rate(), curve.discount(end)


def test_a_coupon_and_its_caplet_are_those_of_quantlib_s_linear_tsr_pricer():
    start, end = date(2032, 3, 22), date(2033, 3, 22)
    terms = CMS | {"start": start, "end": end, "fixed_frequency": "once", "fixed_day_count": "30/360", "funded": False}
    trades = [note(**terms), note("B", **terms, rate=-0.03, floor=0.0)]
    settings = {"market": jobs.flat_market() + cube(), "simulation": runs.TODAY_ONLY} | ROUGH
    smiles = jobs.make_job(trades, **settings).scenarios[0].market.smiles["EURIBOR6M"].swaptions
    forward, *rates, discount = quantlib_rates(lambda *terms: smiles.smile(*terms, 5.0), start, end, 0.03)
    result = jobs.run_job(trades, **settings)
    np.testing.assert_allclose(result.valuations.npv / 1e6 / discount, rates, atol=1e-5)
    assert rates[0] - forward > 5e-4
    assert not result.valuations.npv_se.any()


def test_the_fees_bring_the_paths_to_the_market_s_value():
    """The model's volatility is half as much again as the quotes'."""
    capped = CMS | {"rate": -0.025, "floor": 0.0, "funded": False}
    trades = [note(**capped), note("B", **capped, exercise=CALLS, callable_by="receiver")]
    settings = {"model": {"rates": {"EUR": jobs.hull_white(0.013)}}, "simulation": runs.simulation([150], 4096)}
    adjusted, plain = (
        jobs.run_job(trades, jobs.flat_market() + cube(), smiles={"adjust": on}, **settings) for on in (True, False)
    )
    (market, _), (model, error), row = value(adjusted, "A"), value(plain, "A"), desks.rows(adjusted.profiles).iloc[1]
    assert market < 0.7 * model
    assert adjusted.smile_adjustments.adjustment[0] == pytest.approx(market - model, abs=6 * error)  # two samples
    assert row.discounted_value == pytest.approx(market, abs=4 * np.hypot(row.discounted_value_se, 1.5 * error))
    found, own_error = value(adjusted, "B")  # the right to give up a cap is worth nothing
    assert found == pytest.approx(market, abs=4 * np.hypot(own_error, 1.5 * error))
    assert "smile_adjustments" not in plain.tables


def test_its_vegas_pass_the_model_by():
    """Hull-White is fitted to the quotes at the money alone, but the wings move a replication."""
    wing = {"kind": "swaption_normal_vol", "strike": "ATM+150bp", "add": 0.02 * cube()[-1]["value"]}
    settings = {
        "model": {},
        "simulation": {"paths": 64, "dates": "2x1Y"},
        "scenario": shifts(("wing", wing)),
        "solver": {"accuracy": 0.01},
    }
    market, asked = jobs.flat_market() + cube(["3Y"], (-150, 0, 150)), {"kinds": ["swaption_normal_vol"]}
    result = jobs.run_job([note(**CMS)], market, sensitivities=asked, **settings)
    for row in chosen(result.sensitivities, strike="ATM+150bp").itertuples():
        assert row.delta == pytest.approx(by_scenarios(result, "wing", row.measure, wing["add"])[0], rel=1e-6)
    assert chosen(result.sensitivities, strike="ATM+150bp", measure="npv").delta.item() > 1e4


@pytest.mark.parametrize(
    ("quotes", "cause"), [([], "no swaption quotes"), (cube(offsets=(-5, 0, 5)), "no swaption smile wide enough")]
)
def test_a_trade_without_a_smile_is_named(quotes, cause):
    warnings = jobs.make_job([note(**CMS)], jobs.flat_market() + quotes).warnings
    assert any(cause in each and "trade T000 has the model's value" in each for each in warnings)


@pytest.mark.parametrize(("reversion", "adjustment"), [(0.0, 40.52), (0.05, 43.13), (0.1, 45.61)])
def test_figure_16_1_of_andersen_and_piterbarg(reversion, adjustment):
    """Ten years, half-yearly, paid as it fixes in ten years; 5% and Black's 17%. The basis points were recomputed."""
    days = 3650 + 182.5 * np.arange(1, 21)
    bonds = np.exp(-0.05 * np.append(3650, days) / 365)
    forward = (bonds[0] - bonds[-1]) / (0.5 * bonds[1:].sum())
    slope = mapping_slope(forward, 3650, 3650, days, 0.5 * bonds[1:], bonds[-1], reversion)
    law = Replication(Sabr(forward, 10.0, 0.0, 1.0, 0.17), slope, 2.0)
    assert 1e4 * (law.mean(itself) - forward) == pytest.approx(adjustment, abs=0.02)


def test_a_term_rate_has_no_adjustment_at_its_end_and_one_of_its_variance_in_arrears():
    """tau Var(L) / (1 + tau L), and less than nothing for a later payment."""
    days, bond = np.array([1825 + 182]), 0.87
    means = [
        Replication(SMILE, mapping_slope(0.025, 1825, pay, days, np.array([0.5 * bond]), bond, 0.03), 0.5).mean(itself)
        for pay in (1825, 2007, 2100)
    ]
    variance = Replication(SMILE, 0.0, 0.5).mean(lambda rates: (rates - 0.025) ** 2)
    assert means[0] - 0.025 == pytest.approx(0.5 * variance / (1 + 0.5 * 0.025), rel=1e-6)
    assert means[2] < means[1] == pytest.approx(0.025, abs=1e-12)


def caps(volatility):
    return [
        jobs.quote("cap_normal_vol", "EURIBOR6M", volatility(strike), tenor, strike=str(strike))
        for tenor in ("2Y", "5Y")
        for strike in (0.005, 0.0125, 0.02, 0.0275, 0.04)
    ]


def test_a_floored_term_rate_has_the_price_of_the_cap_s_quote():
    """By Bachelier's formula for each period of the five-year cap."""
    quotes, dates = (
        caps(lambda k: 0.008 + 0.03 * (k - 0.02) + 1.5 * (k - 0.02) ** 2),
        {"start": date(2027, 6, 22), "end": date(2031, 12, 22)},
    )
    job = jobs.make_job(
        [note(**INDEX, **dates, rate=-0.0275, floor=0.0, funded=False)],
        jobs.flat_market() + quotes,
        simulation=runs.TODAY_ONLY,
    )
    coupons, fixings = job.book.options[0][1].coupons, job.book.options[0][1].set_on
    gaps = np.expm1(0.02 * coupons["accrual"] * 360 / 365) / coupons["accrual"] - 0.0275
    deviations = quotes[8]["value"] * np.sqrt(fixings / 365)
    caplets = gaps * norm.cdf(gaps / deviations) + deviations * norm.pdf(gaps / deviations)
    expected = 1e6 * caplets @ (coupons["accrual"] * np.exp(-0.02 * coupons["pay"] / 365))
    assert grid.run(job, workers=1).valuations.npv[0] == pytest.approx(expected, rel=5e-3)


def test_on_a_smile_like_hull_white_s_the_market_s_values_are_the_model_s():
    """Normal rates without mean reversion. Accruals inside and outside a range add up to the plain coupon."""
    ranged = {"range_index": "EURIBOR6M", "funded": False}
    terms = [
        INDEX | {"fixing": "arrears", "funded": False},
        {"rate": 0.03, "range_high": 0.025} | ranged,
        INDEX | {"floor": 0.015, "range_high": 0.025} | ranged,
        INDEX | {"floor": 0.015, "range_low": 0.025} | ranged,
        INDEX | {"floor": 0.015, "funded": False},
    ]
    settings = {
        "model": {"rates": {"EUR": jobs.hull_white(0.006, 0.0)}},
        "market": jobs.flat_market() + caps(lambda _: 0.00598),
    }
    market, model = (
        runs.run_each([note(**each, end=date(2029, 3, 22)) for each in terms], smiles=smiles, **settings).valuations
        for smiles in ({"beta": 0.0, "shift": 0.1, "mean_reversion": 0.0}, {"adjust": False})
    )
    assert (np.abs(market.npv - model.npv) < 4 * model.npv_se + 1e-3 * model.npv).all()
    assert market.npv[2] + market.npv[3] == pytest.approx(market.npv[4], rel=1e-4)
    assert not market.npv_se.any()


def test_a_fee_pays_nothing_where_a_floored_range_earns_nothing():
    """Days outside the range bring the coupon's mean near its floor, which is then no level to scale towards."""
    terms = INDEX | {"floor": 0.015, "range_index": "EURIBOR6M", "range_high": 0.026, "end": date(2027, 9, 22)}
    problem = problem_of(note(**terms), market=jobs.flat_market() + caps(lambda _: 0.013))
    ((factor, amount),) = solve_note(problem, 0.01, 0).fees
    assert 0.8 < factor < 1.0
    assert amount == 0.0


@pytest.mark.parametrize("rate", [-0.008, -0.001])
def test_a_forward_too_near_the_shift_for_its_volatility_is_named(rate):
    """Below the shift there is no smile, and just above it none whose straddle costs enough."""
    curve = [jobs.quote("zero", "EUR", *each) for each in ((rate, "6Y"), (0.02, "12Y"))]
    with pytest.raises(grid.InputError, match=r"no SABR smile of EURIBOR6M .* raise smiles\.shift"):
        jobs.make_job([note(**INDEX, coupon_tenor="1Y")], curve + cube(["6Y"]), smiles={"shift": 0.005})


def test_a_level_is_found_where_hagan_s_expansion_falls_again():
    smile = Sabr(0.0, 30.0, 0.03, 1.0, rho=-0.5, nu=0.3).at_level(0.0078)
    assert smile.normal_volatility == pytest.approx(0.0078)


def test_futures_lie_above_forwards_by_the_rate_s_covariance_with_the_discount():
    """F - L0 = -Cov(1 / B(M), L) / P(0, M), where 1 + tau L and 1 / B(M) are lognormal."""
    a, volatility, fixing, end = 0.05, 0.012, 4.0, 4.4

    def g(years):
        return -np.expm1(-a * years) / a

    of_logs = -g(end - fixing) * quad(lambda t: volatility**2 * np.exp(-a * (fixing - t)) * g(end - t), 0, fixing)[0]
    futures = 1.012  # 1 + tau F
    forward = futures / np.exp(log_convexity(Factor.flat(a, volatility), 1460, 1460, 1606))
    assert futures - forward == pytest.approx(-futures * np.expm1(of_logs), rel=1e-9)
