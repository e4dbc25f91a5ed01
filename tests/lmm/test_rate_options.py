"""Caps, and European and Bermudan swaptions, under the market model."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests import jobs
from tests.engine.checks import ERRORS, assert_agrees, profile
from tests.lmm.models import alone, gaussian, smile
from tests.options.runs import name, run_each

PLAIN = {"PLAIN3M": {"currency": "EUR", "tenor": "3M", "day_count": "30/360", "calendar": "none", "fixing_days": 0}}
TEN_PERCENT = [jobs.quote("discount", "EUR", 1.025**-k, f"{3 * k}M") for k in range(1, 49)]
LOGNORMAL = {"type": "slv_lmm", "skew": 1.0, "vol_of_variance": 0.0}
TWO_FACTORS = {"loadings": [[x / 8, 0.15, 0.15 - math.sqrt(0.009 * x / 8)] for x in range(100)]}
BERMUDAN = jobs.swaption(exercise="2028-12-20 2029-12-20 2030-12-19")


def quarter(number):
    year, month = divmod(11 + 3 * number, 12)
    return date(2026 + year, month + 1, 18)


def heston_call(strike, variance, kappa, xi, days):
    """By QuantLib, on a forward of 1 whose variance starts at its mean and is not correlated with it."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    process = ql.HestonProcess(curve, curve, ql.makeQuoteHandle(1.0), variance, kappa, variance, xi, 0.0)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process)))
    return option.NPV()


@pytest.mark.parametrize(("skew", "shift"), [(1.0, 0.0), (0.3, 0.02)])
def test_caplets_are_those_of_a_displaced_heston_process(skew, shift):
    """Reference: QuantLib's Heston price. A FRA's exposure just before it is paid is the caplet too."""
    strikes, terms = (0.07, 0.1, 0.14), {"start": quarter(12), "end": quarter(13), "index": "PLAIN3M"}
    model = {"volatility": 0.2, "skew": skew, "shift": shift, "vol_of_variance": 0.9, "variance_reversion": 0.3}
    result = run_each(
        [jobs.cap(strike=k, **terms) for k in strikes] + [jobs.swap(rate=k, **terms) for k in strikes],
        TEN_PERCENT,
        index=PLAIN,
        model=alone({"type": "slv_lmm", "factors": 2} | model),
        simulation={"paths": 32768, "dates": [quarter(12)]},
    )
    size, deviation, days = (0.1 + shift) / skew, 0.2 * skew, (quarter(12) - jobs.AS_OF).days
    for i, strike in enumerate(strikes):
        call = heston_call(1.0 + (strike - 0.1) / size, deviation**2, 0.3, 0.9 * deviation, days)
        expected = 1e6 * 0.25 * 1.025**-13 * size * call
        assert result.valuations.npv[i] == pytest.approx(expected, rel=1e-4)
        assert_agrees(profile(result, name(i + 3)), "discounted_ee", expected, noise=0.01 * expected)


def test_options_keep_their_value_on_the_paths():
    """Identity: until something is paid, the mean discounted value is today's. The methods allow them 2%."""
    late = {"start": date(2029, 3, 5), "end": date(2032, 3, 5)}
    trades = [
        jobs.swaption(),
        jobs.swaption(rate=0.01, option_type="receiver", index="ESTR"),
        jobs.swaption(rate=0.03, settlement="cash", index="EURIBOR3M"),
        jobs.cap(**late),
        jobs.cap(**late, type="floor", strike=0.01, index="ESTR"),
        BERMUDAN,
        BERMUDAN | {"position": "short", "option_type": "receiver"},
    ]
    dates = [jobs.day(days) for days in (1, 200, 550, 730)]
    result = run_each(trades, model=alone(smile()), simulation={"paths": 16384, "dates": dates})
    for i, row in enumerate(result.valuations.itertuples()):
        size = abs(row.npv)
        assert_agrees(profile(result, name(i)), "discounted_value", row.npv, noise=0.01 * size, bias=0.02 * size)


def test_a_payer_less_a_receiver_is_the_swap_on_every_path():
    """Identity, before and after the exercise."""
    swap = jobs.swap(start=date(2028, 12, 22), position="receive")
    trades = [jobs.swaption(), jobs.swaption(option_type="receiver", position="short"), swap]
    result = jobs.run_job([*trades, swap | {"netting_set": "B"}], model=alone(smile()))
    assert (profile(result).ee + profile(result).ene).max() < 1e-3 * profile(result, "B").ee.max()


