"""Wrong-way risk against Black's formula, an identity and a simulation of its own."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from tests import jobs
from tests.engine.checks import assert_agrees
from tests.options import runs
from tests.xva import desks

DAYS = np.arange(0, 1461, 73)
SURVIVAL = np.exp(-jobs.HAZARD * DAYS / 365)
LOSSES = -(1.0 - jobs.RECOVERY) * np.diff(SURVIVAL)


def hazard(correlation, volatility=0.8, **more):
    return {"CP_A": {"volatility": volatility, "correlations": {"USDEUR": correlation}} | more}


def black_call(forward, strike, deviation):
    d = np.log(forward / strike) / np.maximum(deviation, 1e-12) + 0.5 * deviation
    return forward * norm.cdf(d) - strike * norm.cdf(d - deviation)


def test_zero_correlation_gives_plain_cva():
    trades = [jobs.swap(), jobs.fx_forward()]
    plain = desks.run(trades).xva.cva.item()
    assert desks.run(trades, wrong_way=hazard(0.0)).xva.cva.item() == plain
    assert desks.run(trades, wrong_way=hazard(1e-6)).xva.cva.item() == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("level", [0.02, 0.5])
def test_the_moving_hazard_rate_keeps_the_credit_curve(level):
    """A known amount loses what the curve says, whatever the hazard rate does on the way."""
    trades = [jobs.cash_flow(end=jobs.day(1500)), desks.forward(netting_set="B")]
    more = {"quotes": jobs.credit("CP_A", level), "xva": {"measures": ["fca"]}}
    moving = desks.lognormal(trades, days=DAYS[1:], wrong_way=hazard(0.9), **more).xva[:1]
    plain = desks.lognormal(trades, days=DAYS[1:], paths=32, **more).xva[:1]
    for name in ("cva", "fca"):
        assert_agrees(moving, name, plain[name].item(), noise=0.002 * plain[name].item())


@pytest.mark.parametrize("correlation", [0.6, -0.6])
def test_cva_agrees_with_a_simulation_of_defaults(correlation):
    """Weekly steps in plain NumPy, the hazard fitted on the paths themselves. The bias is of the coarser dates."""
    random, paths, dt, sigma = np.random.default_rng(5), 100_000, 73 / 365 / 10, 0.8 * correlation
    spot, y, alive, loss = np.ones(paths), np.zeros(paths), np.ones(paths), np.zeros(paths)
    for step in range(1, 201):
        move = math.sqrt(dt) * np.append(half := random.standard_normal(paths // 2), -half)
        before, start = np.maximum(spot - 1.0, 0.0), y
        spot, y = spot * np.exp(0.2 * move - 0.02 * dt), y * math.exp(-0.2 * dt) + sigma * move
        rate, target = np.exp(0.5 * (y + start)), math.exp(-jobs.HAZARD * step * dt)
        scale = brentq(lambda a, q=alive, r=rate, s=target: (q * np.exp(-a * r)).mean() - s, 0.0, 0.01, rtol=1e-6)
        dead = -alive * np.expm1(-scale * rate)
        alive, loss = alive - dead, loss + 0.6e6 * dead * 0.5 * (before + np.maximum(spot - 1.0, 0.0))
    xva = desks.lognormal([desks.forward(1500)], days=DAYS[1:], wrong_way=hazard(correlation)).xva
    plain = desks.trapezoid(LOSSES, 1e6 * black_call(1.0, 1.0, 0.2 * np.sqrt(DAYS / 365)))
    error = loss.std() / math.sqrt(paths)
    assert_agrees(xva, "cva", loss.mean(), noise=0.015 * loss.mean(), reference_error=error, bias=0.01 * loss.mean())
    assert (xva.cva.item() / plain) ** np.sign(correlation) > 1.5


@pytest.mark.parametrize(("jumps", "size"), [({"USD": 0.3}, 0.3), ({"USD": -0.2}, -0.2), ({"EUR": -0.2}, 0.25)])
def test_a_jump_at_default_moves_the_forward_of_the_exposure(jumps, size):
    """Given default at t the rate is lognormal about (1 + J) S(t)^J, so the exposure is Black's."""
    option = desks.forward(1500, type="fx_option", option_type="call", netting_set="B")
    trades, sets = [desks.forward(1500), option, desks.forward(1500, netting_set="C")], {"B": {"counterparty": "CP_A"}}
    result = desks.lognormal(trades, sets, DAYS[1:], wrong_way={"CP_A": {"fx_jumps": jumps}})
    forwards, deviations = (1.0 + size) * SURVIVAL**size, 0.2 * np.sqrt(DAYS / 365)
    exposures = [(forwards, deviations), (forwards, 0.2 * math.sqrt(1500 / 365)), (1.0, deviations)]
    expected = [desks.trapezoid(LOSSES, 1e6 * black_call(forward, 1.0, own)) for forward, own in exposures]
    assert_agrees(result.xva, "cva", expected, noise=20.0)
    assert desks.rows(result.profiles).ee.to_numpy() == pytest.approx(desks.rows(result.profiles, "C").ee)


