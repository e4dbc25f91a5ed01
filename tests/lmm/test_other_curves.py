"""A model that is not fitted again keeps its volatility as a function of the rate."""

import math
from datetime import date

import pytest

import grid
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.lmm import models

TODAY = {"paths": 32, "dates": "1x1D"}
SHIFTS = {name: {"shifts": [{"kind": "zero", "add": move}]} for name, move in (("up", 0.01), ("down", -0.01))}


def straddle(rate):
    return [jobs.swaption(rate=rate, option_type=side) for side in ("payer", "receiver")]


def price(trades, level, model, quotes=(), **settings):
    market = [*jobs.flat_market({"EUR": level}, {}), *quotes]
    return jobs.run_job(trades, market, model=models.alone(model), simulation=TODAY, **settings).xva.npv.to_numpy()


@pytest.mark.parametrize("level", [0.035, 0.015, -0.005])
def test_a_reused_normal_model_stays_normal(level, tmp_path):
    """Identity: it prices as one that is fitted to the same normal volatilities on the new curve."""
    quotes, model = models.cube(strikes=(0,)), {"type": "slv_lmm", "calibration": "non_parametric"}
    first = jobs.make_job(straddle(0.025), jobs.flat_market({"EUR": 0.025}, {}) + quotes, model=models.alone(model))
    grid.calibrate(first, tmp_path / "fit.json")
    reused = price(straddle(level), level, model, calibration={"reuse": str(tmp_path / "fit.json")})
    compounding = math.exp(0.5 * (level - 0.025))  # an annual swap rate moves by this more than half-yearly forwards
    assert reused == pytest.approx(compounding * price(straddle(level), level, model, quotes), rel=1e-3)


@pytest.mark.parametrize("skew", [0.0, 0.5, 1.0])
def test_given_parameters_keep_their_local_volatility_in_a_scenario(skew):
    """Identity: phi = b L + (1 - b) 2% has the level 2% + 1% b at 3%, and the same slope."""
    model, level = models.gaussian() | {"skew": skew}, 0.02 + 0.01 * skew
    same = model | {"volatility": model["volatility"] * level / 0.03, "skew": skew * 0.03 / level}
    shifted = price(straddle(0.03), 0.02, model, scenario={"up": SHIFTS["up"]})[1]
    assert shifted == pytest.approx(price(straddle(0.03), 0.03, same)[0], rel=3e-3)


def test_a_curve_that_leaves_no_volatility_is_refused():
    with pytest.raises(grid.InputError, match="no volatility left"):
        price(straddle(0.02), 0.005, models.gaussian() | {"skew": 1.0}, scenario=SHIFTS)


def test_bonds_are_martingales_under_a_negative_skew():
    model = models.gaussian(volatility=0.007) | {"skew": -1.0, "vol_of_variance": 1.0}
    bond, dates = jobs.cash_flow(end=date(2056, 12, 22)), [date(2031, 12, 17), date(2041, 12, 17), date(2056, 12, 1)]
    result = jobs.run_job([bond], model=models.alone(model), simulation={"paths": 16384, "dates": dates})
    assert_agrees(profile(result), "discounted_value", result.xva.npv[0], noise=0.04 * result.xva.npv[0])
