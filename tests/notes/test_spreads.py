"""Coupons on two rates: copulas, the formula of Lutz and Kiesel, and CMS spread quotes."""

import math
from datetime import date
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies
from scipy.stats import norm

import grid
from engine.market.copulas import Copula, Joined
from engine.market.laws import Tabulated
from engine.market.par_rates import par_rates
from engine.models.spread_rates import SpreadRates
from grid.running.calibration import calibrate
from grid.running.executor import ThreadExecutor
from tests import jobs
from tests.lmm import models
from tests.notes.products import note, value
from tests.options import runs
from tests.risk.comparing import by_scenarios, chosen, shifts

Z = np.linspace(-7.0, 7.0, 1401)
FIRST, SECOND = Tabulated(0.03 + 0.01 * Z, norm.cdf(Z)), Tabulated(0.02 + 0.012 * Z, norm.cdf(Z))
SPREAD = {"coupon_tenor": "10Y", "coupon_tenor2": "2Y", "fixed_frequency": "once", "funded": False}
SHARES = strategies.floats(0.05, 1.0)


def bachelier(gap, deviation):
    return gap * norm.cdf(gap / deviation) + deviation * norm.pdf(gap / deviation)


@given(strategies.floats(-0.999, 0.999), SHARES, SHARES, strategies.floats(-0.01, 0.03))
def test_any_copula_and_its_spread_option_lie_between_frechet_s_bounds(rho, p, q, strike):
    (u, v), copula = np.random.default_rng(0).uniform(size=(2, 200)), Copula(rho, p, q)
    assert (np.maximum(u + v - 1.0, 0.0) - 1e-9 <= copula.both_below(u, v)).all()
    assert (copula.both_below(u, v) <= np.minimum(u, v) + 1e-9).all()
    least, own, most = (
        Joined(FIRST, SECOND, each).call((1.0, -1.0), strike) for each in (Copula(1.0), copula, Copula(-1.0))
    )
    assert least - 1e-9 <= own <= most + 1e-9


@pytest.mark.parametrize("gearings", [(1.0, -1.0), (-2.0, 1.0), (1.0, 0.5), (-1.0, -1.0)])
def test_normal_marginals_and_a_gaussian_copula_give_bachelier(gearings):
    """Also for the digital, which is the slope in the strike."""
    one, other = np.multiply(gearings, (0.01, 0.012))
    deviation, law = math.sqrt(one**2 + other**2 + 1.4 * one * other), Joined(FIRST, SECOND, Copula(0.7))
    strike = np.dot(gearings, (0.03, 0.02)) + 0.004
    assert law.call(gearings, strike) == pytest.approx(bachelier(-0.004, deviation), abs=2e-7)
    slope = (law.call(gearings, strike - 5e-5) - law.call(gearings, strike + 5e-5)) / 1e-4
    assert slope == pytest.approx(norm.cdf(-0.004 / deviation), abs=1e-4)


def test_the_formula_of_lutz_and_kiesel_is_within_its_target_of_simulation():
    """Ten years less two, fixed in five, at the parameters that Schätz (2011) fits to the market of 2006."""
    terms = SPREAD | dict.fromkeys(("index", "coupon_index", "coupon_index2"), "EUR6M") | {"floor": 0.0}
    strikes, period = (0.0, 0.0025, 0.005, 0.01), {"start": date(2011, 2, 15), "end": date(2011, 2, 16)}
    trades = [note(runs.name(i), **terms, **period, rate=-strike) for i, strike in enumerate(strikes)]
    job = models.job_of_2006(trades=trades, model=models.FIT_OF_2006, smiles={"adjust": False})
    (_, option), market = job.book.options[0], job.scenarios[0].market
    rates = [par_rates(each.flows, market, each.days.tolist())[0] for each in option.references]
    lmm = calibrate(job, ThreadExecutor(1), lambda: None)[0].model().market_models["EUR"]
    formula = np.array([SpreadRates.of(lmm, rates, option.end).call((1.0, -1.0), strike) for strike in strikes])
    simulated = grid.run(job, workers=1).valuations[["npv", "npv_se"]].to_numpy().T
    simulated, errors = simulated / (1e6 / 360 * market.discount["EUR"](option.end))
    assert (np.abs(formula - simulated) < 0.6e-4).all()
    assert errors.max() < 0.2e-4


def spreads(volatilities, strikes=("ATM-30bp", "ATM", "ATM+30bp")):
    return [
        jobs.quote("cms_spread_normal_vol", "EURIBOR6M", each, "10Y-2Y", "3Y", strike)
        for each, strike in zip(volatilities, strikes, strict=True)
    ]


