"""Commodities through the rest of a run: collateral, capital, scenarios, stored fits, risk and explanations."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import grid
from tests import jobs
from tests.commodities import desk
from tests.commodities.test_values import FEW, SPOT, discount, weekdays
from tests.engine.checks import assert_agrees, profile
from tests.engine.test_reproducibility import contents
from tests.explaining.checks import column, explained
from tests.risk.comparing import assert_agree, by_scenarios, one, shifts

SPARSE = [*jobs.flat_market(), *desk.futures(every=7)[:4]]
TWO_SMILES = desk.smiles(days=(212, 653))


def margined(**terms):
    sets = [{"netting_set": "A", "counterparty": "CP", "csa": "bilateral", "margin_period": "14D"} | terms]
    return {"netting_sets": sets, "quotes": jobs.credit("CP")}


def test_a_margined_forward_is_exposed_to_the_move_of_its_margin_period():
    """Reference: an option at the money over 14 days. Collateral earns nothing, and nor does cash here."""
    market = [*jobs.flat_market({"EUR": 0.0, "USD": 0.0}), *desk.futures()]
    simulation = {"paths": 8192, "dates": "2x6M"}
    result = desk.run(
        [desk.forward()], oil=desk.LOGNORMAL, others=desk.STILL, market=market, simulation=simulation, **margined()
    )
    expected = 1e4 * desk.price(desk.forward()["end"]) / SPOT * math.erf(0.3 * math.sqrt(14 / 365 / 8))
    assert_agrees(profile(result), "ee", expected, noise=0.02 * expected)


@pytest.mark.parametrize("trade", [desk.forward(strike=30.0), desk.option(strike=60.0)], ids=["forward", "option"])
def test_a_payment_in_the_margin_period_stays_at_risk_unless_it_is_made(trade):
    """Identity: unpaid, it keeps its discounted value, where there is no collateral against it."""
    simulation = {"paths": 4096, "dates": [jobs.day(5, trade["end"]), jobs.day(40, trade["end"])]}
    later = desk.forward(end=date(2028, 12, 1), notional=1e-9)
    terms = margined(threshold=1e12, own_threshold=1e12, flows_paid=False)
    result = desk.run([trade, later], simulation=simulation, **terms)
    assert_agrees(profile(result), "discounted_value", [result.xva.npv[0], 0.0], noise=1500.0)


def test_sa_ccr_by_hand():
    """Reference: Basel CRE52.69 to 72. The two oils are one type, gas and power share their hedging set."""
    terms = {
        "OIL": {"sector": "energy", "family": "CRUDE"},
        "WTI": {"sector": "energy", "family": "CRUDE"},
        "POWER": {"sector": "electricity"},
        "GOLD": {"sector": "metals"},
    }
    trades = [
        desk.swap(),
        desk.forward(commodity="WTI", position="short", end=jobs.day(146)),
        desk.option(commodity="POWER", option_type="put"),
        desk.forward(commodity="GOLD", position="short"),
    ]
    result = desk.run(
        trades,
        market=jobs.flat_market() + [each | {"value": 60.0} for name in terms for each in desk.futures(name)],
        commodity={name: own | {"currency": "USD"} for name, own in terms.items()},
        model=desk.STILL | {"commodity": dict.fromkeys(terms, desk.LOGNORMAL)},
        simulation=FEW,
        xva={"measures": ["kva"]},
    )
    unit, deviation = 60.0 / SPOT, 1.5 * math.sqrt((trades[2]["end"] - jobs.AS_OF).days / 365)
    crude = 0.18 * unit * (12e3 - 1e4 * math.sqrt(0.4))
    power = -0.4 * unit * 1e4 * ndtr(-math.log(60.0 / 65.0) / deviation - 0.5 * deviation)
    energy = math.sqrt((0.4 * (crude + power)) ** 2 + 0.84 * (crude**2 + power**2))
    (row,) = result.capital.itertuples()
    assert (row.add_on_commodity, row.add_on) == pytest.approx([energy + 0.18 * unit * 1e4] * 2)
    assert {*result.capital_trades.hedging_set} == {"energy/CRUDE", "energy/POWER", "metals/GOLD"}
    for measure in ("cva", "kva"):
        assert result.valuations[measure].sum() == pytest.approx(result.xva[measure][0])


def test_real_world_paths_take_the_drift_and_the_volatility():
    """Reference: the lognormal quantile."""
    real = {"commodity": {"OIL": {"market_price_of_risk": 0.5, "volatility_scale": 1.5}}}
    simulation, end = {"paths": 4096, "dates": "1x1Y"}, desk.forward()["end"]
    result = desk.run([desk.forward()], oil=desk.LOGNORMAL, others=desk.STILL, simulation=simulation, real_world=real)
    price = desk.price(end) * math.exp(0.45 * (0.5 + 1.6448536 - 0.225))
    assert_agrees(profile(result), "pfe", 1e4 * (price - 65.0) * discount(end) * math.exp(0.02), noise=15_000.0)


def test_a_hazard_rate_that_rises_with_the_price_raises_the_cva_of_a_long_position():
    def cva(correlation):
        wrong_way = {"CP_A": {"volatility": 0.8, "correlations": {"OIL": correlation}}}
        return desk.run([desk.forward()], wrong_way=wrong_way).xva.cva[0]

    assert cva(0.7) > 1.2 * cva(0.0) > 1.44 * cva(-0.7)


def test_a_set_with_a_commodity_is_simulated_beside_one_that_is_decomposed():
    result = desk.run([desk.forward(), jobs.swap(netting_set="B")], simulation={"method": "decomposition"})
    plain = desk.run([desk.forward(), jobs.swap(netting_set="B")])
    assert any("OIL is a commodity" in each.to_csv() for each in result.tables.values())
    assert result.xva.cva[0] == plain.xva.cva[0]
    assert_agrees(plain.xva[1:], "cva", result.xva.cva[1], noise=20.0)


def test_a_stored_fit_gives_the_same_bytes_and_ages_with_its_contracts(tmp_path):
    scenario = {"nervous": {"shifts": [{"kind": "commodity_vol", "add": 0.05}]}}
    job = {"trades": [desk.asian()], "quotes": TWO_SMILES, "oil": {}, "simulation": FEW, "scenario": scenario}
    first = desk.run(out=tmp_path / "first", **job)
    assert first.valuations.npv[1] > 1.1 * first.valuations.npv[0]
    assert first.record["valuers"] == {"fourier": ["T000"]}
    job["calibration"] = {"reuse": str(tmp_path / "first")}
    assert contents(desk.run(**job)) == contents(first)
    later = desk.run(**job, as_of=jobs.day(35), market=jobs.flat_market() + desk.futures()[1:]).calibration
    assert 0.0 < (later.fitted - later.market).abs().max() < 0.02
    with pytest.raises(grid.InputError, match=r"has skew = 1\.0, but the reused calibration has a term structure"):
        desk.load(**job | {"oil": {"skew": 1.0}})
    started = desk.run(**job | {"calibration": {"start": str(tmp_path / "first")}})
    assert started.valuations.npv.to_numpy() == pytest.approx(first.valuations.npv, rel=1e-5)


def test_sensitivities_agree_with_whole_runs_and_whole_fits():
    """The smile's strikes are prices, so a move of the futures reaches the fit too."""
    quotes = [
        jobs.quote("commodity_vol", "OIL", volatility, expiry="1Y", strike=strike)
        for strike, volatility in ((50, 0.37), (65, 0.33), (80, 0.32))
    ]
    trades = [jobs.swap(end=date(2028, 12, 22)), desk.asian(start=date(2028, 6, 1)), jobs.swap(netting_set="B")]
    job = {"trades": trades, "quotes": quotes + jobs.correlations({"OIL:USD": 0.3}), "market": SPARSE}
    job |= {"oil": {"variance_reversion": 1.0, "far_share": 1.0, "volatility_decay": 1.0}}
    job |= {"simulation": {"paths": 256, "dates": "2x8M"}}
    scenario = shifts(("all", {"kind": "commodity_futures", "add": 0.01 * desk.PRICES[0]}))
    fast = desk.run(**job, sensitivities={"gammas": True}, scenario=scenario)
    assert_agree(fast.sensitivities, desk.run(**job, sensitivities={"method": "bump"}).sensitivities, 0.5, 0.01)
    own = fast.sensitivities[fast.sensitivities.name.str.contains("OIL")]
    assert {*own.netting_set} == {"A"}
    assert {*own.kind} == {"commodity_futures", "commodity_vol", "correlation"}
    gamma = one(fast.gammas, netting_set="A", measure="npv", kind="commodity_futures")
    assert (gamma.delta, gamma.gamma) == pytest.approx(by_scenarios(fast, "all", "npv", gamma.step), rel=0.01)


