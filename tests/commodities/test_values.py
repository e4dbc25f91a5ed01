"""Commodity trades today and on the paths."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtri
from scipy.stats import qmc

from tests import jobs
from tests.commodities import brent, desk
from tests.engine.checks import ERRORS, assert_agrees, profile
from tests.lmm.models import smile

SPOT, FEW = jobs.SPOTS["EURUSD"], {"paths": 32, "dates": "1Y"}


def years(day):
    return (day - jobs.AS_OF).days / 365


def discount(day):
    """From dollars on that day to euros today."""
    return np.exp(-jobs.ZERO_RATES["USD"] * years(day)) / SPOT


def weekdays(first, last):
    return [each.date() for each in pd.bdate_range(first, last)]


def values(trades, **more):
    return desk.run(trades, simulation=FEW, **more).valuations.npv.to_numpy()


def test_forwards_and_swaps_by_hand():
    """A month that is running, one that has fixed and is not yet paid, and one to come; paid 20 weekdays late."""
    fixed = {day: 50.0 + 0.1 * day.day for day in weekdays("2026-11-01", "2026-12-17")}
    fixings = [("oil", day, price) for day, price in fixed.items()]
    swap = desk.swap(start=date(2026, 10, 1), end=date(2027, 1, 31), payment_lag=20)
    expected = 0.0
    for month in ("2026-11", "2026-12", "2027-01"):
        days = weekdays(month, pd.Period(month).end_time)
        paid = (days[-1] + pd.offsets.BDay(20)).date()
        expected += 1e3 * (np.mean([fixed.get(day) or desk.price(day) for day in days]) - 65.0) * discount(paid)
    end = desk.forward()["end"]
    found = values([swap, swap | {"position": "receive"}, desk.forward(position="short")], fixings=fixings)
    assert found == pytest.approx([expected, -expected, -1e4 * (desk.price(end) - 65.0) * discount(end)], rel=1e-12)


def test_a_fixing_of_today_is_used_if_it_is_there():
    trades, paid = (
        [desk.forward(end=jobs.AS_OF, payment_lag=1), desk.option(end=jobs.AS_OF, payment_lag=1)],
        jobs.day(3),
    )
    assert values(trades) == pytest.approx([1e4 * (desk.PRICES[0] - 65.0) * discount(paid), 0.0])
    assert values(trades, fixings=[("OIL", jobs.AS_OF, 67.0)]) == pytest.approx([2e4 * discount(paid)] * 2)


@pytest.mark.parametrize("contracts", ["monthly", "quoted"])
def test_a_gap_between_futures(contracts):
    """Half a year lies between the first two. The forward's day is in the third month."""
    market, terms = [*jobs.flat_market(), *desk.futures(every=6)], {"OIL": {"currency": "USD", "contracts": contracts}}
    (found,) = values([desk.forward(end=jobs.day(110), strike=0.0)], market=market, commodity=terms)
    expected = np.sqrt(desk.PRICES[0] * desk.PRICES[6]) if contracts == "monthly" else desk.PRICES[6]
    assert found == pytest.approx(1e4 * expected * discount(jobs.day(110)), rel=2e-4)


@pytest.mark.parametrize(("kind", "side", "strike"), [("put", -1, 50.0), ("call", 1, 60.0), ("call", 1, 72.0)])
def test_lognormal_options_on_a_flat_curve(kind, side, strike):
    """References: QuantLib's Black formula, and Sobol points on the exact law of the fixings."""
    first, last = date(2027, 3, 1), date(2027, 3, 31)
    terms, size = {"option_type": kind, "strike": strike, "end": last}, 1e4 * discount(last)
    market = jobs.flat_market() + [each | {"value": 60.0} for each in desk.futures()]
    plain, asian = values([desk.option(**terms), desk.asian(start=first, **terms)], market=market, oil=desk.LOGNORMAL)
    assert plain == pytest.approx(size * ql.blackFormula(side, strike, 60.0, 0.3 * years(last) ** 0.5), rel=1e-9)
    times = np.array([*map(years, weekdays(first, last))])
    variances, axes = np.linalg.eigh(0.09 * np.minimum.outer(times, times))
    means = []
    for seed in range(16):
        logs = ndtri(qmc.Sobol(len(times), seed=seed).random(4096)) @ (axes * np.sqrt(variances)).T[::-1]
        means.append(size * np.maximum(side * (60.0 * np.exp(logs - 0.045 * times).mean(axis=1) - strike), 0.0).mean())
    assert abs(asian - np.mean(means)) < ERRORS * np.std(means, ddof=1) / 4.0 < 25.0


def test_a_quoted_option_is_worth_its_fitted_volatility():
    """Reference: Black's formula on the calibration table, for strikes written in each way."""
    day, price = 299, desk.price(jobs.day(299))
    wing = np.exp(0.33 * (day / 365) ** 0.5 * (0.6744897501960817 + 0.165 * (day / 365) ** 0.5))
    strikes = {"atm - 15%": 0.85 * price, "ATM": price, "68": 68.0, "25C": wing * price}
    quotes = [
        jobs.quote("commodity_vol", "OIL", volatility, expiry=jobs.day(day), strike=strike)
        for strike, volatility in zip(strikes, (0.37, 0.345, 0.338, 0.33), strict=True)
    ]
    trades = [desk.option(end=jobs.day(day), strike=strike) for strike in strikes.values()]
    result = desk.run(trades, quotes, oil={}, simulation=FEW)
    fits = result.calibration.sort_values("market", ascending=False)
    assert fits.fitted.to_numpy() == pytest.approx(fits.market, abs=0.002)
    black = [
        ql.blackFormula(1, k, price, v * (day / 365) ** 0.5) for k, v in zip(strikes.values(), fits.fitted, strict=True)
    ]
    assert result.valuations.npv.to_numpy() == pytest.approx(1e4 * discount(jobs.day(day)) * np.array(black), rel=1e-8)


