"""Each fast method against whole revaluations on the same random numbers."""

import numpy as np
import pytest

from tests import jobs
from tests.lmm import models
from tests.options import runs
from tests.risk.comparing import assert_agree, by_scenarios, chosen, curve, one, par_market, shifts, zero_market
from tests.xva import desks

SMALL = {"paths": 256, "dates": "2x1W,8x6M"}
UNCAPITALISED = {"measures": desks.EVERY_MEASURE[:-1], "first_to_default": True}


def both(trades, sets=None, market=None, asked=None, **settings):
    settings = {"simulation": SMALL} | settings
    return [
        desks.run(trades, sets, market or zero_market(), sensitivities=(asked or {}) | {"method": method}, **settings)
        for method in ("fast", "bump")
    ]


def linear_book(netting_set="A"):
    return [
        jobs.swap(netting_set=netting_set, rate=0.023),
        jobs.fx_forward(netting_set=netting_set, notional=3e5, end=jobs.day(540)),
        jobs.cash_flow(netting_set=netting_set, notional=2e4, end=jobs.day(176)),
    ]


def test_adjoint_weights_are_the_limit_of_bumps_under_every_smooth_agreement():
    """With steps of 0.001 bp hardly a path crosses a kink, so no allowance is made for noise."""
    sets = {
        "plain": {},
        "gross": {"netting": False},
        "called": desks.csa(collateral_spread=0.002),
        "thresholds": desks.csa(threshold=8e3, own_threshold=3e3, independent_amount=2e3, collateral_spread=0.001),
        "one way": desks.csa("call_only", collateral_held=5e3, independent_amount=-1e3),
        "dollars": desks.csa(collateral_index="SOFR", threshold=1e3, collateral_held=2e3),
        "unpaid": desks.csa(margin_period="20BD", flows_paid=False),
        "initial": desks.csa(initial_margin=2e3, own_initial_margin=1e3),
        "wrong way": {},
        "jumps": desks.csa(threshold=5e3),
    }
    trades = [each for name in sets for each in linear_book(name)]
    trades[0] |= {"break_date": jobs.day(800)}
    wrong_way = {
        "CP_wrong way": {"volatility": 0.6, "correlations": {"EUR": 0.5}},
        "CP_jumps": {"fx_jumps": {"USD": 0.2}},
    }
    market, asked = zero_market() + curve("zero", "SOFR", 0.041, ["2Y"]), {"bump_scale": 0.001}
    fast, bumped = both(trades, sets, market, asked, xva=UNCAPITALISED, wrong_way=wrong_way)
    assert_agree(fast.sensitivities, bumped.sensitivities, errors=0.0, bias=2e-4)
    assert {*chosen(fast.sensitivities, kind="zero").method} == {"adjoint"}
    assert {*bumped.sensitivities.method} == {"bump"}


def test_par_risk_of_every_linear_trade_is_that_of_bootstrapping_again():
    trades = [
        jobs.swap(),
        jobs.swap(index="SOFR", rate=0.04, lookback=3, start=jobs.day(40), netting_set="B"),
        jobs.fra(netting_set="B"),
        jobs.ndf(netting_set="C"),
        jobs.cross_currency_swap(index="EURIBOR6M", resetting_leg="second", netting_set="D"),
    ]
    spreads = [*curve("cds_spread", "Quoted", 0.01), jobs.quote("recovery", "Quoted", 0.35)]
    survival = [jobs.quote("survival", "Surviving", p, t) for p, t in ((0.98, "2Y"), (0.9, "5Y"))]
    market = [
        *par_market(),
        *spreads,
        *survival,
        jobs.quote("recovery", "Surviving", 0.3),
        jobs.quote("recovery", "C", 0.2),
    ]
    owners = {"A": "Quoted", "B": "Surviving", "C": "C", "D": "Quoted"}
    sets = [{"netting_set": name, "counterparty": owner} for name, owner in owners.items()]
    fast, bumped = (
        jobs.run_job(
            trades,
            market,
            sets,
            credit={"proxy": "Quoted"},
            simulation=SMALL,
            sensitivities={"method": method, "bump_scale": 0.01},
        ).sensitivities
        for method in ("fast", "bump")
    )
    assert_agree(fast, bumped, errors=0.0, bias=5e-4)
    assert {*fast.method} == {"adjoint"}
    assert {*chosen(fast, netting_set="C", kind="recovery").name} == {"C", "Quoted"}


@pytest.mark.parametrize("fx", [jobs.black_scholes(), jobs.heston()])
def test_caps_and_european_fx_options_come_apart_for_the_adjoint(fx):
    trades = [
        jobs.swap(cap=0.03, floor=0.015, end=jobs.day(1100)),
        jobs.cap(type="floor", index="SOFR", strike=0.04, lookback=2, start=jobs.day(40), end=jobs.day(700)),
        runs.option(400, netting_set="B", position="short"),
        runs.option(170, 0.9, "put", pair="USDEUR", netting_set="B"),
        runs.option(400, payoff="digital", notional=1e5, netting_set="C"),
        jobs.fx_forward(netting_set="C", position="short"),
    ]
    sets = dict.fromkeys("AB", desks.csa(flows_paid=False, margin_period="20BD", threshold=2e3))
    asked, model = {"kinds": ["zero", "fx_spot"], "bump_scale": 0.001}, runs.hybrid(USD=fx)
    fast, bumped = (
        each.sensitivities for each in both(trades, sets, None, asked, model=model, solver={"accuracy": 0.01})
    )
    assert_agree(fast, bumped, errors=0.25, bias=5e-4)  # their steps differ, so a path or two is not on the same side
    assert {*fast.method} == {"adjoint", *["adjoint+grid"] * (fx["type"] == "heston")}


