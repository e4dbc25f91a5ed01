"""Sensitivities that pass through a calibration: against fitting again, and against the quotes' own formulas."""

import math

import numpy as np
import pytest

from tests import jobs
from tests.lmm import models
from tests.options import runs
from tests.risk.comparing import SPOT, assert_agree, by_scenarios, chosen, curve, one, shifts, zero_market

SMALL = {"paths": 256, "dates": "5x1Y"}
VOLATILITY = "swaption_normal_vol"
STILL_RATES = {"rates": dict.fromkeys(("EUR", "USD", "GBP"), jobs.DETERMINISTIC)}


def co_terminals(kind=VOLATILITY, level=0.009):
    terms = (("1Y", "4Y"), ("2Y", "3Y"), ("4Y", "1Y"))
    return [jobs.quote(kind, "EURIBOR6M", level * (1 - 0.03 * i), t, e, "ATM") for i, (e, t) in enumerate(terms)]


def fx_smile(expiries=("6M", "2Y")):
    strikes = {"ATM": 0.09, "25RR": -0.006, "25BF": 0.003}
    return [
        jobs.quote("fx_vol", "EURUSD", v * (1 + 0.05 * i), "", e, k)
        for i, e in enumerate(expiries)
        for k, v in strikes.items()
    ]


def both(trades, market, kinds, **settings):
    return [
        jobs.run_job(
            trades, market, simulation=SMALL, sensitivities={"kinds": kinds, "method": m}, **settings
        ).sensitivities
        for m in ("fast", "bump")
    ]


def test_hull_white_and_the_fx_fit_that_rests_on_it_agree_with_fitting_again():
    """Black quotes make the fitted volatility follow the curve, which is much of a swaption's delta."""
    terms = [quote for quote in fx_smile(("1Y", "3Y")) if quote["strike"] == "ATM"]
    market = [*curve("zero", "EUR", 0.02, ["1Y", "6Y"]), *curve("zero", "USD", 0.04, ["5Y"]), *SPOT, *terms]
    market += co_terminals("swaption_black_vol", 0.35) + jobs.correlations({"EURUSD:EUR": 0.3})
    trades = [jobs.swap(), jobs.swaption(netting_set="B"), runs.option(700, netting_set="C")]
    kinds = ["zero", "swaption_black_vol", "fx_vol", "correlation"]
    fast, bumped = both(trades, market, kinds, model={"rates": {"USD": jobs.hull_white()}})
    assert_agree(fast, bumped, errors=1.0, bias=3e-3)
    assert one(fast, netting_set="A", measure="cva", name="EUR", tenor="6Y").method == "adjoint+jacobian"


def test_without_recalibration_the_parameters_are_held():
    market, asked = [*jobs.flat_market(), *co_terminals("swaption_black_vol", 0.35)[1:2]], {"kinds": ["zero"]}
    held = jobs.run_job([jobs.swaption()], market, model={}, sensitivities=asked | {"recalibrate": False})
    fitted = held.record["models"]["rates.EUR"]
    volatility = float(fitted.rsplit(" ", 1)[1].removesuffix("%")) / 100
    given = jobs.run_job(
        [jobs.swaption()], market, model=models.alone(jobs.hull_white(volatility)), sensitivities=asked
    )
    np.testing.assert_allclose(held.sensitivities.delta, given.sensitivities.delta, rtol=2e-3)  # two printed decimals


@pytest.mark.parametrize(
    "model", [{}, models.alone({"type": "slv_lmm", "calibration": "non_parametric", "factors": 1})]
)
def test_a_quoted_swaption_has_bachelier_s_vega_in_its_own_bucket(model):
    """At the money the price is proportional to the normal volatility, so vega is price over volatility."""
    market = [*jobs.flat_market(), *co_terminals()]
    option = jobs.swaption(exercise="2028-12-18", start="2028-12-20", end="2031-12-20", rate=0.02022)
    result = jobs.run_job([option], market, model=model, simulation=SMALL, sensitivities={"kinds": [VOLATILITY]})
    vegas, fitted = chosen(result.sensitivities, measure="npv"), one(result.calibration, expiry="2Y").fitted
    expected = result.xva.npv[0] / fitted
    np.testing.assert_allclose(vegas.delta, [0.0, expected, 0.0], atol=0.01 * expected)
    assert {*vegas.method} == {"hybrid" if model else "jacobian"}


def test_the_market_model_s_buckets_add_up_to_a_refit_of_the_whole_cube():
    market, move = [*jobs.flat_market(), *models.cube()], {"kind": VOLATILITY, "add": 2e-4}
    model = models.alone({"type": "slv_lmm", "calibration": "non_parametric", "factors": 1})
    trades, asked = [jobs.swap(rate=0.018), jobs.cap(netting_set="B")], {"kinds": [VOLATILITY, "zero"]}
    scenarios = shifts(("flat", move), ("rates", {"kind": "zero", "add": 5e-4}))
    result = jobs.run_job(trades, market, model=model, simulation=SMALL, scenario=scenarios, sensitivities=asked)
    for name, measure in (("A", "cva"), ("B", "npv"), ("B", "cva")):
        own = chosen(result.sensitivities, netting_set=name, measure=measure).groupby("kind").delta.sum()
        assert own[VOLATILITY] == pytest.approx(by_scenarios(result, "flat", measure, 2e-4, name)[0], rel=0.02)
        assert own["zero"] == pytest.approx(by_scenarios(result, "rates", measure, 5e-4, name)[0], rel=0.02)
    assert {*chosen(result.sensitivities, kind="zero").method} == {"adjoint+hybrid"}


