"""A book of stocks and jumping FX through everything that a job can ask for."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import grid
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.explaining.checks import column, explained
from tests.hybrids import equities
from tests.hybrids.equities import DECLARED, HESTON, PRICE, STOCK
from tests.hybrids.fourier import Cgmy
from tests.options import runs
from tests.risk.comparing import assert_agree, by_scenarios, one, shifts

JUMPS = Cgmy(4.0, 22.0, 35.0).section()
INDEX = {"SPX": {"currency": "EUR", "is_index": True}}  # which is spelt like a currency
SETS = [
    {"netting_set": "A", "counterparty": "Oak"},
    {"netting_set": "B", "counterparty": "Oak", "csa": "bilateral", "margin_period": "14D"},
]


def book(price=PRICE, dividend=2.0, level=0.0, **settings):
    """The stock is fitted under variance gamma; the index and the dollar are given."""
    trades = [
        equities.option(300, 105.0),
        equities.option(200, side="put", exercise=runs.on(100, 200), netting_set="B"),
        equities.forward(400, 48.0, equity="SPX"),
        equities.forward(250, 95.0, position="short", netting_set="B", notional=3e3),
    ]
    market = jobs.flat_market() + jobs.credit("Oak") + jobs.correlations({"SPX:USDEUR": 0.3})
    market += equities.quotes(price=price, dividends=[(150, dividend)]) + equities.quotes("SPX", 50.0)
    model = equities.models({"type": "variance_gamma"}, jobs.heston())
    model["equity"]["SPX"] = HESTON
    inputs = {"trades": trades, "market": market + equities.smile(level=level)[:5], "netting_sets": SETS}
    return inputs | {"equity": DECLARED | INDEX, "model": model, "simulation": {"paths": 512, "dates": "2M"}} | settings


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    asked = {"kinds": ["equity_spot", "dividend_yield", "dividend", "equity_vol", "fx_spot"], "gammas": True}
    grid.run(
        jobs.make_job(**book(sensitivities=asked)), folder := tmp_path_factory.mktemp("hybrids") / "old", workers=1
    )
    return folder


def test_workers_and_buckets_change_nothing():
    inputs = book(real_world={"equity": {STOCK: {"drift": 0.05}}}, capital={})
    inputs["trades"].append(equities.touch(100, equity="SPX", **runs.barrier("up_in", 55.0)))
    inputs["model"]["equity"] = {STOCK: HESTON, "SPX": JUMPS}
    inputs["market"] = [row for row in inputs["market"] if row["kind"] != "correlation"]
    job = jobs.make_job(**inputs | {"market": inputs["market"] + jobs.correlations({f"{STOCK}:USDEUR": 0.3})})
    first, second = grid.run(job, workers=1), grid.run(job, workers=2, bucket_dates=1)
    assert {name: table.to_csv() for name, table in first.tables.items()} == {
        name: table.to_csv() for name, table in second.tables.items()
    }


def test_a_stored_calibration_is_reused_without_its_quotes(stored):
    assert json.loads((stored / "models.json").read_bytes())["scenarios"]["base"]["models"][f"equity.{STOCK}"]["g"] > 0
    inputs = book(calibration={"reuse": str(stored)})
    inputs["market"] = [row for row in inputs["market"] if row["kind"] != "equity_vol"]
    del inputs["model"]["equity"][STOCK]
    assert jobs.run_job(**inputs).xva.cva.tolist() == grid.open_result(stored).xva.cva.tolist()


def test_sensitivities_agree_with_whole_runs(stored):
    """Both with a fit on each side of each quote, and with scenarios."""
    fast, kinds = grid.open_result(stored).sensitivities, ["equity_spot", "dividend_yield", "dividend", "fx_spot"]
    scenarios = shifts(
        ("vol", {"kind": "equity_vol", "add": 1e-3}), ("spot", {"kind": "equity_spot", "name": STOCK, "add": 0.5})
    )
    bumped = jobs.run_job(**book(sensitivities={"kinds": kinds, "method": "bump"}, scenario=scenarios))
    assert_agree(fast[fast.kind.isin(kinds)], bumped.sensitivities, bias=0.01)
    own = fast.query("netting_set == 'A' and measure == 'npv'")
    assert own[own.kind == "equity_vol"].delta.sum() == pytest.approx(
        by_scenarios(bumped, "vol", "npv", 1e-3)[0], rel=0.01
    )
    assert one(own, kind="equity_spot", name=STOCK).delta == pytest.approx(
        by_scenarios(bumped, "spot", "npv", 0.5)[0], rel=0.01
    )
    assert one(own, kind="equity_spot", name="SPX").delta == pytest.approx(
        1e4 * math.exp(-equities.YIELD * 400 / 365), rel=1e-5
    )


def test_a_change_is_explained_by_each_kind_of_quote_as_predicted(stored, tmp_path):
    grid.run(jobs.make_job(**book(101.0, 2.1, 0.002, as_of=jobs.day(3))), tmp_path / "new", workers=1)
    explanation = explained(stored, tmp_path / "new")
    change, predicted = column(explanation, "npv", "A"), column(explanation, "npv", "A", "predicted")
    for step in ("equity_spots", "dividends", "equity_volatilities"):
        assert predicted[f"{step} {STOCK}"] == pytest.approx(change[f"{step} {STOCK}"], rel=0.1)


def test_value_at_risk_moves_a_price_in_proportion(stored):
    """Reference: the run's own delta and gamma, for falls and rises of 2%."""
    days = pd.bdate_range(end=jobs.AS_OF, periods=41)
    history = pd.DataFrame(
        {"date": days.date, "kind": "equity_spot", "name": STOCK, "value": 50.0 * 1.02 ** (np.arange(41) % 2)}
    )
    held = ["equity_spot:SPX", "dividend_yield", "dividend", "equity_vol", "fx_spot"]
    losses = grid.var(stored, history, confidence=0.9, hold=held).book_losses.query("measure == 'npv'").loss
    result, where = grid.open_result(stored), {"measure": "npv", "kind": "equity_spot", "name": STOCK}
    delta, gamma = one(result.book_sensitivities, **where).delta, one(result.book_gammas, **where).gamma
    assert losses.iloc[0] == pytest.approx(-2.0 * delta - 2.0 * gamma)


