"""Barrier options and touches: their values, and knock-out along the paths."""

import json
import math

import numpy as np
import pytest
import QuantLib as ql

import grid
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.options import fx_peer, runs
from tests.options.runs import SPOT, Flat, assert_prices, barrier, option

HESTON = Flat(jobs.heston())


def touch(days, **terms):
    return jobs.fx_touch(end=jobs.day(days), **terms)


def both_effects(lower, upper):
    levels = {"up": (upper,), "down": (lower,), "double": (lower, upper)}
    return [barrier(f"{side}_{effect}", *each) for side, each in levels.items() for effect in ("out", "in")]


@pytest.mark.parametrize("flat", [Flat(), Flat(0.25, -0.01, 0.03)], ids=["usual", "negative rate"])
@pytest.mark.parametrize("deviations", [0.05, 1.0, 2.5, 7.0, 15.0])
def test_lognormal_barriers_and_touches(flat, deviations):
    """Reference: QuantLib's analytic engines. Its double barrier needs the strike between the barriers."""
    trades = []
    for days in (7, 730):
        reach = math.exp(deviations * flat.fx * math.sqrt(days / 365))
        for terms in both_effects(SPOT / reach, SPOT * reach):
            strikes = [SPOT] if "barrier2" in terms else [SPOT, SPOT * 1.05]
            trades += [option(days, k, side, **terms) for k in strikes for side in ("call", "put")]
            trades.append(touch(days, **terms))
    assert_prices(flat.run(trades), [fx_peer.lognormal_value(flat, trade) for trade in trades])


@pytest.mark.parametrize(
    ("flat", "days"),
    [(Flat(0.02, 0.1, 0.0), 365), (Flat(0.02, 0.0, 0.1), 1825), (Flat(0.15, 0.4, 0.02), 730)],
    ids=["pegged", "pegged and long", "high rate"],
)
def test_low_volatility_with_high_carry(flat, days):
    """Reference: QuantLib's analytic engines, for barriers around the forward."""
    kind, side = ("up_out", "call") if flat.usd > flat.eur else ("down_out", "put")
    levels = flat.forward(days) * np.exp(np.array([-2.5, -1.0, 0.0, 1.0, 2.5]) * flat.fx * math.sqrt(days / 365))
    trades = [
        t for b in levels for t in (option(days, SPOT, side, **barrier(kind, b)), touch(days, **barrier(kind, b)))
    ]
    assert_prices(flat.run(trades), [fx_peer.lognormal_value(flat, trade) for trade in trades])


def test_a_digital_with_a_barrier():
    """Reference: a narrow spread of QuantLib's barrier options."""
    kinds = [terms for terms in both_effects(0.95, 1.3) if "barrier2" not in terms]
    trades = [option(500, 1.13, side, payoff="digital", **terms) for side in ("call", "put") for terms in kinds]
    assert_prices(Flat().run(trades), [fx_peer.lognormal_value(Flat(), trade) for trade in trades])


def test_heston_barriers_without_skew_or_carry():
    """Reference: with rho = 0 and equal rates the rate is a time-changed Brownian motion, so that a down-and-out
    call is C(K) - K/B P(B^2/K) (Carr, Ellis and Gupta, 1998), here from QuantLib's AnalyticHestonEngine."""
    flat, terms = Flat(jobs.heston(0.015, 0.7, 0.02, 0.4, 0.0), 0.03, 0.03), [(1.1, 1.0), (1.2, 1.08), (0.95, 0.9)]
    engine = fx_peer.heston_engine(flat)
    expected = [
        fx_peer.value(option(730, k), engine) - k / b * fx_peer.value(option(730, b * b / k, "put"), engine)
        for k, b in terms
    ]
    assert_prices(flat.run([option(730, k, **barrier("down_out", b)) for k, b in terms]), expected)


