"""The market model's three fits."""

import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import grid
from engine.calibration.lmm.correlations import FAMILIES, Correlation
from engine.numerics.black import implied_deviation
from tests import jobs
from tests.engine.checks import profile
from tests.engine.test_reproducibility import contents
from tests.lmm.models import alone, cube, job_of_2006, market_of_2006
from tests.options.runs import name, run_each
from tests.options.smile_markets import calibrated

METHODS = ["parametric", "non_parametric"]


def errors(result):
    return (result.calibration.fitted - result.calibration.market).to_numpy()


def moved_market(seed):
    market = market_of_2006()
    is_quote = market.kind == "swaption_black_vol"
    market.loc[is_quote, "value"] += 5e-4 * np.random.default_rng(seed).uniform(-1.0, 1.0, is_quote.sum())
    return market


@pytest.mark.parametrize(("method", "most"), [("parametric", 0.0041), ("non_parametric", 0.0025)])
def test_the_cube_of_2006_is_fitted_better_than_by_its_source_and_the_paths_agree(method, most):
    """Reference: Schätz (2011) has an RMSE of 0.4785 vol points. A swap's exposure at its start is the swaption."""
    bonds = np.append(1.0, market_of_2006().query("kind == 'discount'").value)
    options, trades = [], []
    for expiry, tenor in ((1, 5), (5, 2), (5, 10), (10, 20)):
        annuity = 0.5 * bonds[2 * expiry + 1 : 2 * (expiry + tenor) + 1].sum()
        forward = (bonds[2 * expiry] - bonds[2 * (expiry + tenor)]) / annuity
        for strike, offset in (("ATM-100bp", -0.01), ("ATM", 0.0), ("ATM+100bp", 0.01)):
            dates = {"start": f"{2006 + expiry}-02-13", "end": f"{2006 + expiry + tenor}-02-13"}
            terms = {"rate": forward + offset, "position": "receive" if offset < 0.0 else "pay", "index": "EUR6M"}
            trades.append(jobs.swap(netting_set=name(len(trades)), **dates, **terms))
            options.append(((f"{expiry}Y", f"{tenor}Y", strike), 1.0 + offset / forward, 1e6 * annuity * forward))
    simulation = {"paths": 32768, "dates": sorted({trade["start"] for trade in trades})}
    result = grid.run(job_of_2006(trades=trades, model={"calibration": method}, simulation=simulation))
    assert len(errors(result)) == 135
    assert np.sqrt(np.mean(errors(result) ** 2)) <= most
    fitted = result.calibration.set_index(["expiry", "tenor", "strike"]).fitted
    for trade, (key, strike, size) in zip(trades, options, strict=True):
        row = profile(result, trade["netting_set"]).set_index("date").loc[trade["start"]]
        deviation = implied_deviation(np.array([strike]), np.array([row.discounted_ee / size]))[0]
        assert deviation / math.sqrt(row.time) == pytest.approx(fitted[key], abs=0.0025)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_move_of_every_quote_moves_the_surfaces_a_little_from_any_start(method, tmp_path):
    model, stored = {"calibration": method}, {"start": str(tmp_path / "today")}
    today = grid.run(job_of_2006(model=model), tmp_path / "today")
    for settings in ({}, {"calibration": stored}):
        moved = grid.run(job_of_2006(moved_market(1), model=model, **settings))
        assert not any("afresh" in warning for warning in moved.warnings)
        change = (moved.lmm_surfaces.select_dtypes("number") - today.lmm_surfaces.select_dtypes("number")).abs().max()
        assert 0.0 < change["volatility"] < 0.004
        assert change["skew"] < 0.05
        assert (moved.lmm_correlations.correlation - today.lmm_correlations.correlation).abs().max() < 0.02


@pytest.mark.parametrize("method", [*METHODS, "co_terminal"])
def test_a_stored_fit_is_reused_to_the_last_bit(method, tmp_path):
    settings = {"simulation": {"paths": 64, "dates": "1Y"}}
    first = grid.run(job_of_2006(model={"calibration": method, "factors": 2}, **settings), tmp_path / "first")
    again = job_of_2006(model={"calibration": method}, calibration={"reuse": str(tmp_path / "first")}, **settings)
    assert contents(grid.run(again)) == contents(first)
    with pytest.raises(grid.InputError, match="factors = 4, but the reused calibration has 2"):
        job_of_2006(model={"factors": 4}, calibration={"reuse": str(tmp_path / "first")})


