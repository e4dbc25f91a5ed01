"""Bootstrapped curves, read back as the values of unit payments. Reference: QuantLib, or the quote repriced."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests import jobs
from tests.jobs import quote
from tests.pricing.peer import INDICES, flat_curve, py_date, ql_date, set_today

DAYS = np.array([1, 5, 40, 200, 400, 1000, 2500, 5000, 11000, 14000])
PAR_RATES = {"1W": 0.0, "1M": 0.0005, "6M": 0.001, "1Y": 0.002, "18M": 0.001, "5Y": 0.004, "10Y": 0.007, "30Y": 0.005}
AS_OFS = [jobs.AS_OF, date(2027, 5, 12)]
OVERNIGHT = {"ESTR": ("EUR", 2, 1), "SOFR": ("USD", 2, 2), "SONIA": ("GBP", 0, 0)}  # spot and payment lags


def their_factors(curve, as_of):
    curve.enableExtrapolation()
    return [curve.discount(ql_date(jobs.day(days, as_of))) for days in DAYS]


def overnight_curve(name, level, as_of):
    """The quotes, and QuantLib's curve from them."""
    (_, spot_lag, payment_lag), index = OVERNIGHT[name], INDICES[name]()
    terms = {"paymentLag": payment_lag, "paymentCalendar": index.fixingCalendar(), "endOfMonth": False}
    helpers = [
        ql.OISRateHelper(spot_lag, ql.Period(tenor), level + rate, index, **terms) for tenor, rate in PAR_RATES.items()
    ]
    helpers.append(ql.DepositRateHelper(level - 0.001, index))
    quotes = [quote("swap", name, level + rate, tenor) for tenor, rate in PAR_RATES.items()]
    curve = ql.PiecewiseLogLinearDiscount(ql_date(as_of), helpers, ql.Actual365Fixed())
    return [*quotes, quote("deposit", name, level - 0.001, "1D")], curve


@pytest.mark.parametrize("name", OVERNIGHT)
@pytest.mark.parametrize("level", [0.03, -0.008])
@pytest.mark.parametrize("as_of", AS_OFS)
def test_overnight_curve_matches_quantlib(name, level, as_of):
    set_today(as_of)
    currency, (quotes, curve) = OVERNIGHT[name][0], overnight_curve(name, level, as_of)
    payments = [jobs.cash_flow(currency=currency, notional=1, end=jobs.day(days, as_of)) for days in DAYS]
    result = jobs.run_job(payments, quotes, as_of=as_of, base_currency=currency, simulation={"dates": "10Y"})
    np.testing.assert_allclose(result.valuations.npv, their_factors(curve, as_of), rtol=1e-10)


@pytest.mark.parametrize("level", [0.03, -0.008])
@pytest.mark.parametrize("as_of", AS_OFS)
def test_projection_curve_under_overnight_discounting_matches_quantlib(level, as_of):
    set_today(as_of)
    quotes, discount = overnight_curve("ESTR", level, as_of)
    swaps = {tenor: level + 0.003 + rate for tenor, rate in PAR_RATES.items() if tenor.endswith("Y")}
    terms = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis), ql.Euribor6M())
    discounting = (ql.QuoteHandle(), ql.Period("0D"), ql.YieldTermStructureHandle(discount))
    helpers = [ql.SwapRateHelper(rate, ql.Period(tenor), *terms, *discounting) for tenor, rate in swaps.items()]
    helpers.append(ql.DepositRateHelper(level + 0.002, ql.Euribor6M()))
    discount.enableExtrapolation()
    curve = ql.PiecewiseLogLinearDiscount(ql_date(as_of), helpers, ql.Actual365Fixed())
    quotes += [quote("swap", "EURIBOR6M", rate, tenor) for tenor, rate in swaps.items()]
    job = jobs.make_job([jobs.fra()], [*quotes, quote("deposit", "EURIBOR6M", level + 0.002, "6M")], as_of=as_of)
    ours = job.scenarios[0].market.projection["EURIBOR6M"](DAYS)
    np.testing.assert_allclose(ours, their_factors(curve, as_of), rtol=1e-10)


