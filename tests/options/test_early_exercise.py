"""American and Bermudan FX options: their values, and exercise along the paths."""

import numpy as np
import pytest
import QuantLib as ql

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.options import fx_lattice, fx_peer, runs
from tests.options.runs import Flat, assert_prices, barrier, on, option

BARRIERS = [{}, barrier("up_out", 1.22), barrier("down_out", 1.02), barrier("up_in", 1.17), barrier("down_in", 1.05)]
MARKETS = {"usual": Flat(), "negative rates": Flat(0.2, -0.01, -0.03), "high foreign rate": Flat(0.06, 0.01, 0.08)}


def assert_follows_lattice(result, flat, trades, days, tolerance=1e-3):
    """EE may be off by `tolerance` of the price, besides its noise."""
    expected = np.array([fx_lattice.discounted_ee(flat, trade, days, 2001) for trade in trades])
    assert_prices(result, expected[:, 0], tolerance)
    for number, (price, *later) in enumerate(expected):
        scale, rows = max(price, 0.01 * runs.NOTIONAL), profile(result, runs.name(number))
        assert_agrees(rows, "discounted_ee", np.array(later), noise=0.025 * scale, bias=tolerance * scale)


@pytest.mark.parametrize("flat", MARKETS.values(), ids=MARKETS)
@pytest.mark.parametrize("exercise", ["american", on(45, 90, 135, 180)], ids=["american", "bermudan"])
def test_values_and_exposure_with_every_barrier(flat, exercise):
    """Reference: `fx_lattice`. Day 90 is both a date and an exercise day, after which the exercised are gone."""
    trades = [option(180, 1.12, side, exercise=exercise, **terms) for side in ("call", "put") for terms in BARRIERS]
    days = [44, 90, 150, 179]
    assert_follows_lattice(flat.run(trades, simulation=runs.simulation(days, 16384)), flat, trades, days)


def test_american_exposure_is_not_biased_by_shared_margins():
    """Reference: `fx_lattice`, with noise small enough to show a boundary borrowed from weeks away."""
    trade, days = option(365, 1.12, "put", exercise="american"), list(range(30, 365, 30))
    price, *expected = fx_lattice.discounted_ee(Flat(), trade, days, 2001)
    rows = profile(Flat().run([trade], simulation=runs.simulation(days, 131072)), runs.name(0))
    assert rows.discounted_ee_se.max() < 1.5e-3 * price
    assert runs.relative_l2(rows.discounted_ee, expected) < 2e-3


@pytest.mark.parametrize("method", ["sgbm", "cos"])
def test_the_other_methods_exercise_an_american_at_its_barrier(method):
    """Reference: `fx_lattice`. Heston's model is all but lognormal here, so that COS takes it."""
    flat, days = MARKETS["negative rates"], [44, 90, 150]
    trades = [option(180, 1.12, "call", exercise="american", **barrier("up_out", 1.22))]
    heston = Flat(jobs.heston(flat.fx**2, 1.0, flat.fx**2, 1e-3, 0.0), flat.usd, flat.eur)
    result = (heston if method == "cos" else flat).run(trades, simulation=runs.simulation(days, 16384, method=method))
    assert_follows_lattice(result, flat, trades, days)


def test_cos_exercises_short_of_a_barrier_as_if_it_were_not_there():
    """Identity: this put is exercised long before its barrier, which therefore changes nothing."""
    trades = [option(180, 1.12, "put", exercise="american", **terms) for terms in ({}, barrier("down_out", 1.02))]
    flat = Flat(jobs.heston(0.01, 1.0, 0.01, 1e-3, 0.0), 0.06, 0.02)
    plain, gated = runs.by_trade(flat.run(trades, simulation=runs.simulation([60, 120], method="cos")))
    assert gated == pytest.approx(plain, abs=2e-3 * plain[0])


@pytest.mark.parametrize("flat", MARKETS.values(), ids=MARKETS)
def test_americans_against_continuous_exercise(flat):
    """Reference: QuantLib's finite differences. Exercise is daily, from tomorrow, which costs up to a day's carry."""
    trades = [option(d, k, s, exercise="american") for d in (30, 1095) for k in (1.0, 1.2) for s in ("call", "put")]
    engine = ql.FdBlackScholesVanillaEngine(fx_peer.process(flat), 2000, 800)
    expected = np.array([fx_peer.value(trade, engine) for trade in trades])
    carry = 1.2 * runs.NOTIONAL * max(abs(flat.usd), abs(flat.eur)) / 365
    gap = expected - flat.run(trades).valuations.npv.to_numpy()
    assert (gap > -1e-3 * expected - 1.0).all()
    assert (gap < carry).all()


def test_heston_bermudans():
    """Reference: QuantLib's FdHestonVanillaEngine."""
    flat = Flat(jobs.heston(), 0.05, 0.04)
    trades = [option(730, 1.12, side, exercise=on(*range(73, 731, 73))) for side in ("call", "put")]
    engine = ql.FdHestonVanillaEngine(ql.HestonModel(fx_peer.process(flat)), 200, 200, 60)
    assert_prices(flat.run(trades), [fx_peer.value(trade, engine) for trade in trades])


@pytest.mark.parametrize("fx", [0.1, jobs.heston()], ids=["lognormal", "heston"])
def test_a_call_on_a_currency_without_interest_is_never_exercised(fx):
    """Identity: it is the European (Merton, 1973)."""
    trades = [option(200), option(200, exercise="american"), option(200, exercise=on(50, 100, 200))]
    european, *others = runs.by_trade(Flat(fx, 0.02, 0.0).run(trades, simulation=runs.simulation([100, 199], 2048)))
    for found in others:
        assert found == pytest.approx(european, rel=1e-3)


def test_a_knock_in_that_a_scenario_has_reached_is_the_plain_american():
    """Identity."""
    trades = [option(200, side="put", exercise="american", **terms) for terms in ({}, barrier("down_in", 1.08))]
    scenario = {"down": {"shifts": [{"kind": "fx_spot", "name": "EURUSD", "multiply": 0.97}]}}
    result = Flat().run(trades, scenario=scenario, simulation=runs.simulation([100, 150], 512))
    plain, knocked_in = (profile(result, runs.name(number), "down").ee.to_numpy() for number in range(2))
    assert plain.all()
    assert knocked_in == pytest.approx(plain, rel=1e-12)
