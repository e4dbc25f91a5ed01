"""Forwards and options on a stock, today and on the paths."""

import math

import numpy as np
import pytest

from engine.numerics.black import black
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.hybrids import equities
from tests.hybrids.equities import DECLARED, HESTON, PRICE, STOCK, YIELD
from tests.hybrids.fourier import Cgmy
from tests.options import fx_peer, runs

RATE, EURUSD = jobs.ZERO_RATES["USD"], jobs.SPOTS["EURUSD"]
JUMPS = Cgmy(1.0, 5.0, 14.0, 0.5).section()
WILD_FX = jobs.heston(v0=0.04, theta=0.05, xi=0.5)
LMM = {"type": "slv_lmm", "index": "SOFR", "factors": 1, "volatility": 0.2, "skew": 1.0, "vol_of_variance": 0.0}


def run(trades, model, quotes=None, correlations=None, **settings):
    market = jobs.flat_market() + (quotes or equities.quotes()) + jobs.correlations(correlations or {})
    return runs.run_each(trades, market, equity=DECLARED, model=model, **settings)


@pytest.mark.parametrize("fx", [jobs.black_scholes(), WILD_FX, JUMPS])
def test_a_lognormal_stock_has_quantlibs_values_whatever_moves_its_currency(fx):
    trades = [
        equities.option(),
        equities.option(side="put", payoff="digital", notional=1e6),
        equities.option(**runs.barrier("up_in", 120.0)),
        equities.option(side="put", **runs.barrier("double_out", 70.0, 140.0)),
        equities.touch(**runs.barrier("down_in", 85.0)),
    ]
    flat = runs.Flat(0.25, RATE, YIELD, PRICE)
    expected = [fx_peer.lognormal_value(flat, each | {"type": each["type"].replace("equity", "fx")}) for each in trades]
    correlations = {} if fx is JUMPS else {f"{STOCK}:USDEUR": 0.5}
    result = run(trades, equities.models(jobs.black_scholes(0.25), fx), correlations=correlations)
    runs.assert_prices(result, np.array(expected) / EURUSD)


def test_heston_europeans_have_quantlibs_values():
    trades = [equities.option(730, 120.0), equities.option(200, 85.0, "put")]
    engine = fx_peer.heston_engine(runs.Flat(HESTON, RATE, YIELD, PRICE))
    result = run(trades, equities.models(HESTON, WILD_FX), correlations={f"{STOCK}:USDEUR": 0.4})
    runs.assert_prices(result, [fx_peer.value(trade, engine) / EURUSD for trade in trades])


@pytest.mark.parametrize("method", ["fdmc", "cos"])
def test_a_stock_in_a_foreign_currency_is_worth_what_a_currency_is_in_the_base(method):
    """Identity: with the same dynamics, the pair's value in dollars."""
    terms = {"exercise": runs.on(90, 180), "side": "put", "notional": 1e4}
    simulation = runs.TODAY_ONLY | {"method": method}
    expected = runs.Flat(HESTON, RATE, YIELD, PRICE).run([runs.option(180, PRICE, **terms)], simulation=simulation)
    result = run([equities.option(180, **terms)], equities.models(HESTON, WILD_FX), simulation=simulation)
    assert result.valuations.npv[0] * EURUSD == pytest.approx(expected.valuations.npv[0], rel=1e-6)