@pytest.mark.parametrize("name", ["ESTR", "EURIBOR6M"])
def test_quotes_on_a_holiday_are_of_swaps_traded_on_the_next_business_day(name):
    """Reference: a swap at its par rate is worth 0. Traded on Monday, it starts on Wednesday."""
    market = [quote("swap", "ESTR", 0.03, "1Y"), quote("swap", "ESTR", 0.02, "5Y"), quote("swap", name, 0.02, "5Y")]
    trade = jobs.swap(index=name, start=date(2026, 12, 23), end=date(2031, 12, 23), rate=0.02)
    assert jobs.run_job([trade], market, as_of=date(2026, 12, 20)).valuations.npv[0] == pytest.approx(0.0, abs=1e-5)


def test_overnight_swap_of_one_day_starts_after_a_holiday_at_a_months_end():
    """Reference: the deposit of the same day, since ESTR's payment lag only scales the swap's value."""
    payment = jobs.cash_flow(notional=1, end=date(2026, 11, 3))
    result = jobs.run_job([payment], [quote("swap", "ESTR", 0.02, "1D")], as_of=date(2026, 10, 31))
    assert result.valuations.npv[0] == pytest.approx((1 + 0.02 / 360) ** -3, rel=1e-10)


def test_zero_rates_and_discount_factors_mix():
    """Reference: log-linear interpolation by hand, with the last forward rate held."""
    market = [quote("zero", "EUR", 0.01, jobs.day(365)), quote("discount", "EUR", math.exp(-0.07), jobs.day(1095))]
    payments = [jobs.cash_flow(notional=1, end=jobs.day(days)) for days in (73, 730, 1460)]
    np.testing.assert_allclose(np.log(jobs.run_job(payments, market).valuations.npv), [-0.002, -0.04, -0.1], rtol=1e-12)


@pytest.mark.parametrize("base", ["EUR", "USD"])
@pytest.mark.parametrize(("pair", "spot", "sign"), [("EURUSD", 1.1, 1), ("USDEUR", 0.9, -1)])
def test_forwards_struck_at_the_quoted_points_are_worth_nothing(base, pair, spot, sign):
    points = {jobs.day(days): sign * value for days, value in ((7, 0.0004), (180, 0.011), (730, 0.035))}
    market = jobs.flat_market({base: 0.03}, {pair: spot})
    market += [quote("fx_forward_points", pair, value, when) for when, value in points.items()]
    forwards = [jobs.fx_forward(pair=pair, strike=spot + value, end=when) for when, value in points.items()]
    result = jobs.run_job([*forwards, jobs.cash_flow(currency=base, end=jobs.day(730))], market, base_currency=base)
    np.testing.assert_allclose(result.valuations.npv, [0, 0, 0, 1e6 * math.exp(-0.06)], atol=1e-5)


def test_forward_points_chain_through_a_third_currency():
    """Reference: the cross of two forward rates is their product."""
    end, market = jobs.day(400), jobs.flat_market({"EUR": 0.02}, {"EURUSD": 1.1, "USDJPY": 150.0})
    market += [quote("fx_forward_points", "EURUSD", 0.02, end), quote("fx_forward_points", "USDJPY", -5.0, end)]
    result = jobs.run_job([jobs.fx_forward(pair="EURJPY", strike=1.12 * 145.0, end=end)], market)
    assert result.valuations.npv[0] == pytest.approx(0.0, abs=1e-5)


@pytest.mark.parametrize(
    ("as_of", "start", "first", "second", "pair"),
    [
        (jobs.AS_OF, date(2026, 12, 22), "ESTR", "SOFR", "EURUSD"),
        (jobs.AS_OF, date(2026, 12, 22), "EURIBOR3M", "SOFR", "EURUSD"),
        # Spot falls on a holiday of the other currency, at a month's end, and must not roll back before its fixing.
        (date(2026, 8, 27), date(2026, 9, 1), "EURIBOR3M", "SONIA", "EURGBP"),
        (date(2027, 5, 27), date(2027, 6, 1), "EURIBOR3M", "SONIA", "EURGBP"),
    ],
)
@pytest.mark.parametrize("collateral", [0, 1])
def test_cross_currency_swaps_at_the_quoted_basis_are_worth_nothing(as_of, start, first, second, pair, collateral):
    base, basis = (pair[:3], pair[3:])[collateral], {1: -0.001, 5: -0.0025, 10: -0.002}
    market = jobs.flat_market({base: 0.03, first: 0.021, second: 0.038}, {pair: 1.1})
    market += [quote("cross_currency_basis", f"{first}:{second}", value, f"{years}Y") for years, value in basis.items()]
    terms = {"start": start, "index": first, "index2": second, "float_frequency": "3M", "resetting_leg": "second"}
    swaps = [
        jobs.cross_currency_swap(end=start.replace(year=start.year + years), spread=value, **terms)
        for years, value in basis.items()
    ]
    result = jobs.run_job(swaps, market, as_of=as_of, base_currency=base, simulation={"dates": "5Y"})
    np.testing.assert_allclose(result.valuations.npv, 0.0, atol=1e-5)