def test_co_terminals_are_met_exactly():
    """Identity: Jäckel's scaling solves for each swaption."""
    swaps = [(f"{k}Y", f"{8 - k}Y") for k in range(1, 8)]
    quotes = [
        jobs.quote("swaption_black_vol", "EURIBOR6M", 0.4 - 0.012 * k, t, e, "ATM") for k, (e, t) in enumerate(swaps)
    ]
    model = alone({"type": "slv_lmm", "calibration": "co_terminal"})
    result = run_each([jobs.swap(end="2034-12-22")], jobs.flat_market() + quotes, model=model)
    assert errors(result) == pytest.approx(np.zeros(7), abs=1e-5)
    assert (result.lmm_surfaces["skew"] == 1.0).all()


def test_a_heavy_quote_is_met_more_closely():
    market = jobs.flat_market() + cube()
    market[-1]["value"] *= 1.1
    plain, heavy = (
        run_each([jobs.swap()], [*market[:-1], market[-1] | weight], model=alone({"type": "slv_lmm"}))
        for weight in ({}, {"weight": 1000})
    )
    misses = [abs(errors(result)[result.calibration.market.argmax()]) for result in (plain, heavy)]
    assert misses[1] < 0.1 * misses[0]


@pytest.mark.parametrize(("kind", "shift", "value"), [("cap_normal_vol", None, 0.007), ("cap_black_vol", 0.03, 0.25)])
def test_a_fitted_cap_has_the_price_of_its_quote(kind, shift, value):
    """Reference: QuantLib's cap engines at the fitted volatility, on negative rates."""
    quotes = [
        jobs.quote(kind, "EURIBOR6M", value * (1.0 + 5.0 * strike), tenor, "", strike) | {"shift": shift}
        for tenor in ("2Y", "5Y", "10Y")
        for strike in (-0.005, 0.0, 0.01)
    ]
    trades = [jobs.cap(start="2027-06-22", strike=0.01)]
    model = alone({"type": "slv_lmm", "calibration": "non_parametric"})
    result = run_each(trades, jobs.flat_market({"EUR": -0.003}, {}) + quotes, model=model)
    assert np.abs(errors(result)).max() < 0.02 * value
    fitted = ql.makeQuoteHandle(result.calibration.set_index(["tenor", "strike"]).fitted["5Y", "0.01"])
    ql.Settings.instance().evaluationDate = today = ql.Date(18, 12, 2026)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, -0.003, ql.Actual365Fixed()))
    dates = ql.MakeSchedule(ql.Date(22, 6, 2027), ql.Date(22, 12, 2031), ql.Period("6M"), calendar=ql.TARGET())
    cap = ql.Cap(ql.IborLeg([1e6], dates, ql.Euribor6M(curve)), [0.01])
    black = shift and ql.BlackCapFloorEngine(curve, fitted, ql.Actual365Fixed(), shift)
    cap.setPricingEngine(black or ql.BachelierCapFloorEngine(curve, fitted))
    assert result.valuations.npv[0] == pytest.approx(cap.NPV(), rel=2e-3)


def test_a_scenario_is_fitted_to_its_own_quotes():
    scenario = {"up": {"shifts": [{"kind": "swaption_normal_vol", "multiply": 1.2}]}}
    job = jobs.make_job([jobs.swap()], jobs.flat_market() + cube(), model=alone({"type": "slv_lmm"}), scenario=scenario)
    base, up = (each.fitted["rates", "EUR"] for each in calibrated(job))
    assert up == pytest.approx(1.2 * base, rel=0.01)


@given(st.sampled_from(sorted(FAMILIES)), st.lists(st.floats(0.0, 1.0), min_size=4, max_size=4), st.integers(1, 10))
def test_any_correlation_reduces_to_unit_loadings_led_by_the_level(family, shares, factors):
    ranges = FAMILIES[family].parameters.items()
    parameters = {key: low + share * (high - low) for (key, (low, _, high)), share in zip(ranges, shares, strict=False)}
    correlation = Correlation(family, parameters, 30.0)
    directions = correlation.directions(factors, np.ones((1, len(correlation.nodes))))[0]
    assert np.linalg.norm(directions, axis=1) == pytest.approx(1.0)
    assert (directions[:, 0] > 0.0).all()