@pytest.mark.parametrize(
    ("model", "end", "first", "strike", "low", "high"),
    [
        ({"factors": 1, "volatility": 0.2}, 5, 1, 0.10, 48.7, 49.2),
        ({"factors": 1, "volatility": 0.2}, 24, 4, 0.12, 211.4, 215.2),
        (TWO_FACTORS, 12, 4, 0.08, 339.2, 340.6),
        (TWO_FACTORS, 24, 12, 0.10, 225.5, 229.5),
    ],
)
@pytest.mark.parametrize("method", ["sgbm", "lsm"])
def test_published_bermudan_prices(model, end, first, strike, low, high, method):
    """Reference: the 95% intervals of Andersen and Piterbarg (2010), tables 19.5 and 19.6, in basis points."""
    exercise = " ".join(str(quarter(k)) for k in range(first, end))
    terms = {"start": quarter(first), "end": quarter(end), "rate": strike, "index": "PLAIN3M", "notional": 1e4}
    simulation = {"paths": 32, "dates": "1x1D", "method": method}
    trades = [jobs.swaption(exercise=exercise, **terms)]
    result = jobs.run_job(trades, TEN_PERCENT, index=PLAIN, model=alone(LOGNORMAL | model), simulation=simulation)
    assert_agrees(result.valuations, "npv", 0.5 * (low + high), noise=0.005 * low, bias=0.5 * (high - low))
    assert result.record["valuers"][method] == ["T000"]


def test_a_bermudan_on_normal_forwards_has_the_exposure_of_hull_white():
    """Reference: the PDE under Hull-White without mean reversion, to the 1% by which the models differ."""
    found, expected = (
        profile(jobs.run_job([BERMUDAN], model=alone(model), simulation={"paths": 8192, "dates": "11x5M"}))
        for model in (gaussian(), jobs.hull_white(0.01, 0.0))
    )
    for column in ("discounted_ee", "pfe"):
        values, errors = expected[column].to_numpy(), expected[column + "_se"].to_numpy()
        assert_agrees(found, column, values, noise=0.02 * values, bias=0.02 * values, reference_error=errors)


@pytest.mark.parametrize(
    ("trade", "model"),
    [
        (BERMUDAN, alone(smile())),
        (BERMUDAN | {"position": "short"}, alone(smile())),
        (BERMUDAN, alone(jobs.hull_white())),
        (jobs.fx_option(option_type="put", exercise="2027-12-18 2028-06-18 2028-12-18"), None),
    ],
    ids=["bought", "sold", "hull-white", "fx"],
)
def test_bounds_enclose_the_price_closely(trade, model):
    """Identity: any policy gives a lower bound, and any martingale an upper one. Hull-White's price is a PDE's."""
    settings = {"solver": {"bounds": True, "accuracy": 0.003}} | ({"model": model} if model else {})
    result = run_each([trade], **settings)
    price, bounds = result.valuations.iloc[0], result.tables["bounds"]
    assert {*bounds.side} == {"lower", "upper"}
    assert {"sgbm", "sgbm_dual", "andersen_broadie"} <= {*bounds.method}
    beyond = np.where(bounds.side == "upper", 1.0, -1.0) * (bounds.value - price.npv)
    errors = ERRORS * np.hypot(bounds.value_se, price.npv_se) + price.npv_error
    assert (beyond >= -errors).all()
    assert (beyond + errors <= 0.04 * abs(price.npv)).all()


def test_without_a_variance_the_projection_of_a_forward_is_its_own_local_volatility():
    """Dupire's, which for a displaced forward gives Black's price at every strike."""
    strikes, terms = (
        np.array([0.05, 0.08, 0.1, 0.13, 0.2]),
        {"start": quarter(12), "end": quarter(13), "index": "PLAIN3M"},
    )
    model = alone(LOGNORMAL | {"factors": 1, "volatility": 0.2, "skew": 0.5})
    result = run_each([jobs.cap(strike=k, **terms) for k in strikes], TEN_PERCENT, index=PLAIN, model=model)
    deviation = 0.1 * math.sqrt((quarter(12) - jobs.AS_OF).days / 365)
    expected = [ql.blackFormula(ql.Option.Call, k, 0.1, deviation, 0.25 * 1.025**-13, 0.1) for k in strikes]
    np.testing.assert_allclose(result.valuations.npv / 1e6, expected, rtol=1e-4)
