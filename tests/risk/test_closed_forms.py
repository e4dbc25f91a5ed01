"""Sensitivities against formulas and published figures."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from tests import jobs
from tests.lmm import models
from tests.options import runs
from tests.risk.comparing import chosen, one
from tests.xva import desks

FORWARDS = [0.0442, 0.0399, 0.0352, 0.0345, 0.0361]
DATES = [date(2027 + half // 2, 12 if half % 2 else 6, 18) for half in range(5)]


def test_a_bond_s_credit_and_rate_deltas():
    """CVA = (1 - R) (1 - exp(-h t)) N exp(-r T), where t is the last date, charged at the periods' ends."""
    simulation, model = runs.simulation([365, 730], 32), desks.STILL
    settings = {"simulation": simulation, "model": model, "xva": {"integration": "end"}, "sensitivities": {}}
    table = jobs.run_job([jobs.cash_flow(end=jobs.day(1095))], **settings).sensitivities
    value, default = 1e6 * math.exp(-0.02 * 3), 1 - math.exp(-jobs.HAZARD * 2)
    expected = {"zero": -3 * 0.6 * default, "hazard_rate": 0.6 * 2 * (1 - default), "recovery": -default}
    cva = chosen(table, measure="cva")
    assert dict(zip(cva.kind, cva.delta / value, strict=True)) == pytest.approx(expected, rel=1e-6)
    assert list(chosen(table, measure="npv").delta) == pytest.approx([-3 * value, 0.0, 0.0], rel=1e-6)
    assert not table.delta_se.any()


def one_touch(spot, barrier=1.15, deviation=0.2):
    """The reflection principle, without interest."""
    d = math.log(spot / barrier) / deviation
    return 1e6 * (norm.cdf(d - deviation / 2) + spot / barrier * norm.cdf(d + deviation / 2))


def test_a_touch_has_the_term_from_paths_that_cross():
    """CVA is a constant times the price, so its delta is too. Holding each path's touch fixed would miss that."""
    market = jobs.flat_market({"EUR": 0.0, "USD": 0.0}, {"USDEUR": 1.0})
    touch = jobs.fx_touch(pair="USDEUR", barrier=1.15, end=jobs.day(365))
    settings = {"model": desks.LOGNORMAL, "simulation": runs.simulation([120, 300], 16384)}
    result = jobs.run_job([touch], market, sensitivities={"kinds": ["fx_spot"], "gammas": True}, **settings)
    delta = (one_touch(1.0001) - one_touch(0.9999)) / 2e-4
    gamma = (one_touch(1.001) - 2 * one_touch(1.0) + one_touch(0.999)) / 1e-6
    value, cva = (one(result.sensitivities, measure=measure) for measure in ("npv", "cva"))
    assert (value.delta, value.method) == (pytest.approx(delta, rel=2e-3), "grid")
    assert one(result.gammas, measure="npv", kind="fx_spot").gamma == pytest.approx(gamma, rel=0.02)
    assert cva.delta == pytest.approx(0.6 * -math.expm1(-jobs.HAZARD * 300 / 365) * delta, abs=4 * cva.delta_se)
    assert cva.delta_se < 0.02 * cva.delta
    profile = chosen(result.ee_sensitivities, measure="ee", kind="fx_spot")
    assert (np.abs(profile.delta - delta) < 4 * profile.delta_se + 3e-3 * delta).all()


def abcd_volatility(start, end):
    return math.sqrt(
        quad(lambda x: ((0.12 + 0.15 * x) * math.exp(-0.59 * x) + 0.06) ** 2, start, end)[0] / (end - start)
    )


def caplet_greeks(last_forward):
    """Of a caplet (A) and a tight call spread (B) on the last forward, for a unit of accrual, by that forward."""
    accruals = np.diff([0, *((day - jobs.AS_OF).days for day in DATES)]) / 365
    factors = np.cumprod(1 / (1 + accruals * [*FORWARDS[:-1], last_forward]))
    market = [jobs.quote("discount", "RATE6M", factor, str(day)) for day, factor in zip(DATES, factors, strict=True)]
    index = {"currency": "EUR", "tenor": "6M", "day_count": "ACT/365F", "calendar": "weekends", "fixing_days": 0}
    caplet = {"start": DATES[3], "end": DATES[4], "index": "RATE6M", "notional": 1 / accruals[-1]}
    spread = caplet | {"netting_set": "B", "notional": 1 / accruals[-1] / 1e-4}
    trades = [
        jobs.cap(**caplet, strike=0.0361),
        jobs.cap(**spread, strike=0.03605),
        jobs.cap(**spread, strike=0.03615, position="short"),
    ]
    # The model holds one volatility through each period, so it is given the root mean square of each half year.
    scale = math.sqrt(730 / 731)  # the two years have a leap day
    rows = [[float(start + end) / 2, scale * abcd_volatility(start, end)] for start, end in pairwise(np.arange(5) / 2)]
    model = {"type": "slv_lmm", "index": "RATE6M", "loadings": rows, "skew": 1.0, "vol_of_variance": 0.0}
    result = jobs.run_job(
        trades,
        [*market, jobs.quote("zero", "EUR", 0.0, "1Y")],
        index={"RATE6M": index},
        model=models.alone(model | {"factors": 1}),
        simulation=runs.simulation([182, 547], 4096),
        sensitivities={"kinds": ["discount"], "bump_scale": 0.2},
    )
    own = chosen(result.sensitivities, tenor=str(DATES[4])).set_index(["netting_set", "measure"])
    by_forward = -accruals[-1] * factors[-1] / (1 + accruals[-1] * last_forward)
    return result.xva.npv.to_numpy(), own.delta * by_forward, own.delta_se * -by_forward


def test_schaetz_s_caplet_and_digital():
    """Black's figures for the test case of Schätz (2011)."""
    assert abcd_volatility(0.0, 2.0) == pytest.approx(0.201717, abs=1e-6)
    (values, deltas, errors), up, down = (caplet_greeks(0.0361 + step) for step in (0.0, 5e-5, -5e-5))
    assert values == pytest.approx([0.00409452, 0.443289], rel=5e-4)
    assert [deltas["A", "npv"], deltas["B", "npv"]] == pytest.approx([0.556711, 38.3467], rel=5e-4)
    assert (up[1] - down[1])["B", "npv"] / 1e-4 == pytest.approx(-531.118, rel=5e-4)
    charge = 0.6 * -math.expm1(-jobs.HAZARD * 547 / 365)  # on the paths, where CVA is this times the price
    for name, delta in (("A", 0.556711), ("B", 38.3467)):
        assert deltas[name, "cva"] == pytest.approx(charge * delta, abs=4 * errors[name, "cva"] + 3e-3 * charge * delta)
