"""The result tables against their definitions, worked out from other tables or by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from engine.measures.profiles import MEANS
from tests import jobs
from tests.engine.books import MARKET, TRADES, mixed_book
from tests.engine.checks import assert_agrees
from tests.inputs.editing import figures_asked_for
from tests.jobs import day

HAZARDS = {row["name"]: row["value"] for row in MARKET if row["kind"] == "hazard_rate"}
FX_ALONE = {"rates": dict.fromkeys(("EUR", "USD"), jobs.DETERMINISTIC), "fx": {"USD": jobs.black_scholes()}}


@pytest.fixture(scope="module")
def result():
    return jobs.run_job(**mixed_book())


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("paths", [48, 4112, 65536 + 48])
def test_trade_shares_and_values_add_up_to_their_sets(paths):
    result = jobs.run_job(**mixed_book(simulation={"paths": paths, "dates": "2x6M"}))
    sums = result.valuations.groupby(["scenario", "netting_set"])[["npv", "cva"]].sum()
    assert_close(sums, result.xva.set_index(["scenario", "netting_set"]).loc[sums.index, ["npv", "cva"]])
    assert (result.xva.query("netting_set != 'EMPTY'").cva > 0).all()


def test_a_set_without_trades_has_no_exposure(result):
    assert not figures_asked_for(result, result.xva.query("netting_set == 'EMPTY'")).any()


def test_today_the_profile_is_the_value_without_error(result):
    today = result.profiles.query("time == 0")
    assert_close(today.expected_value, result.xva.npv)
    assert_close(today.pfe, np.maximum(result.xva.npv, 0.0))
    assert not today.filter(like="_se").select_dtypes("number").to_numpy().any()


@pytest.mark.parametrize("integration", ["trapezoid", "end"])
def test_cva_and_dva_integrate_the_discounted_profiles(integration):
    result = jobs.run_job(**mixed_book(xva={"integration": integration}))
    for row in result.xva.itertuples():
        own = result.profiles[
            (result.profiles.scenario == row.scenario) & (result.profiles.netting_set == row.netting_set)
        ]
        for found, name, column in ((row.cva, row.counterparty, "discounted_ee"), (row.dva, "BANK", "discounted_ene")):
            exposure, defaults = own[column].to_numpy(), -np.diff(np.exp(-HAZARDS[name] * own.time))
            lost = exposure[1:] if integration == "end" else 0.5 * (exposure[1:] + exposure[:-1])
            assert_close(found, (1.0 - jobs.RECOVERY) * defaults @ lost)
        assert row.peak_pfe == own.pfe.max()


def test_dva_is_the_cva_of_the_mirror_book(result):
    opposite = {"pay": "receive", "receive": "pay", "long": "short", "short": "long"}
    trades = [trade | {"position": opposite[trade["position"]]} for trade in TRADES]
    sets = [{"netting_set": name, "counterparty": "BANK"} for name in result.xva.netting_set.unique()]
    mirror = jobs.run_job(**mixed_book(trades=trades, netting_sets=sets, own_name="ALDER"))
    assert_close(mirror.xva[["cva", "cva_se"]], result.xva[["dva", "dva_se"]])


def test_counterparties_and_the_book_add_their_sets(result):
    owners = result.xva.set_index("netting_set").counterparty.to_dict()
    profiles = result.profiles.assign(counterparty=result.profiles.netting_set.map(owners))
    for prefix, keys in (("counterparty_", ["scenario", "counterparty"]), ("book_", ["scenario"])):
        figures, means = ["npv", "cva", "dva"], list(MEANS)
        assert_close(result.tables[prefix + "xva"][figures], result.xva.groupby(keys)[figures].sum())
        assert_close(result.tables[prefix + "profiles"][means], profiles.groupby([*keys, "date"])[means].sum())


def test_positive_parts_add_on_each_path():
    """Reference: opposite forwards in two sets give |V|, which is below x while S lies within x of the strike."""
    trades = [
        jobs.fx_forward(pair="USDEUR", strike=0.9, netting_set=s, position=p)
        for s, p in (("A", "long"), ("B", "short"))
    ]
    result = jobs.run_job(
        trades,
        [*jobs.flat_market({"EUR": 0.0, "USD": 0.0}, {"USDEUR": 0.9}), *jobs.credit("X")],
        [{"netting_set": name, "counterparty": "X"} for name in "AB"],
        model=FX_ALONE,
        simulation={"paths": 16384, "dates": [day(365)]},
    )
    values = 0.9e6 * np.expm1(0.1 * ndtri((np.arange(10**6) + 0.5) / 10**6) - 0.005)
    for table in (result.counterparty_profiles, result.book_profiles):
        assert_agrees(table[1:], "pfe", np.quantile(np.abs(values), 0.95), noise=300.0)
        assert_agrees(table[1:], "ee", np.abs(values).mean(), noise=50.0)


@pytest.mark.parametrize(
    ("last_payment", "epe", "eepe"),
    [
        (800, (100 * 3 + 100 * 5 + 165 * 1) / 365, (100 * 3 + 265 * 5) / 365),
        (260, (100 * 3 + 160 * 5) / 260, (100 * 3 + 160 * 5) / 260),
    ],
)
def test_epe_and_effective_epe_by_hand(last_payment, epe, eepe):
    """At rates of 0 the exposure is 2 today, 3 on day 100, 5 on day 200, and then 1 until the last payment."""
    flows = [("pay", 1, 50), ("pay", 2, 150), ("receive", 4, 250), ("receive", 1, last_payment)]
    result = jobs.run_job(
        [jobs.cash_flow(position=position, notional=amount, end=day(days)) for position, amount, days in flows],
        jobs.flat_market({"EUR": 0.0}, {}),
        model={"rates": {"EUR": jobs.DETERMINISTIC}},
        simulation={"dates": [day(100), day(200), day(400), day(900)]},
    )
    for table in (result.xva, result.counterparty_xva, result.book_xva):
        assert_close(table[["epe", "eepe"]], [[epe, eepe]])


@pytest.mark.parametrize("days", [30, 90, 180, 182, 300, 380])
@pytest.mark.parametrize("dates", ["1M", "3M", "2Y"])
def test_a_constant_exposure_is_its_own_epe_whenever_it_ends(days, dates):
    market, model = jobs.flat_market({"EUR": 0.0}, {}), {"rates": {"EUR": jobs.DETERMINISTIC}}
    result = jobs.run_job([jobs.cash_flow(end=day(days))], market, model=model, simulation={"dates": dates})
    assert_close(result.xva[["epe", "eepe"]], 1e6)


@pytest.mark.parametrize(
    ("shift", "values"),
    [
        ({"kind": "zero", "name": "EUR", "add": 0.01}, [0.03]),
        ({"kind": "fx_spot", "name": "USDEUR", "multiply": 1.25}, [0.88]),
        ({"kind": "swaption_normal_vol", "multiply": 2.0}, [0.017, 0.018]),
        ({"kind": "fx_vol", "expiry": "5M", "add": 0.02}, [0.1]),
        ({"kind": "hazard_rate", "name": "BIRCH", "multiply": 3.0}, [0.06]),
        ({"kind": "correlation", "name": "EUR:USD", "add": -0.4}, [0.1]),
    ],
)
def test_a_scenario_is_the_shifted_market_on_the_same_random_numbers(shift, values):
    """Reference: a job whose base market has the new values, which must agree to rounding."""
    name, left = {"USDEUR": "EURUSD"}.get(shift.get("name"), shift.get("name")), list(values)
    market = [
        row | {"value": left.pop(0)} if left and row["kind"] == shift["kind"] and name in (None, row["name"]) else row
        for row in MARKET
    ]
    shifted = jobs.run_job(**mixed_book(scenario={"s": {"shifts": [shift]}}))
    direct = jobs.run_job(**mixed_book(market=market, scenario={}))
    for table in ("profiles", "xva", "valuations", "calibration"):
        found = shifted.tables[table].query("scenario == 's'")
        assert_close(found.select_dtypes("number"), direct.tables[table].select_dtypes("number"))
    assert shifted.book_xva.cva.nunique() == 2


def test_breaks_use_the_larger_tolerance_in_base_currency():
    value = 1e6 / 1.1 * math.exp(-0.04)
    references = [value + 9.0, value - 9.2, None, 1e-3 * value + 0.9, 1e-3 * value - 1.1]
    trades = [
        jobs.cash_flow(currency="USD", end=day(365), notional=notional, reference_npv=reference)
        for notional, reference in zip((1e6, 1e6, 1e6, 1e3, 1e3), references, strict=True)
    ]
    result = jobs.run_job(trades)
    expected = pd.DataFrame({"trade_id": ["T000", "T001", "T003", "T004"], "status": ["ok", "break"] * 2})
    assert result.breaks[["trade_id", "status"]].equals(expected)
    assert_close(result.breaks[["difference", "tolerance"]].T, [[-9.0, 9.2, -0.9, 1.1], [10 / 1.1, 10 / 1.1, 1, 1]])
    assert any("T001, T004" in warning for warning in result.warnings)