MARKET = jobs.flat_market() + models.cube(swaps=(("3Y", "2Y"), ("3Y", "10Y")))
QUOTED = SPREAD | dict.fromkeys(("coupon_index", "coupon_index2"), "EURIBOR6M")
QUOTED |= {"start": date(2029, 12, 20), "end": date(2029, 12, 21)}
QUICK = {"simulation": runs.TODAY_ONLY, "solver": {"accuracy": 0.01}}


def test_a_quoted_spread_option_has_the_price_of_its_quote():
    """Bachelier's, about the spread's mean. A digital is minus the slope in the strike, and a cap takes a call off."""
    quotes, settings = spreads([0.0031, 0.003, 0.0032]), {"model": models.alone(models.smile())} | QUICK
    unit = 1e6 / 360 * math.exp(-0.02 * 1099 / 365)
    mean = value(jobs.run_job([note(**QUOTED)], MARKET + quotes, **settings), "A")[0] / unit
    calls = [note(**QUOTED, rate=-mean - gap, floor=0.0) for gap in (-0.003, 0.0, 0.003, -1e-4, 1e-4)]
    others = [note(**QUOTED, rate=-mean, digital=1e-3), note(**QUOTED, rate=-mean, floor=0.0, cap=0.003)]
    result = runs.run_each(calls + others, MARKET + quotes, **settings)
    found = result.valuations.npv.to_numpy() / unit
    for price, gap, quote in zip(found, (0.003, 0.0, -0.003), quotes, strict=False):
        assert price == pytest.approx(bachelier(gap, quote["value"] * math.sqrt(1096 / 365)), abs=2e-5)
    assert found[5] == pytest.approx(1e-3 * (found[3] - found[4]) / 2e-4, rel=1e-3)
    assert found[6] == pytest.approx(found[1] - found[2], abs=1e-7)
    assert not result.valuations.npv_se.any()


@pytest.mark.parametrize("calibration", ["parametric", "non_parametric"])
def test_spread_quotes_set_the_model_s_correlation(calibration):
    """With the same swaptions, the model follows each spread volatility, and so do its paths."""
    model = models.alone(
        {"type": "slv_lmm", "calibration": calibration, "shift": 0.01, "vol_of_variance": 0.0, "skew": 0.2}
    )
    market = jobs.flat_market() + models.cube(strikes=[0], swaps=[*product(("1Y", "3Y", "5Y"), ("2Y", "10Y"))])
    for quoted in (0.0025, 0.004):
        quotes, straddle = (
            spreads([quoted], ["ATM"]),
            [note(**QUOTED, floor=0.0), note(**QUOTED, cap=0.0, position="pay")],
        )
        result = jobs.run_job(
            straddle, market + quotes, model=model, smiles={"adjust": False}, simulation=runs.TODAY_ONLY
        )
        fitted = result.calibration.query("kind == 'cms_spread_normal_vol'").fitted.item()
        assert fitted == pytest.approx(quoted, rel=0.02)
        (found, error), unit = value(result, "A"), 1e6 / 360 * math.exp(-0.06)
        assert found == pytest.approx(unit * fitted * math.sqrt(6 / math.pi), abs=4 * error + 2 * 0.6e-4 * unit)


def test_the_vega_to_a_spread_quote_is_that_of_a_scenario():
    shift = {"kind": "cms_spread_normal_vol", "tenor": "10Y-2Y", "add": 0.02 * 0.003}
    settings = {"scenario": shifts(("up", shift)), "sensitivities": {"kinds": ["cms_spread_normal_vol"]}} | QUICK
    result = jobs.run_job(
        [note(**QUOTED, floor=0.0)],
        MARKET + spreads([0.003], ["ATM"]),
        model=models.alone({"type": "slv_lmm", "calibration": "non_parametric", "shift": 0.01}),
        **settings,
    )
    vega = chosen(result.sensitivities, measure="npv").delta.item()
    assert vega == pytest.approx(by_scenarios(result, "up", "npv", shift["add"])[0], rel=1e-6)
    assert vega == pytest.approx(1e6 / 360 * math.exp(-0.06) * math.sqrt(3 / (2 * math.pi)), rel=0.05)


def test_today_s_fixing_of_one_rate_leaves_the_later_coupons_on_the_smile():
    """The first coupon is below its floor either way."""
    terms = QUOTED | {"start": date(2026, 12, 22), "end": date(2028, 12, 22), "fixed_frequency": "1Y"}
    trade, settings = note(**terms, rate=-0.001, floor=0.0), {"model": models.alone(models.smile())} | QUICK
    given, projected = (
        value(jobs.run_job([trade], MARKET + spreads([0.003], ["ATM"]), fixings=each, **settings), "A")
        for each in ([("EURIBOR6M:10Y", jobs.AS_OF, 0.02)], [])
    )
    assert given == pytest.approx(projected)
