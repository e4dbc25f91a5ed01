"""European FX options and digitals, against closed forms."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from tests import jobs
from tests.options import fx_peer, runs
from tests.options.runs import Flat, assert_prices, option
from tests.pricing.peer import flat_curve

KINDS = [("call", "vanilla"), ("put", "vanilla"), ("call", "digital"), ("put", "digital")]


def ladder(flat, expiries):
    """Strikes from three deviations below the forward to three above."""
    return [
        option(days, flat.forward(days) * math.exp(z * 0.12 * math.sqrt(days / 365)), side, payoff=payoff)
        for days in expiries
        for z in (-3, -1, 0, 1, 3)
        for side, payoff in KINDS
    ]


def black(flat, trade, variance):
    days, side = (trade["end"] - jobs.AS_OF).days, 1.0 if trade["option_type"] == "call" else -1.0
    forward, strike, deviation = flat.forward(days), trade["strike"], math.sqrt(variance(days / 365))
    d = math.log(forward / strike) / deviation
    asset, cash = stats.norm.cdf(side * (d + np.array([0.5, -0.5]) * deviation))
    mean = cash if trade["payoff"] == "digital" else side * (forward * asset - strike * cash)
    return trade["notional"] * flat.discount(days) * mean


@pytest.mark.parametrize(
    "fx", [jobs.black_scholes(0.12), jobs.heston(0.03, 0.7, 0.01, 0.0, -0.5)], ids=["flat", "xi 0"]
)
def test_lognormal_with_two_rates(fx):
    """Reference: Black's formula, with the forward's variance from the loadings of the spot and of both bonds."""
    flat, rho = Flat(fx, 0.03, -0.01), np.array([[1.0, 0.3, -0.4], [0.3, 1.0, 0.5], [-0.4, 0.5, 1.0]])

    def rate(t, end):
        spot = fx.get("volatility") or math.sqrt(0.01 + 0.02 * math.exp(-0.7 * t))
        loadings = np.array([spot, 0.012 * -math.expm1(-0.05 * (end - t)) / 0.05, -0.008 * (end - t)])
        return loadings @ rho @ loadings

    correlations, trades = {"EURUSD:USD": 0.3, "EURUSD:EUR": -0.4, "EUR:USD": 0.5}, ladder(flat, (1, 40, 730, 7300))
    inputs = flat.inputs(correlations, USD=jobs.hull_white(0.012, 0.05), EUR=jobs.hull_white(0.008, 0.0))
    expected = [black(flat, t, lambda end: integrate.quad(rate, 0.0, end, (end,))[0]) for t in trades]
    assert_prices(runs.run_each(trades, **inputs), expected, 1e-7 if "volatility" in fx else 1e-3)


@pytest.mark.parametrize(
    ("fx", "expiries", "accuracy"),
    [
        (jobs.heston(), (2, 30, 365, 3650, 10950), 1e-3),
        (jobs.heston(0.02, 0.0, 0.02, 0.2, 0.0), (2, 30, 365, 3650), 1e-3),
        (jobs.heston(0.09, 8.0, 0.01, 0.6, -0.9), (3650,), 1e-3),
        (jobs.heston(0.09, 8.0, 0.01, 0.6, -0.9), (2, 30, 365), 1e-4),
        (jobs.heston(0.0, 2.0, 0.02, 0.3, 0.5), (30, 365, 3650), 1e-4),
    ],
    ids=["usual", "kappa 0", "fast reversion", "steep skew", "v0 0"],
)
def test_heston(fx, expiries, accuracy):
    """Reference: QuantLib's AnalyticHestonEngine.

    The last two need the finer solve: at the default, a one-month digital far out is off by 2.6e-3 and 1.2e-3.
    """
    flat = Flat(fx)
    trades, engine = ladder(flat, expiries), fx_peer.heston_engine(flat)
    assert_prices(flat.run(trades, solver={"accuracy": accuracy}), [fx_peer.value(trade, engine) for trade in trades])


def test_where_feller_fails_badly_it_warns_and_a_finer_solve_cures_it():
    """Reference: QuantLib's AnalyticHestonEngine. At the default accuracy the worst value is 1% off."""
    flat = Flat(jobs.heston(0.04, 0.3, 0.04, 1.0, -0.7))
    trades, engine = ladder(flat, (3650,)), fx_peer.heston_engine(flat)
    assert any("discretisation error is large" in warning for warning in flat.run(trades).warnings)
    assert_prices(flat.run(trades, solver={"accuracy": 1e-5}), [fx_peer.value(trade, engine) for trade in trades])