def survival(job, name, days):
    return job.scenarios[0].credit[name].survival(days)


@pytest.mark.parametrize("as_of", [jobs.AS_OF, date(2027, 3, 19), date(2027, 3, 22), date(2027, 9, 20)])
@pytest.mark.parametrize("level", [0.005, 0.05])
def test_cds_curve_matches_quantlibs_standard_contract(as_of, level):
    """Default probabilities agree to 0.2%; a day's premium on the shortest contract is 0.3% of it."""
    set_today(as_of)
    spreads = {"1Y": level, "3Y": 1.3 * level, "5Y": 1.6 * level, "10Y": 1.5 * level}
    terms = (ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.4)
    rest = (flat_curve(0.02, as_of), True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
    helpers = [ql.SpreadCdsHelper(spread, ql.Period(tenor), 0, *terms, *rest) for tenor, spread in spreads.items()]
    curve = ql.PiecewiseFlatHazardRate(ql_date(as_of), helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    market = [quote("cds_spread", "CP_A", spread, tenor) for tenor, spread in spreads.items()]
    job = jobs.make_job([jobs.cash_flow()], [*jobs.flat_market(), *market, quote("recovery", "CP_A", 0.4)], as_of=as_of)
    expected = [curve.defaultProbability(ql_date(jobs.day(days, as_of))) for days in DAYS]
    np.testing.assert_allclose(1.0 - survival(job, "CP_A", DAYS), expected, rtol=2e-3)
    maturities = [ql.cdsMaturity(ql_date(as_of), ql.Period(tenor), ql.DateGeneration.CDS2015) for tenor in spreads]
    pillars = job.scenarios[0].credit["CP_A"].survival.days
    assert [jobs.day(days, as_of) for days in pillars] == [py_date(day) for day in maturities]


def test_hazard_rates_are_flat_up_to_each_tenor_and_beyond_the_last():
    hazards = [quote("hazard_rate", "CP_A", rate, jobs.day(days)) for days, rate in ((365, 0.01), (1095, 0.03))]
    job = jobs.make_job([jobs.cash_flow()], [*jobs.flat_market(), *hazards, quote("recovery", "CP_A", 0.4)])
    np.testing.assert_allclose(np.log(survival(job, "CP_A", np.array([73, 730, 1460]))), [-0.002, -0.04, -0.1])


def test_an_unquoted_name_takes_its_proxys_curve_and_keeps_its_own_recovery():
    """Reference: for a payment after the last date, CVA = (1 - R) (1 - S) times its value."""
    sets = [
        {"netting_set": "A", "counterparty": "on the job's proxy"},
        {"netting_set": "B", "counterparty": "on its own proxy", "credit_proxy": "BB"},
        {"netting_set": "C", "counterparty": "with a recovery"},
        {"netting_set": "D", "counterparty": "quoted", "credit_proxy": "BB"},
    ]
    market = [*jobs.flat_market(), *jobs.credit("AA", 0.01, 0.4), *jobs.credit("BB", 0.05, 0.3)]
    market += [*jobs.credit("quoted", 0.02, 0.5), quote("recovery", "with a recovery", 0.1)]
    result = jobs.run_job(
        [jobs.cash_flow(netting_set=name) for name in "ABCD"],
        market,
        sets,
        credit={"proxy": "AA"},
        model={"rates": {"EUR": jobs.DETERMINISTIC}},
        simulation={"dates": [jobs.day(365)]},
    )
    expected = [-(1 - r) * math.expm1(-h) for h, r in ((0.01, 0.4), (0.05, 0.3), (0.01, 0.1), (0.02, 0.5))]
    np.testing.assert_allclose(result.xva.cva / result.xva.npv, expected, rtol=1e-12)
    assert any("proxy" in warning for warning in result.warnings)