def test_a_dividend_lowers_the_forward_by_its_amount_and_is_worth_exercising_for():
    """References: the dividend's present value, and a Bermudan call on the eve and at the end, by quadrature."""
    trades = [equities.forward(), equities.option(), equities.option(exercise="american")]
    quotes = equities.quotes(dividend_yield=0.0, dividends=[(200, 6.0)])
    bond, left, eve = math.exp(-RATE), 1.0 - 6.0 * math.exp(-RATE * 200 / 365) / PRICE, 199 / 365

    def call(spots, years):
        forwards = spots * left * math.exp(RATE * years)
        return spots * left * black(PRICE / forwards, np.full(len(spots), 0.25 * math.sqrt(years)), 1.0)

    z = np.linspace(-8.0, 8.0, 16001)
    spots = PRICE * np.exp((RATE - 0.5 * 0.25**2) * eve + 0.25 * math.sqrt(eve) * z)
    held, weights = call(spots, 1.0 - eve), np.exp(-0.5 * z * z)
    american = np.average(np.maximum(spots - PRICE, held), weights=weights)
    unexercised = 1e4 / EURUSD * math.exp(-RATE * eve) * np.average(held * (held > spots - PRICE), weights=weights)
    expected = [PRICE * (left - bond), call(np.array([PRICE]), 1.0)[0], american * math.exp(-RATE * eve)]
    assert expected[2] > 1.1 * expected[1]
    nearly_lognormal = Cgmy(0.25**2 / (2.0 * math.gamma(0.01) * 400.0**-0.01), 400.0, 400.0, 1.99).section()
    for stock in (jobs.black_scholes(0.25), nearly_lognormal):
        result = run(trades, equities.models(stock), quotes, simulation=runs.simulation([190, 230]))
        runs.assert_prices(result, 1e4 * np.array(expected) / EURUSD)
        npv = result.valuations.npv[2]
        assert_agrees(profile(result, runs.name(2)), "discounted_ee", np.array([npv, unexercised]), noise=0.01 * npv)


@pytest.mark.parametrize(
    ("stock", "fx", "usd"),
    [
        (jobs.black_scholes(0.25), jobs.black_scholes(0.2), jobs.hull_white(0.02)),
        (jobs.black_scholes(0.25), WILD_FX, jobs.hull_white(0.02)),
        (HESTON, jobs.black_scholes(0.2), LMM),
        (HESTON, WILD_FX, jobs.hull_white(0.02)),
        (HESTON, JUMPS, jobs.hull_white(0.02)),
        (JUMPS, WILD_FX, jobs.hull_white(0.02)),
    ],
)
def test_a_stock_and_its_options_are_martingales_once_converted_and_discounted(stock, fx, usd):
    """Identity. Without the drift that the correlation with the currency asks for, the stock would be 3% off."""
    correlations = {"EUR:USD": 0.3} | ({} if fx is JUMPS else {"USDEUR:USD": -0.2})
    correlations |= {} if stock is JUMPS else {f"{STOCK}:USD": 0.3, f"{STOCK}:EUR": 0.2}
    correlations |= {} if JUMPS in (stock, fx) else {f"{STOCK}:USDEUR": 0.5}
    correlations |= {f"{STOCK}.variance:USDEUR": -0.5} if stock is HESTON and fx is not JUMPS else {}
    trades = [equities.forward(550, 1e-6), equities.option(550, 90.0, "put")][: 1 if usd is LMM else 2]
    model = equities.models(stock, fx, usd, jobs.hull_white())
    quotes = equities.quotes(dividends=[(100, 2.0), (465, 2.5)])
    result = run(trades, model, quotes, correlations, simulation=runs.simulation([99, 100, 300, 549], 16384))
    for number, (npv, noise) in enumerate(zip(result.valuations.npv, (0.004, 0.015), strict=False)):
        assert_agrees(profile(result, runs.name(number)), "discounted_value", npv, noise=noise * npv)


def test_options_on_the_path_keep_their_discounted_value_across_a_dividend():
    """Identity, under Heston-Hull-White in a currency under Heston."""
    trades = [
        equities.option(200, **runs.barrier("down_out", 88.0)),
        equities.option(200, side="put", exercise=runs.on(160, 200)),
        equities.touch(200, **runs.barrier("up_in", 110.0)),
    ]
    correlations = {f"{STOCK}:USD": 0.3, f"{STOCK}:USDEUR": 0.5, f"{STOCK}.variance:USDEUR": -0.3}
    model, quotes = equities.models(HESTON, WILD_FX, jobs.hull_white()), equities.quotes(dividends=[(60, 4.0)])
    result = run(trades, model, quotes, correlations, simulation=runs.simulation([59, 60, 159], 16384))
    for number, npv in enumerate(result.valuations.npv):
        assert_agrees(profile(result, runs.name(number)), "discounted_ee", npv, noise=0.01 * npv)