def test_margin_does_not_cover_a_jump():
    terms, jumps = desks.csa(margin_period="0D"), {"CP_A": {"fx_jumps": {"USD": 0.3}}}
    result = desks.lognormal([desks.forward(1500)], {"A": terms}, DAYS[1:], wrong_way=jumps)
    assert_agrees(result.xva, "cva", desks.trapezoid(LOSSES, 0.3e6 * SURVIVAL**0.3), noise=10.0)


@pytest.mark.parametrize("model", desks.MODELS)
def test_a_jump_scales_what_is_owed_in_that_currency_under_every_model(model):
    """With no chance of default before the first date there is no compensating drift, and the paths are the same."""
    rate = {"index": "SOFR", "end": jobs.day(735)}
    trades = [jobs.cash_flow(currency="USD"), jobs.cap(netting_set="B", strike=0.03, **rate)]
    more = {"model": desks.MODELS[model], "simulation": runs.simulation([200, 400], 64)}
    more["quotes"] = jobs.credit("CP_A", 1e-7) + jobs.credit("CP_B", 1e-7)
    jumps = {name: {"fx_jumps": {"USD": -0.4}} for name in ("CP_A", "CP_B")}
    plain, jumped = desks.run(trades, **more).xva.cva, desks.run(trades, wrong_way=jumps, **more).xva.cva
    assert jumped.to_numpy() == pytest.approx(0.6 * plain, rel=1e-6)


@pytest.mark.parametrize("exercise", ["american", runs.on(90, 180, 270, 365)])
def test_an_option_that_the_jump_puts_deep_in_the_money_is_lost_at_its_gain(exercise):
    """After a fall of 60% at 5% volatility the put is certain to be exercised, and none was before it."""
    put = desks.forward(365, type="fx_option", option_type="put", strike=0.7, exercise=exercise)
    market = jobs.flat_market({"EUR": 0.05, "USD": 0.05}, {"EURUSD": 1.0})
    model = desks.LOGNORMAL | {"fx": {"USD": jobs.black_scholes(0.05)}}
    more = {"simulation": runs.simulation([90, 180, 270], 512), "xva": {"integration": "end"}}
    result = desks.run([put], None, market, model=model, wrong_way={"CP_A": {"fx_jumps": {"USD": -0.6}}}, **more)
    years = np.array([0, 90, 180, 270]) / 365
    survival = np.exp(-jobs.HAZARD * years)
    gains = 1e6 * np.exp(-0.05 * years) * (0.7 - 0.4 * survival**-0.6)
    expected = -0.6 * np.diff(survival) @ gains[1:]
    assert_agrees(result.xva, "cva", expected, noise=5.0, bias=2e-3 * expected)


def test_flows_due_on_the_date_or_the_day_before_are_alike_in_missing_the_jump():
    trades = [desks.dollars(179), desks.dollars(180, netting_set="B")]
    sets = {name: desks.csa(flows_paid=False, counterparty="CP_A") for name in "AB"}
    cva = desks.lognormal(trades, sets, (180,), 512, wrong_way={"CP_A": {"fx_jumps": {"USD": 0.3}}}).xva.cva
    assert cva[1] == pytest.approx(cva[0], rel=0.01)