def test_value_at_risk_takes_relative_moves_of_the_futures(tmp_path):
    """Reference: by hand. The forward is on one contract, whose worst move of 1% recurs."""
    trade, kinds = desk.forward(end=jobs.day(desk.EXPIRIES[7])), {"kinds": ["commodity_futures"]}
    desk.run([trade], market=SPARSE, simulation=FEW, sensitivities=kinds, out=tmp_path)
    history = [
        each | {"date": day, "value": 0.5 * each["value"] * 0.99 ** (number % 2)}
        for number, day in enumerate(weekdays("2026-01-01", jobs.AS_OF))
        for each in SPARSE[-4:]
    ]
    losses = grid.var(tmp_path, pd.DataFrame(history)).book_losses.query("measure == 'npv'")
    assert losses.loss.max() == pytest.approx(0.01 * 1e4 * desk.PRICES[7] * discount(trade["end"]))


def test_a_what_if_keeps_the_commodity_of_another_set(tmp_path):
    trades, new = [desk.swap(), jobs.swap(netting_set="B")], [jobs.fx_forward(trade_id="NEW", netting_set="B")]
    before = desk.run(trades, out=tmp_path)
    for added in (new, [desk.asian(trade_id="NEW", netting_set="B")]):
        found = grid.what_if(tmp_path, pd.DataFrame(added), workers=1).xva.query("measure == 'cva'")
        assert found.change.sum() == pytest.approx(desk.run(trades + added).xva.cva.sum() - before.xva.cva.sum())


