"""Options under variance gamma and CGMY, today and on the paths."""

import math

import numpy as np
import pytest

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.hybrids.fourier import Cgmy
from tests.options import fx_peer, runs

VG, CGMY = Cgmy(5.0, 18.0, 38.0), Cgmy(0.3, 8.0, 14.0, 0.6)
CALLS = {  # by y and years, at strikes of 80, 100 and 120
    (0.0, 0.25): (20.5977, 5.7455, 1.2833),
    (0.0, 0.5): (21.6078, 8.5121, 2.9215),
    (0.0, 1.0): (23.8183, 12.3114, 6.0075),
    (0.0, 10.0): (45.2727, 38.3596, 32.8716),
    (0.5, 0.25): (22.5421, 10.3358, 4.1997),
    (0.5, 0.5): (25.5303, 14.7276, 8.1819),
    (0.5, 1.0): (30.3152, 20.8189, 14.2740),
    (0.5, 10.0): (64.2233, 59.8455, 56.1452),
}


@pytest.mark.parametrize(("y", "years"), CALLS)
def test_the_calls_of_karlssons_essay(y, years):
    """Reference: its cases (c = 5, g = m = 10, no rates), by Fourier integration. c makes up for whole days."""
    days = round(365 * years)
    flat = runs.Flat(Cgmy(5.0 * 365 * years / days, 10.0, 10.0, y).section(), 0.0, 0.0, 100.0)
    result = flat.run([runs.option(days, strike) for strike in (80.0, 100.0, 120.0)])
    assert result.valuations.npv.to_numpy() / runs.NOTIONAL == pytest.approx(CALLS[y, years], rel=1e-4)
    assert list(result.record["valuers"]) == ["fem"]


@pytest.mark.parametrize("model", [VG, CGMY])
def test_europeans_in_both_directions_under_hull_white_rates(model):
    """Reference: Lewis's integral, with the variance of the bond in closed form. A digital is a narrow spread."""
    flat, days, years, a, sigma = runs.Flat(model.section()), 1095, 3.0, 0.03, 0.02
    added = (sigma / a) ** 2 * (years + 2.0 * math.expm1(-a * years) / a - math.expm1(-2.0 * a * years) / (2.0 * a))

    def call(strike):
        return runs.NOTIONAL * flat.discount(days) * model.call(flat.forward(days), strike, years, added)

    trades = [
        runs.option(days, 1.25),
        runs.option(days, 0.8, "put", pair="USDEUR"),
        runs.option(days, 1.0, "put"),
        runs.option(days, 1.2, payoff="digital"),
    ]
    put = call(1.0) - runs.NOTIONAL * flat.discount(days) * (flat.forward(days) - 1.0)
    result = runs.run_each(trades, **flat.inputs(USD=jobs.hull_white(sigma, a)))
    runs.assert_prices(result, [call(1.25), 0.8 * call(1.25), put, (call(1.199) - call(1.201)) / 0.002], 1e-4)


@pytest.mark.parametrize("model", [VG, CGMY])
def test_early_exercise_against_a_fourier_roll_back(model):
    """The call is the put on the inverse pair, so the two ways through the lattice must agree."""
    flat, days = runs.Flat(model.section(), 0.06, 0.03, 1.0), runs.on(73, 146, 219, 292, 365)
    terms = {"side": "call", "strike": 1 / 1.05, "pair": "USDEUR", "notional": 1.05e6}
    puts = [runs.option(365, 1.05, "put", exercise=exercise) for exercise in (days, "american")]
    calls = [runs.option(365, **terms, exercise=exercise) for exercise in (days, "american")]
    expected = [
        model.rolled_back(lambda s: np.maximum(1.05 - s, 0.0), 0.06, 0.03, 1.0, n, lambda s, v: np.maximum(v, 1.05 - s))
        for n in (5, 365)
    ]
    runs.assert_prices(flat.run(puts + calls), runs.NOTIONAL * np.tile(expected, 2), 1e-4)


