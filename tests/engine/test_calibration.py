"""Fits of Hull-White to swaptions, and of FX volatility to its term structure."""

import json
import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import grid
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.engine.lognormal import LAST_DAY, World, plain_indices
from tests.jobs import day, quote
from tests.pricing.peer import DAY_COUNTS, flat_curve, py_date, ql_date, schedule, set_today

EXPIRIES = (1, 2, 4, 7, 9)  # years, of swaps that end in the tenth
NORMAL, BLACK = (0.0090, 0.0093, 0.0088, 0.0084, 0.0081), (0.40, 0.41, 0.39, 0.37, 0.36)
BASKETS = [
    ("swaption_normal_vol", NORMAL, "ATM", 0.02),
    ("swaption_normal_vol", NORMAL, "ATM-50bp", -0.008),
    ("swaption_black_vol", BLACK, "ATM+50bp", 0.02),
    ("swaption_black_vol", BLACK, 0.018, 0.02),
]


def co_terminals(kind, index, volatilities, strike):
    return [quote(kind, index, v, f"{10 - e}Y", f"{e}Y", strike) for e, v in zip(EXPIRIES, volatilities, strict=True)]


def market_price(kind, volatility, forward, strike, years, annuity):
    formula = ql.blackFormula if kind == "swaption_black_vol" else ql.bachelierBlackFormula
    return annuity * formula(ql.Option.Call, strike, forward, volatility * math.sqrt(years))


def strike_of(written, forward):
    return forward + 1e-4 * float(written[3:-2] or 0) if isinstance(written, str) else written


def run_and_read_models(folder, *args, **settings):
    result = grid.run(jobs.make_job(*args, **settings), folder, workers=1)
    return result, json.loads((folder / "models.json").read_text())["scenarios"]["base"]["models"]


@pytest.mark.parametrize(("kind", "volatilities", "strike", "zero"), BASKETS)
def test_fitted_hull_white_reprices_its_quotes_in_quantlib(kind, volatilities, strike, zero, tmp_path):
    """Reference: QuantLib's Gaussian1d engine on our volatilities, whose grid is good to about 0.02%."""
    market = jobs.flat_market({"EUR": zero, "EURIBOR6M": zero + 0.003}, {})
    market += co_terminals(kind, "EURIBOR6M", volatilities, strike)
    market += [quote(kind, "EURIBOR6M", 2 * volatilities[0], "2Y", "1Y", strike)]  # not co-terminal
    result, models = run_and_read_models(tmp_path, [jobs.swap(end=date(2036, 12, 22))], market, model={})
    np.testing.assert_allclose(result.calibration.fitted, volatilities, rtol=1e-8)
    assert not result.warnings

    set_today(jobs.AS_OF)
    discount, index, fit = flat_curve(zero), ql.Euribor6M(flat_curve(zero + 0.003)), models["rates.EUR"]
    sigmas, reversion = ([ql.makeQuoteHandle(x) for x in xs] for xs in (fit["volatilities"], [fit["mean_reversion"]]))
    model = ql.Gsr(discount, [ql_date(day(d)) for d in fit["knot_days"]], sigmas, reversion, 12.0)
    for years, volatility in zip(EXPIRIES, volatilities, strict=True):
        expiry = ql.TARGET().advance(ql_date(jobs.AS_OF), years, ql.Years, ql.ModifiedFollowing)
        start = index.valueDate(expiry)
        life = py_date(start), py_date(start + ql.Period(10 - years, ql.Years))
        fixed, floating = (schedule(*life, tenor, ql.TARGET()) for tenor in ("1Y", "6M"))

        def payer(rate, fixed=fixed, floating=floating):
            terms = (fixed, rate, DAY_COUNTS["30/360"], floating, index, 0.0, index.dayCounter())
            swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, *terms)
            swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
            return swap

        forward, annuity = payer(0.01).fairRate(), -1e4 * payer(0.01).fixedLegBPS()
        option = ql.Swaption(payer(rate := strike_of(strike, forward)), ql.EuropeanExercise(expiry))
        option.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 128, 7.0, True, False, discount))
        expected = market_price(kind, volatility, forward, rate, (expiry - ql_date(jobs.AS_OF)) / 365, annuity)
        assert option.NPV() == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(("kind", "volatilities", "strike", "zero"), BASKETS[1:3])