def test_a_variance_that_falls_fast_without_vol_of_vol():
    """Reference: Black's formula with the integral of the variance."""
    flat = Flat(jobs.heston(0.25, 20.0, 0.01, 0.0, 0.0))
    trades = ladder(flat, (365, 3650))
    expected = [black(flat, trade, lambda t: 0.01 * t - 0.24 * math.expm1(-20.0 * t) / 20.0) for trade in trades]
    assert_prices(flat.run(trades), expected)


def test_heston_hull_white():
    """Reference: QuantLib's AnalyticHestonHullWhiteEngine, which is exact for an independent rate."""
    flat = Flat(jobs.heston())
    trades, rates = ladder(flat, (365, 5475)), ql.HullWhite(flat_curve(flat.usd), 0.05, 0.015)
    engine = ql.AnalyticHestonHullWhiteEngine(ql.HestonModel(fx_peer.process(flat)), rates, 1e-11, 1_000_000)
    result = runs.run_each(trades, **flat.inputs(USD=jobs.hull_white(0.015, 0.05)))
    assert_prices(result, [fx_peer.value(trade, engine) for trade in trades])


def test_past_the_mesh_an_option_is_its_forward_or_nothing():
    """Identity. These strikes put every path off the mesh, and run.json says so."""
    trades = [option(200, 0.2), option(200, 9.0, "put"), option(200, 9.0), option(200, 0.2, payoff="digital")]
    linear = [
        jobs.fx_forward(end=jobs.day(200), strike=0.2),
        jobs.fx_forward(end=jobs.day(200), strike=9.0, position="short"),
        jobs.fx_forward(end=jobs.AS_OF),
        jobs.cash_flow(currency="USD", end=jobs.day(200)),
    ]
    result = Flat(jobs.heston()).run(trades + linear, simulation=runs.simulation([100, 199], 512))
    for column in ("discounted_ee", "pfe"):
        options, expected = np.split(runs.by_trade(result, column), 2)
        assert options == pytest.approx(expected, rel=1e-4, abs=1.0)
    assert result.record["mesh"] == {"base": {"points_read": 4 * 3 * 512, "points_extrapolated": 4 * 3 * 512}}


def test_the_error_estimate_is_of_the_size_of_the_error():
    """Reference: QuantLib. The estimate is a difference of two solves, which is small by luck now and then."""
    found, estimates = [], []
    for parameters in ((), (0.04, 0.3, 0.04, 1.0, -0.7), (0.01, 0.5, 0.01, 0.5, 0.6), (0.09, 8.0, 0.01, 0.6, -0.9)):
        flat = Flat(jobs.heston(*parameters))
        trades, engine = ladder(flat, (30, 365, 3650)), fx_peer.heston_engine(flat)
        valuations, expected = flat.run(trades).valuations, np.array([fx_peer.value(t, engine) for t in trades])
        found += [*runs.relative_errors(valuations, expected)]
        estimates += [*(valuations.npv_error / np.maximum(expected, 0.01 * runs.NOTIONAL))]
    found, estimates = np.array(found), np.array(estimates)
    assert (found <= np.maximum(3.0 * estimates, 1e-3)).all()
    assert 0.1 < np.median((found / estimates)[found > 1e-5]) < 1.5