def test_a_forward_is_below_its_futures_price_by_the_gaussian_convexity():
    """Reference: the closed form exp(-rho sigma sigma_r int G), for a lognormal price under Hull-White."""
    end, a = jobs.day(brent.EXPIRIES[47]), jobs.REVERSION
    (found,) = values(
        [desk.forward(end=end, strike=0.0)], quotes=jobs.correlations({"USD:OIL": 0.6}), oil=desk.LOGNORMAL
    )
    convexity = 0.6 * 0.3 * jobs.RATE_VOLATILITY * (years(end) + np.expm1(-a * years(end)) / a) / a
    assert found == pytest.approx(1e4 * desk.PRICES[47] * np.exp(-convexity) * discount(end), rel=1e-6)


@settings(max_examples=6)
@given(st.floats(30.0, 110.0), st.integers(-20, 400), st.integers(3, 300), st.floats(-0.5, 1.5))
def test_a_call_less_a_put_is_a_swap_on_every_path(strike, first, length, skew):
    """Identity, for Asian options that may be running."""
    terms = {"strike": strike, "start": jobs.day(first), "end": jobs.day(max(first, 0) + length), "payment_lag": 5}
    trades = [
        desk.asian(**terms),
        desk.asian(option_type="put", position="short", **terms),
        desk.swap(position="receive", notional=1e4, averaging="once", **terms),
    ]
    result = desk.run(
        trades,
        jobs.correlations({"USD:OIL": 0.4}),
        oil=desk.SMILE | {"skew": skew},
        fixings=[("OIL", jobs.day(day), 60.0 + day) for day in range(-20, 0)],
        simulation={"paths": 64, "dates": "2M"},
    )
    assert (result.valuations.npv[:1] >= 0.0).all()
    assert (result.profiles.ee + result.profiles.ene).max() < 1e-3


def test_a_lognormal_forward_has_the_exposure_of_black():
    """Reference: Black's formula, and the lognormal quantile."""
    end, simulation = desk.forward()["end"], {"paths": 8192, "dates": "3x5M"}
    rows = profile(desk.run([desk.forward()], oil=desk.LOGNORMAL, others=desk.STILL, simulation=simulation))
    size, price, deviations = 1e4 * discount(end), desk.price(end), 0.3 * np.sqrt(rows.time.to_numpy())
    assert_agrees(rows, "discounted_ee", [size * ql.blackFormula(1, 65.0, price, s) for s in deviations], noise=300.0)
    quantiles = size * (price * np.exp(deviations * (1.6448536 - 0.5 * deviations)) - 65.0)
    assert_agrees(rows, "pfe", quantiles * np.exp(jobs.ZERO_RATES["EUR"] * rows.time.to_numpy()), noise=4000.0)


@pytest.mark.parametrize(
    "others",
    [desk.MOVING, {"rates": {"EUR": jobs.hull_white(), "USD": smile("USD")}, "fx": {"USD": jobs.heston()}}],
    ids=["gaussian", "smiles"],
)
def test_converted_and_discounted_values_are_martingales(others):
    """Identity. On the last date all has fixed, so the formulas are checked against their payoffs. They may be off
    by 0.02% of the price, and the drift of the change of measure is over a hundred times that."""
    late = {"end": date(2029, 6, 29), "payment_lag": 30}
    trades = {
        "forward": desk.forward(**late),
        "swap": desk.swap(start=date(2029, 6, 1), notional=1e4, averaging="once", **late),
        "put": desk.option(option_type="put", strike=50.0, **late),
        "asian": desk.asian(start=date(2028, 7, 1), **late),
        "asian wing": desk.asian(start=date(2027, 1, 1), strike=85.0, **late),
    }
    result = desk.run(
        [each | {"netting_set": name} for name, each in trades.items()],
        jobs.correlations({"OIL:USD": 0.5, "OIL:EURUSD": 0.4, "USD:EUR": 0.3}),
        others=others,
        simulation={"paths": 16384, "dates": [date(2027, 9, 20), date(2029, 1, 17), date(2029, 7, 20)]},
    )
    for name, today in result.xva.set_index("netting_set").npv.items():
        assert_agrees(profile(result, name), "discounted_value", today, noise=900.0, bias=120.0)


def test_two_commodities_offset_by_their_correlation():
    """Reference: Margrabe's formula."""
    market = [*jobs.flat_market(), *desk.futures(), *desk.futures("WTI"), *jobs.correlations({"WTI:OIL": 0.9})]
    result = desk.run(
        [desk.forward(), desk.forward(commodity="WTI", position="short")],
        market=market,
        commodity=dict.fromkeys(("OIL", "WTI"), desk.TERMS["OIL"]),
        model=desk.STILL | {"commodity": dict.fromkeys(("OIL", "WTI"), desk.LOGNORMAL | {"factors": 2})},
        simulation={"paths": 4096, "dates": "1x1Y"},
    )
    end = desk.forward()["end"]
    expected = 1e4 * discount(end) * ql.blackFormula(1, desk.price(end), desk.price(end), 0.3 * np.sqrt(0.2))
    assert_agrees(profile(result), "discounted_ee", expected, noise=300.0)