def test_heston_barriers():
    """Reference: QuantLib's FdHestonBarrierEngine, which converges slowly: twice as fine, it must come nearer to us."""
    trades = [option(365, **barrier("up_out", 1.3)), option(365, side="put", **barrier("down_out", 0.9))]
    model = ql.HestonModel(fx_peer.process(HESTON))
    rough, fine = (
        np.array([fx_peer.value(t, ql.FdHestonBarrierEngine(model, n // 2, n, n // 4, 2)) for t in trades])
        for n in (120, 240)
    )
    valuations = HESTON.run(trades).valuations
    assert (
        runs.relative_errors(valuations, fine) < np.minimum(0.6 * runs.relative_errors(valuations, rough), 0.01)
    ).all()


@pytest.mark.parametrize("flat", [Flat(), HESTON], ids=["lognormal", "heston"])
@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR"])
def test_barriers_are_watched_between_sparse_dates(flat, pair):
    """Identity: discounted EE is the price. On the last day it is the mean payoff of the paths that are left."""
    spot = SPOT if pair == "EURUSD" else 1.0 / SPOT
    trades = [option(400, spot, pair=pair, **terms) for terms in both_effects(0.93 * spot, 1.2 * spot)]
    trades += [touch(400, pair=pair, **terms) for terms in both_effects(0.985 * spot, 1.15 * spot)[:4]]
    result = flat.run(trades, simulation=runs.simulation([399], 65536))
    for number, npv in enumerate(result.valuations.npv):
        assert_agrees(profile(result, runs.name(number)), "discounted_ee", npv, noise=0.025 * npv, bias=1e-3 * npv)


@pytest.mark.parametrize("flat", [Flat(), HESTON], ids=["lognormal", "heston"])
def test_in_and_out_add_up_on_every_path(flat):
    """Identity: each set is worth 0 on every path, so that it has no exposure on either side."""
    kinds, trades = both_effects(1.0, 1.2), []
    for number, pair in enumerate(zip(kinds[::2], kinds[1::2], strict=True)):
        options = [*(option(400, **terms) for terms in pair), option(400, position="short")]
        bond = jobs.cash_flow(position="pay", currency="USD", end=jobs.day(400))
        trades += [trade | {"netting_set": f"options {number}"} for trade in options]
        trades += [trade | {"netting_set": f"touches {number}"} for trade in (*(touch(400, **t) for t in pair), bond)]
    result = jobs.run_job(trades, **flat.inputs(), simulation={"paths": 1024, "dates": "2M"})
    assert result.valuations.npv.abs().min() > 100.0
    assert result.profiles[["ee", "ene", "pfe"]].to_numpy().max() < 1e-3


def test_both_directions_of_a_pair_are_knocked_out_together():
    """Identity: a call on EURUSD is a put on USDEUR. The two solves differ by their errors alone."""
    inverse = option(400, 1 / SPOT, "put", pair="USDEUR", notional=1.1e6, position="short")
    trades = [option(400, **barrier("down_out", 1.05)), inverse | barrier("up_out", 1 / 1.05)]
    result = jobs.run_job(trades, **HESTON.inputs(), simulation={"paths": 4096, "dates": "3M"})
    assert result.profiles[["ee", "ene"]].to_numpy().max() < 1e-3 * result.valuations.npv[0]


@pytest.mark.parametrize("method", ["fdmc", "sgbm", "cos"])
def test_a_scenario_that_starts_beyond_the_barrier(method):
    """Identity: what knocks out is gone even if the rate comes back, and what knocks in is the plain option."""
    trades = [option(90, **barrier("up_out", 1.15)), option(90, **barrier("up_in", 1.15)), option(90)]
    scenario = {"up": {"shifts": [{"kind": "fx_spot", "name": "EURUSD", "multiply": 1.06}]}}
    settings = {"simulation": runs.simulation([30, 60], 512, method=method), "solver": {"accuracy": 0.01}}
    result = HESTON.run(trades, scenario=scenario, **settings)
    out, knocked_in, plain = (profile(result, runs.name(number), "up") for number in range(3))
    assert not out[["ee", "ene"]].to_numpy().any()
    assert knocked_in.ee.to_numpy() == pytest.approx(plain.ee.to_numpy(), rel=1e-12)
    valuations = result.valuations.query("scenario == 'up'")
    assert valuations.npv.tolist() == pytest.approx([0.0, *[valuations.npv.iloc[2]] * 2])
    assert valuations.npv_error.iloc[0] == 0.0


def test_knocked_out_paths_do_not_count_as_off_the_mesh(tmp_path):
    trades = [option(400, **barrier("double_out", 1.05, 1.15))]
    grid.run(jobs.make_job(trades, **Flat().inputs(), simulation=runs.simulation([200, 399], 512)), tmp_path / "out")
    mesh = json.loads((tmp_path / "out" / "run.json").read_text())["mesh"]
    assert mesh == {"base": {"points_read": 3 * 512, "points_extrapolated": 0}}