def test_heston_s_vegas_agree_with_fitting_again():
    trades = [runs.option(500, strike=1.2), jobs.fx_forward(netting_set="B")]
    model = {"rates": dict.fromkeys(("EUR", "USD"), jobs.DETERMINISTIC)}
    fast, bumped = both(trades, [*jobs.flat_market(), *fx_smile()], ["fx_vol"], model=model)
    assert_agree(fast, bumped, errors=1.0, bias=0.03)


def test_a_cross_s_volatility_reaches_the_book_through_the_correlation():
    levels = {"EURUSD": 0.1, "EURGBP": 0.08, "GBPUSD": 0.09}
    market = [*jobs.flat_market(), *(jobs.quote("fx_vol", pair, v, "", "1Y", "ATM") for pair, v in levels.items())]
    forward = 1.1 / 0.85 * math.exp(0.04 - 0.035)
    option = runs.option(365, strike=forward, pair="GBPUSD")
    result = jobs.run_job([option], market, model=STILL_RATES, simulation=SMALL, sensitivities={"kinds": ["fx_vol"]})
    black = 1e6 / 0.85 * math.exp(-0.035) * math.exp(-(0.045**2) / 2) / math.sqrt(2 * math.pi)
    np.testing.assert_allclose(chosen(result.sensitivities, measure="npv").delta, [0, 0, black], atol=1e-3 * black)


@pytest.mark.parametrize("method", ["fast", "bump"])
def test_a_given_correlation_has_its_delta_beside_quotes_of_the_cross(method):
    """The cross's variance is a^2 + b^2 - 2 rho a b, so the delta is Black's vega times -a b / volatility."""
    levels = {"EURUSD": 0.1, "EURGBP": 0.08, "GBPUSD": 0.09}
    market = [*jobs.flat_market(), *(jobs.quote("fx_vol", pair, v, "", "1Y", "ATM") for pair, v in levels.items())]
    market += jobs.correlations({"EURUSD:EURGBP": 0.4})
    option = runs.option(365, strike=1.1 / 0.85 * math.exp(0.04 - 0.035), pair="GBPUSD")
    asked = {"kinds": ["correlation", "fx_vol"], "method": method, "recalibrate": False}
    result = jobs.run_job([option], market, model=STILL_RATES, simulation=runs.TODAY_ONLY, sensitivities=asked)
    vega = 1e6 / 0.85 * math.exp(-0.035) * math.exp(-(0.05**2) / 2) / math.sqrt(2 * math.pi)  # at a volatility of 10%
    assert one(result.sensitivities, measure="npv", kind="correlation").delta == pytest.approx(-0.08 * vega, rel=1e-3)
    assert any("no sensitivity: fx_vol GBPUSD" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("trade", "quotes", "model"),
    [
        (jobs.swaption(), [jobs.quote("swaption_black_vol", "EURIBOR6M", 0.45, "3Y", "2Y", "0.02")], {}),
        (
            runs.option(365, strike=1.12),
            [jobs.quote("fx_vol", "EURUSD", v, "", "1Y", k) for k, v in ((1.04, 0.101), (1.12, 0.09), (1.2, 0.093))],
            STILL_RATES,
        ),
    ],
)
def test_gammas_at_fixed_strikes_are_those_of_fitting_again(trade, quotes, model):
    """Parameters that only follow in a straight line miss these by 8% and by 32%."""
    fast, bumped = (
        jobs.run_job(
            [trade],
            [*jobs.flat_market(), *quotes],
            model=model,
            simulation=runs.TODAY_ONLY,
            sensitivities={"kinds": [], "gammas": True, "method": method},
        ).gammas
        for method in ("fast", "bump")
    )
    np.testing.assert_allclose(chosen(fast, measure="npv").gamma, chosen(bumped, measure="npv").gamma, rtol=3e-3)


def test_a_normal_market_model_meets_its_caps_and_has_the_deltas_of_fitting_again():
    """A caplet's slope is then 0, where its price must have no jump. A weak penalty lets the refits meet the cap."""
    levels = {"2Y": 0.008, "3Y": 0.0085, "5Y": 0.009}
    caps = [jobs.quote("cap_normal_vol", "EURIBOR6M", v, tenor, "", "0.025") for tenor, v in levels.items()]
    model = models.alone(
        {"type": "slv_lmm", "calibration": "non_parametric", "factors": 1, "volatility_penalty": 0.002}
    )
    settings = {"simulation": runs.TODAY_ONLY, "sensitivities": {"kinds": ["zero"]}}
    moves = [(tenor, {"kind": "zero", "name": "EURIBOR6M", "tenor": tenor, "add": 1e-4}) for tenor in ("1Y", "3Y")]
    result = jobs.run_job([jobs.cap()], [*zero_market(), *caps], model=model, scenario=shifts(*moves), **settings)
    np.testing.assert_allclose(result.calibration.fitted, result.calibration.market, rtol=2e-3)
    for tenor, _ in moves:
        row = one(result.sensitivities, measure="npv", name="EURIBOR6M", tenor=tenor)
        assert row.delta == pytest.approx(by_scenarios(result, tenor, "npv", 1e-4)[0], rel=5e-3)