@pytest.mark.parametrize("stock", [None, {"type": "cgmy"}])
def test_simulated_options_reprice_the_calibration(stock):
    """Each option's payoff is the exposure of a forward on its last day. Tolerance: 0.4 points of volatility."""
    days, strikes = np.repeat([182, 548], 3), np.tile([80.0, 100.0, 120.0], 2)
    trades = [
        equities.forward(day + 1, strike, position="long" if strike > PRICE else "short")
        for day, strike in zip(days, strikes, strict=True)
    ]
    correlations = {} if stock else {f"{STOCK}:USD": 0.3, f"{STOCK}:USDEUR": 0.4, f"{STOCK}.variance:USDEUR": -0.2}
    model = equities.models(stock, jobs.heston(), jobs.hull_white(), jobs.hull_white())
    result = run(
        trades, model, equities.quotes() + equities.smile(), correlations, simulation=runs.simulation([182, 548], 32768)
    )
    fit = result.calibration.query(f"model == 'equity.{STOCK}'")
    assert np.abs(fit.fitted - fit.market).max() < (
        0.01 if stock else 0.001
    )  # a Levy skew flattens faster than this one

    forwards, root = PRICE * np.exp((RATE - YIELD) * days / 365), np.sqrt(days / 365)
    fitted = fit.set_index(["expiry", "strike"]).fitted
    volatilities = np.array([fitted[expiry, strike] for expiry in ("6M", "18M") for strike in ("80", "100", "120")])
    low, high = (
        1e4
        / EURUSD
        * PRICE
        * np.exp(-YIELD * days / 365)
        * black(strikes / forwards, (volatilities + miss) * root, np.where(strikes > PRICE, 1.0, -1.0))
        for miss in (-0.004, 0.004)
    )
    simulated = runs.by_trade(result)[np.arange(6), 1 + (days > 182)]
    assert ((low < simulated) & (simulated < high)).all()


def test_a_scenario_cancels_a_dividend():
    """Identity: it is the market without that dividend."""
    inputs = {"trades": [equities.forward()], "equity": DECLARED, "model": equities.models(jobs.black_scholes())}
    scenario = {"cut": {"shifts": [{"kind": "dividend", "multiply": 0}]}}
    cut = jobs.run_job(**inputs, market=jobs.flat_market() + equities.quotes(dividends=[(90, 3.0)]), scenario=scenario)
    plain = jobs.run_job(**inputs, market=jobs.flat_market() + equities.quotes())
    assert cut.xva.cva[1] == pytest.approx(plain.xva.cva[0]) and cut.xva.npv[0] < plain.xva.npv[0] - 2e4


def test_a_dividend_tomorrow_that_takes_the_forward_past_a_barrier():
    """Reference: the density of the surviving paths by reflection, over that day and then over the rest."""
    x, carry = np.linspace(0.0, 0.6, 3001), 0.04 - equities.YIELD
    weights = np.gradient(x) * np.where(x > 0.0, 1.0, 0.0)

    def surviving(start, days, fall=0.0):
        variance, move = 0.04 * days / 365, (carry - 0.02) * days / 365 + fall
        free = np.exp(-0.5 * (x - start - move) ** 2 / variance) / math.sqrt(2.0 * math.pi * variance)
        return weights * free * -np.expm1(-2.0 * start * x / variance)

    first = surviving(math.log(PRICE / 96.0), 1, math.log1p(-0.05 * math.exp(-carry / 365)))
    expected = first[:500] @ surviving(x[:500, None], 59) @ (96.0 * np.exp(x) - 90.0) * math.exp(-0.04 * 60 / 365)
    result = runs.run_each(
        [equities.option(60, 90.0, **runs.barrier("down_out", 96.0))],
        jobs.flat_market() + equities.quotes(dividends=[(1, 5.0)]),
        equity=DECLARED,
        model=equities.models(jobs.black_scholes(0.2)),
    )
    assert result.valuations.npv[0] == pytest.approx(1e4 * expected / 1.1, rel=0.005)
