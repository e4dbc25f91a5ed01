"""Hull-White fitted to the co-terminals and to the coupons' rates."""

from dataclasses import replace

import numpy as np
import pytest

import grid
from engine.calibration.local_projection import project_locally
from engine.models.factor import Factor
from tests import jobs
from tests.lmm import models
from tests.notes.products import CALLS, INVERSE, STRADDLE, note, value
from tests.options import runs
from tests.risk.comparing import by_scenarios, chosen, shifts

PROJECTED = {"rates": {"EUR": {"calibration": "local_projection"}}}
SWAPS = [("1Y", "3Y"), ("2Y", "2Y"), ("3Y", "1Y"), ("1Y", "1Y"), ("2Y", "1Y")]
CALLABLE = note(**INVERSE, exercise=CALLS)


def quoted_by(model):
    """Normal volatilities at the money, from the model's prices of straddles over those of annuities."""
    trades = []
    for expiry, tenor in (map(int, (expiry[0], tenor[0])) for expiry, tenor in SWAPS):
        days = {"start": f"{2026 + expiry}-12-22", "end": f"{2026 + expiry + tenor}-12-22", "rate": np.expm1(0.02)}
        trades += [
            jobs.swaption(**days, exercise=f"{2026 + expiry}-12-18", option_type=side) for side in ("payer", "receiver")
        ]
    straddles, quotes = (
        runs.run_each(trades, model=models.alone(model)).valuations.npv.to_numpy().reshape(-1, 2).sum(1),
        [],
    )
    for (expiry, tenor), price in zip(SWAPS, straddles, strict=True):
        t = int(expiry[0])
        annuity = 1e6 * np.exp(-0.02 * (t + np.arange(1, int(tenor[0]) + 1))).sum()
        quotes.append(
            jobs.quote(
                "swaption_normal_vol", "EURIBOR6M", price / annuity / np.sqrt(2 * t / np.pi), tenor, expiry, "ATM"
            )
        )
    return jobs.flat_market() + quotes


def test_it_finds_the_mean_reversion_of_the_model_that_made_the_quotes():
    market, made_by = quoted_by(jobs.hull_white()), Factor.flat(0.12, 0.01)
    recipe = jobs.make_job([CALLABLE], market, model=PROJECTED).scenarios[0].recipes["rates", "EUR"]
    assert len(recipe.options) == len(SWAPS)
    options = [replace(each, volatility=each.model_volatility(made_by)) for each in recipe.options]
    found = project_locally(options[: recipe.pieces], options[recipe.pieces :])
    np.testing.assert_allclose([found.reversion, *found.volatilities], [0.12, 0.01, 0.01, 0.01], rtol=1e-6)


def test_it_agrees_with_the_market_model_on_the_targets_and_the_underlying_swap():
    """One factor follows these two to 0.5% of a volatility, which is 50 on the coupons' floors."""
    lmm = models.smile(skew=0.0, vol_of_variance=0.0)
    market, trades = quoted_by(lmm), [CALLABLE, note("B", **INVERSE)]
    small, large = (
        jobs.run_job(trades, market, model=m, simulation=runs.TODAY_ONLY) for m in (PROJECTED, models.alone(lmm))
    )
    np.testing.assert_allclose(small.calibration.fitted, small.calibration.market, rtol=0.005)
    assert value(small, "B")[0] == pytest.approx(value(large, "B")[0], abs=4 * value(large, "B")[1] + 50.0)


def test_vegas_count_the_move_of_the_mean_reversion():
    market = quoted_by(jobs.hull_white(0.01, 0.05))
    shift = {"kind": "swaption_normal_vol", "expiry": "1Y", "tenor": "1Y", "add": 1e-5}
    settings = {"scenario": shifts(("up", shift)), "sensitivities": {"kinds": ["swaption_normal_vol"]}}
    result = jobs.run_job([CALLABLE], market, model=PROJECTED, simulation=runs.TODAY_ONLY, **settings)
    vega = chosen(result.sensitivities, measure="npv", expiry="1Y", tenor="1Y").delta.item()
    assert vega == pytest.approx(by_scenarios(result, "up", "npv", 1e-5)[0], rel=0.02)
    assert abs(vega) > 1e4


def test_a_mean_reversion_beside_it_is_refused_and_a_book_without_coupons_is_warned_of():
    market = jobs.flat_market() + models.cube(strikes=[0])
    with pytest.raises(grid.InputError, match="mean_reversion, which local_projection fits"):
        jobs.make_job([CALLABLE], market, model=models.alone(PROJECTED["rates"]["EUR"] | {"mean_reversion": 0.1}))
    assert "stays at 0.03" in " ".join(jobs.make_job([jobs.swap()], market, model=PROJECTED).warnings)


def test_a_reused_fit_still_answers_for_the_coupons_quotes(tmp_path):
    market, settings = quoted_by(jobs.hull_white()), {"model": PROJECTED, "simulation": runs.TODAY_ONLY}
    fitted = grid.run(jobs.make_job([CALLABLE], market, **settings), tmp_path / "out", workers=1)
    settings["calibration"] = {"reuse": str(tmp_path / "out")}
    assert jobs.run_job([CALLABLE], market, **settings).calibration.equals(fitted.calibration)
    shift = {"kind": "swaption_normal_vol", "expiry": "1Y", "tenor": "1Y", "add": 5e-4}
    with pytest.raises(grid.InputError, match="has no fit to those shifts"):
        jobs.make_job([CALLABLE], market, scenario=shifts(("up", shift)), **settings)


def test_a_straddle_is_matched_to_swaptions_of_its_swap_s_length():
    market = jobs.flat_market() + models.cube(strikes=[0], swaps=[("2Y", tenor) for tenor in ("1Y", "5Y", "10Y")])
    trades = [STRADDLE | {"end": "2034-03-22"}, jobs.swap(end="2038-12-22")]
    recipe = jobs.make_job(trades, market, model=PROJECTED).scenarios[0].recipes["rates", "EUR"]
    assert [quote.tenor.months for quote in recipe.basket] == [120, 60]


def test_a_stored_fit_is_reused_only_under_its_own_method(tmp_path):
    market, settings = quoted_by(jobs.hull_white()), {"calibration": {"reuse": str(tmp_path / "fit.json")}}
    grid.calibrate(jobs.make_job([CALLABLE], market, model={}), tmp_path / "fit.json")
    with pytest.raises(grid.InputError, match="reused calibration has co_terminal"):
        jobs.make_job([CALLABLE], market, model=PROJECTED, **settings)