def test_options_beside_linear_trades_agree_with_solving_again():
    bermudan = jobs.swaption(exercise=runs.on(367, 732, 1097), start=jobs.day(369), netting_set="B", rate=0.023)
    trades = [
        *linear_book(),
        runs.option(400, **runs.barrier("up_out", 1.3)),
        bermudan,
        jobs.fx_forward(netting_set="B", notional=1e5),
        bermudan | {"netting_set": "C"},
        jobs.cap(netting_set="D"),
    ]
    sets, asked = {"C": desks.csa(flows_paid=False)}, {"kinds": ["zero", "fx_spot"]}
    model = runs.hybrid(("EUR",), USD=jobs.black_scholes())
    fast, bumped = (each.sensitivities for each in both(trades, sets, None, asked, model=model))
    assert_agree(fast, bumped, bias=5e-3)
    methods = fast.groupby(["netting_set", "name"]).method.first()
    assert (methods["A", "EURUSD"], methods["A", "EURIBOR6M"], methods["A", "USD"]) == ("grid", "adjoint", "bump")
    assert (methods["B", "EURUSD"], methods["B", "EURIBOR6M"]) == ("adjoint", "bump")


@pytest.mark.parametrize("capital", ["sa_ccr", "effective_epe"])
def test_every_feature_at_once_agrees_with_scenarios(capital):
    """Scenarios share no code with the sensitivities but the run itself."""
    moves = {
        "rates": {"kind": "zero", "name": "EUR", "add": 1e-4},
        "theirs": {"kind": "hazard_rate", "name": "CP_A", "add": 1e-4},
        "ours": {"kind": "hazard_rate", "name": "BANK", "add": 1e-4},
        "funding": {"kind": "funding_spread", "name": "BANK", "add": 1e-4},
    }
    job = desks.everything() | {"scenario": shifts(*moves.items()), "capital": {"method": capital}}
    job["simulation"] |= {"paths": 64, "dates": "1x1W,4x6M"}
    result = desks.run(**job, sensitivities={"kinds": ["zero", "hazard_rate", "funding_spread"]})
    for name, move in moves.items():
        own = chosen(result.sensitivities, kind=move["kind"], name=move["name"])
        for row in own.itertuples():
            expected = by_scenarios(result, name, row.measure, 1e-4, row.netting_set)[0]
            assert row.delta == pytest.approx(expected, rel=1e-4, abs=0.05), row
        assert own.delta.abs().max() > 100.0


def test_a_given_market_model_follows_its_curve_as_in_a_scenario():
    move = {"kind": "zero", "name": "EURIBOR6M", "tenor": "3Y", "add": 1e-4}
    settings = {"model": models.alone(models.smile()), "simulation": SMALL, "scenario": shifts(("moved", move))}
    result = jobs.run_job([jobs.swap()], zero_market(), sensitivities={"kinds": ["zero"]}, **settings)
    row = one(result.sensitivities, measure="cva", name="EURIBOR6M", tenor="3Y")
    assert row.delta == pytest.approx(by_scenarios(result, "moved", "cva", 1e-4)[0], rel=1e-9)


@pytest.mark.parametrize("market", [zero_market, par_market])
def test_buckets_add_up_to_the_parallel_move(market):
    bermudan = jobs.swaption(exercise=runs.on(367, 732), start=jobs.day(369), netting_set="B", rate=0.023)
    trades, sets = [*linear_book(), bermudan, *linear_book("C")], {"C": desks.csa(threshold=5e3)}
    asked = {"kinds": sorted({each["kind"] for each in market()} & {"zero", "swap", "deposit"}), "gammas": True}
    result = desks.run(trades, sets, market(), simulation=SMALL | {"paths": 2048}, sensitivities=asked)
    in_euros = result.sensitivities[result.sensitivities.name.isin(["EUR", "ESTR", "EURIBOR6M"])]
    sums = in_euros.groupby(["netting_set", "measure"])[["delta", "delta_se"]].sum()
    parallel = chosen(result.gammas, kind="parallel", name="EUR").set_index(["netting_set", "measure"]).loc[sums.index]
    assert len(sums) == 9
    bias = 5e-3 * parallel.delta.abs()  # of a step of 10 bp, against a deviation of 100
    assert (np.abs(sums.delta - parallel.delta) <= 4.0 * np.hypot(sums.delta_se, parallel.delta_se) + bias).all()


def test_gammas_and_the_profile_are_the_differences_of_scenarios():
    moves = [("spot", {"kind": "fx_spot", "add": 0.011}), ("rates", {"kind": "zero", "name": "USD", "add": 1e-3})]
    asked = {"kinds": [], "gammas": True}
    result = desks.run(
        linear_book(), None, zero_market(), simulation=SMALL, scenario=shifts(*moves), sensitivities=asked
    )
    for (name, move), subject in zip(moves, ("EURUSD", "USD"), strict=True):
        for row in chosen(result.gammas, name=subject).itertuples():
            assert (row.delta, row.gamma) == pytest.approx(
                by_scenarios(result, name, row.measure, move["add"]), rel=1e-6
            )
        for measure in ("ee", "discounted_ee"):
            up, centre, down = (
                chosen(result.profiles, scenario=s)[measure].to_numpy() for s in (f"{name}+1", "base", f"{name}-1")
            )
            own = chosen(result.ee_sensitivities, name=subject, measure=measure)
            np.testing.assert_allclose(own.delta, (up - down) / (2 * move["add"]), rtol=1e-6, atol=1e-3)
            np.testing.assert_allclose(own.gamma, (up - 2 * centre + down) / move["add"] ** 2, rtol=1e-6, atol=1e-2)
    assert result.sensitivities.empty