def barrier_trades(days, low, high):
    return [
        runs.option(days, 1.0, "put", **runs.barrier("down_out", low)),
        runs.option(days, 0.98, "call", **runs.barrier("up_in", high)),
        jobs.fx_touch(end=jobs.day(days), **runs.barrier("double_out", low, high)),
    ]


def test_barriers_against_jumps_drawn_one_by_one():
    """Tolerance: 4 standard errors of the reference."""
    flat, paths = runs.Flat(VG.section(), 0.08, 0.01, 1.0), 300_000
    last, lowest, highest = VG.ends_and_extremes(0.07, 0.2, paths, seed=1)
    inside = lowest > 0.94, highest < 1.04
    paid = flat.discount(73) * np.array(
        [np.maximum(1.0 - last, 0.0) * inside[0], np.maximum(last - 0.98, 0.0) * ~inside[1], inside[0] & inside[1]]
    )
    found = flat.run(barrier_trades(73, 0.94, 1.04)).valuations.npv.to_numpy() / runs.NOTIONAL
    errors = paid.std(axis=1) / math.sqrt(paths)
    assert (errors < 0.006 * found).all()
    assert (np.abs(found - paid.mean(axis=1)) < 4.0 * errors).all()


def test_barriers_become_lognormal_as_the_jumps_become_small():
    """Reference: QuantLib's closed forms. The variance of CGMY is c Gamma(2 - y) (g^(y - 2) + m^(y - 2))."""
    model = Cgmy(0.01 / (2.0 * math.gamma(0.01) * 400.0**-0.01), 400.0, 400.0, 1.99)
    trades, lognormal = barrier_trades(180, 0.9, 1.1), runs.Flat(0.1, 0.06, 0.01, 1.0)
    result = runs.Flat(model.section(), 0.06, 0.01, 1.0).run(trades)
    runs.assert_prices(result, [fx_peer.lognormal_value(lognormal, trade) for trade in trades])


@pytest.mark.parametrize(("model", "pair", "spot"), [(VG, "EURUSD", 1.1), (CGMY, "USDGBP", 0.85 / 1.1)])
def test_bought_options_keep_their_discounted_value_until_they_can_pay(model, pair, spot):
    """Identity. The second pair is a cross with a lognormal currency. The paths watch a barrier by days."""
    bermudan = {"exercise": runs.on(130, 180), "pair": pair}
    trades = [
        runs.option(180, spot, pair=pair),
        runs.option(180, spot, "put", **bermudan),
        runs.option(180, spot, **bermudan, **runs.barrier("down_in", 0.97 * spot)),
        runs.option(180, spot, pair=pair, **runs.barrier("up_out", 1.12 * spot)),
    ]
    fx = {"USD": model.section()} | ({"GBP": jobs.black_scholes(0.05)} if "GBP" in pair else {})
    result = runs.run_each(trades, model=runs.hybrid((), **fx), simulation=runs.simulation([1, 40, 129], 32768))
    for number, npv in enumerate(result.valuations.npv):
        bias = 0.005 * npv * ("barrier" in trades[number])
        assert_agrees(profile(result, runs.name(number)), "discounted_ee", npv, noise=0.02 * npv, bias=bias)


def test_with_moving_rates_regression_takes_over_and_agrees_where_they_hardly_move():
    """Reference: the lattice. Tolerance: 4 standard errors, and 0.5% for the exercise rule and the daily watch."""
    trades = [
        runs.option(180, 1.12, "put", exercise=runs.on(60, 120, 180)),
        runs.option(180, **runs.barrier("down_out", 1.02)),
    ]
    flat = runs.Flat(CGMY.section())
    expected = flat.run(trades).valuations.npv
    result = runs.run_each(trades, **flat.inputs(USD=jobs.hull_white(1e-5)))
    assert list(result.record["valuers"]) == ["sgbm"]
    assert any("by regression under a Lévy model" in warning for warning in result.warnings)
    assert (result.valuations.npv_se < 0.005 * expected).all()
    assert (np.abs(result.valuations.npv - expected) < 4.0 * result.valuations.npv_se + 0.005 * expected).all()