@pytest.mark.parametrize("index", ["EUR_TERM", "USD_NIGHT"])
def test_simulated_exposure_reprices_the_swaption_quotes(kind, volatilities, strike, zero, index):
    """Reference: Bachelier's or Black's price, which is a forward swap's discounted EE on its first day."""
    days = np.array([(date(2026 + years, 12, 18) - jobs.AS_OF).days for years in range(11)])
    factors, trades, expected = np.exp(-zero * days / 365), [], []
    for years, volatility in zip(EXPIRIES, volatilities, strict=True):
        annuity = np.diff(days[years:]) / 365 @ factors[years + 1 :]
        forward = (factors[years] - factors[-1]) / annuity
        life = {"start": day(days[years]), "end": day(days[-1]), "rate": strike_of(strike, forward)}
        trades.append(jobs.swap(netting_set=f"S{years}", index=index, **life))
        expected.append(1e6 * market_price(kind, volatility, forward, life["rate"], days[years] / 365, annuity))
    market = jobs.flat_market({"EUR": zero, "USD": zero}, {"EURUSD": 1.0}) + jobs.correlations({"EURUSD:USD": 0.6})
    foreign = {"rates": {"EUR": jobs.hull_white()}, "fx": {"USD": jobs.black_scholes()}}
    result = jobs.run_job(
        trades,
        market + co_terminals(kind, index, volatilities, strike),
        index=plain_indices("1Y"),
        model=foreign if index.startswith("USD") else {},
        simulation={"paths": 16384, "dates": [day(days[years]) for years in EXPIRIES]},
    )
    for years, price in zip(EXPIRIES, expected, strict=True):
        rows = profile(result, f"S{years}")
        assert_agrees(rows[rows.day == days[years]], "discounted_ee", price, noise=0.007 * price)


FX_QUOTES = {90: 0.08, 365: 0.09, 1500: 0.105, 3650: 0.135}
FX_WORLD = World(
    {"EUR": (0.01, 0.03), "USD": (0.014, 0.1)}, {"USD": 0.1}, {"EUR:USD": 0.4, "USDEUR:EUR": 0.3, "USDEUR:USD": -0.35}
)


def fx_settings(quotes, pair="EURUSD"):
    given = FX_WORLD.job()
    volatilities = [quote("fx_vol", pair, value, expiry=day(days), strike="ATM") for days, value in quotes.items()]
    return {"market": given["market"] + volatilities, "model": {"rates": given["model"]["rates"]}}


@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR"])
def test_fitted_fx_volatility_counts_the_rates(pair, tmp_path):
    """Reference: the variance of log S in `lognormal.py`."""
    _, models = run_and_read_models(tmp_path, [jobs.fx_forward(end=day(3650))], **fx_settings(FX_QUOTES, pair))
    fit = models["fx.USD"]
    by_day = np.array(fit["volatilities"])[np.searchsorted(fit["knot_days"], np.arange(LAST_DAY), side="right")]
    world = World(FX_WORLD.rates, {"USD": by_day}, FX_WORLD.correlations)
    implied = [math.sqrt(world.fx_rate("USD", "EUR", days).variance * 365 / days) for days in FX_QUOTES]
    np.testing.assert_allclose(implied, list(FX_QUOTES.values()), rtol=1e-6)


def test_simulated_exposure_reprices_the_fx_quotes():
    """Reference: Black's price. A forward's discounted EE on the eve of delivery is that of the option to 0.01%."""
    trades, expected = [], []
    for days, volatility in FX_QUOTES.items():
        euros, dollars = (math.exp(-jobs.ZERO_RATES[currency] * (days + 1) / 365) for currency in ("EUR", "USD"))
        trades.append(jobs.fx_forward(netting_set=f"S{days}", strike=1.1 * euros / dollars, end=day(days + 1)))
        expected.append(1e6 * euros * math.erf(volatility * math.sqrt(days / 365 / 8)))
    simulation = {"paths": 16384, "dates": [day(days) for days in FX_QUOTES]}
    result = jobs.run_job(trades, **fx_settings(FX_QUOTES), simulation=simulation)
    for days, price in zip(FX_QUOTES, expected, strict=True):
        rows = profile(result, f"S{days}")
        assert_agrees(rows[rows.day == days], "discounted_ee", price, noise=0.004 * price, bias=1e-4 * price)


def test_swaptions_that_no_volatility_can_fit_are_named():
    quotes = co_terminals("swaption_normal_vol", "EURIBOR6M", (0.009, 0.004, 0.009, 0.009, 0.009), "ATM")
    result = jobs.run_job([jobs.swap(end=date(2036, 12, 22))], jobs.flat_market() + quotes, model={})
    missed = result.calibration.query("abs(fitted / market - 1) > 1e-8")
    assert missed.expiry.tolist() == ["2Y"]
    assert missed.fitted.item() == pytest.approx(0.009 / math.sqrt(2), rel=0.03)  # the first year's variance alone
    assert any("poorly" in warning and "2Y 8Y" in warning for warning in result.warnings)


def test_fx_quotes_below_what_the_rates_give_are_named(tmp_path):
    """Reference: with the rates' volatility adding to the FX rate's, the least variance is at none after a year."""
    result, models = run_and_read_models(
        tmp_path, [jobs.fx_forward(end=day(3650))], **fx_settings({365: 0.09, 3650: 0.04})
    )
    by_day = np.where(np.arange(LAST_DAY) < 365, models["fx.USD"]["volatilities"][0], 0.0)
    least = World(FX_WORLD.rates, {"USD": by_day}, FX_WORLD.correlations).fx_rate("USD", "EUR", 3650).variance
    assert result.calibration.fitted[1] == pytest.approx(math.sqrt(least / 10), rel=1e-3)
    assert any("poorly" in warning and str(day(3650)) in warning for warning in result.warnings)