def test_a_what_if_adds_an_option_on_the_stored_models(stored):
    added = pd.DataFrame([equities.option(300, 105.0, trade_id="MORE")])
    assert grid.what_if(stored, added, workers=1).valuations.npv[0] == grid.open_result(stored).valuations.npv[0]


def test_sa_ccr_by_hand():
    """Reference: Basel CRE52's factors of 32% and 20%, correlations of 50% and 80%, and a volatility of 120%."""
    inputs = book(capital={})
    inputs["trades"] = [
        equities.option(730, 105.0),
        equities.forward(146, position="short", notional=2e3),
        equities.forward(400, equity="SPX", position="short"),
    ]
    inputs["market"] = [row for row in inputs["market"] if row["kind"] != "dividend"]
    result, deviation = jobs.run_job(**inputs), 1.2 * math.sqrt(2.0)
    delta = ndtr((math.log(PRICE / 105.0) + 2.0 * (0.04 - equities.YIELD)) / deviation + 0.5 * deviation)
    stock, index = 0.32 * PRICE / 1.1 * (1e4 * delta - 2e3 * math.sqrt(0.4)), -0.2 * 50.0 * 1e4
    expected = math.sqrt((0.5 * stock + 0.8 * index) ** 2 + 0.75 * stock**2 + 0.36 * index**2)
    assert result.capital.loc[0, ["add_on_equity", "add_on"]].tolist() == pytest.approx([expected] * 2)
    assert result.capital_trades.hedging_set.tolist() == [STOCK, STOCK, "SPX"]


def test_a_stock_that_falls_at_default_and_drifts_in_the_real_world():
    """Identities: a share is worth 40% less at default, after a drift that makes up for that; and PFE grows."""
    market = jobs.flat_market() + equities.quotes() + jobs.credit("CP_A", 1e-4)
    inputs = {
        "trades": [equities.forward(365, 1e-6)],
        "market": market,
        "equity": DECLARED,
        "model": equities.models(JUMPS),
    }
    plain = jobs.run_job(**inputs)
    moved = jobs.run_job(
        **inputs, wrong_way={"CP_A": {"equity_jumps": {STOCK: -0.4}}}, real_world={"equity": {STOCK: {"drift": 0.1}}}
    )
    assert moved.xva.cva[0] == pytest.approx(0.6 * plain.xva.cva[0], rel=1e-3)
    assert moved.profiles.pfe[1] == pytest.approx(plain.profiles.pfe[1] * math.exp(0.1 * plain.profiles.time[1]))


def test_sets_with_a_stock_or_jumps_are_simulated_when_others_are_decomposed():
    trades = [equities.forward(), jobs.fx_forward(pair="EURGBP", strike=0.85), jobs.fx_forward()]
    model = runs.hybrid(("EUR",), USD=jobs.black_scholes(), GBP=JUMPS) | {"equity": {STOCK: HESTON}}
    found, plain = (
        runs.run_each(
            trades,
            jobs.flat_market() + equities.quotes(),
            equity=DECLARED,
            model=model,
            simulation={"method": method, "paths": 2048},
        )
        for method in ("decomposition", "fdmc")
    )
    assert found.xva.cva[:2].tolist() == plain.xva.cva[:2].tolist()
    assert f"{STOCK} is an equity" in found.methods.to_csv() and "GBP is under a Lévy model" in found.methods.to_csv()
    third = profile(plain, runs.name(2))
    assert_agrees(third, "ee", profile(found, runs.name(2)).ee.to_numpy(), noise=0.02 * third.ee.max())