def test_an_explanation_separates_prices_fixings_and_payments(tmp_path):
    """Reference: by hand. A week's swap and a call are paid between the days, and the call's fixing is not given."""
    new_day, days = jobs.day(7), weekdays(jobs.AS_OF, jobs.day(6))
    trades = [
        desk.swap(start=jobs.AS_OF, end=jobs.day(13), averaging="1W"),
        desk.option(end=new_day, strike=50.0, netting_set="B"),
        desk.asian(netting_set="B"),
    ]
    job = {"trades": trades, "oil": {}, "simulation": {"paths": 64, "dates": "6M"}}
    desk.run(**job, quotes=desk.smiles(days=(653,))[2:3], out=tmp_path / "old")
    quotes = [desk.smiles(days=(653,))[2] | {"value": 0.3}]
    market, fixings = jobs.flat_market() + desk.futures(scale=1.02), [("OIL", day, 63.0) for day in days]
    desk.run(**job, quotes=quotes, market=market, fixings=fixings, as_of=new_day, out=tmp_path / "new")
    explanation = explained(tmp_path / "old", tmp_path / "new")
    steps, price = column(explanation, "npv", "A"), 1.02 * desk.PRICES[0]
    assert steps["commodity_prices OIL"] == pytest.approx(2e3 * 0.02 * desk.PRICES[0] / SPOT, rel=2e-3)
    assert steps["fixings"] == pytest.approx(1e3 * (63.0 - price) / SPOT)
    assert steps["cash_flows"] == pytest.approx(1e3 * (65.0 - 63.0) / SPOT)
    assert abs(steps["time"]) < 10.0
    assert column(explanation, "npv", "B")["commodity_volatilities OIL"] > 1000.0
    assert explanation.cash_flows.amount.to_numpy() == pytest.approx([-2e3, 1e4 * (price - 50.0)])
    assert np.isfinite(explanation.book_waterfall.total.dropna()).all()
