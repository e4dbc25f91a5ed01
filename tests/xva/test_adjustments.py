"""The adjustments against integrals in closed form, against each other, and their shares against derivatives."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import grid
from tests import jobs
from tests.options import runs
from tests.xva import desks
from tests.xva.desks import BORROWING, EVERY_MEASURE, LENDING, OWN_HAZARD, OWN_RECOVERY, csa, rows

YEARS = 4.0


def annuity(rate):
    return -math.expm1(-rate * YEARS) / rate


@pytest.mark.parametrize("first_to_default", [False, True])
def test_a_constant_exposure_gives_annuities(first_to_default):
    """Each is a rate times the integral of the survival that applies. The flows fall just after the last date."""
    flow = jobs.cash_flow(end=jobs.day(1461))
    trades = [flow, flow | {"netting_set": "B", "position": "pay"}, flow | {"netting_set": "C"}]
    sets = {"C": csa(collateral_spread=0.002, own_initial_margin=1e5)}
    xva = {"measures": EVERY_MEASURE[:-1], "first_to_default": first_to_default}
    simulation = runs.simulation(range(20, 1461, 20), 32)
    result = desks.run(trades, sets, desks.NO_RATES, model=desks.STILL, simulation=simulation, xva=xva)
    theirs = annuity(jobs.HAZARD + OWN_HAZARD * first_to_default)
    ours = annuity(OWN_HAZARD + jobs.HAZARD * first_to_default)
    expected = pd.DataFrame(0.0, range(3), EVERY_MEASURE[:-1])
    expected.loc[0, ["cva", "fca"]] = 1e6 * theirs * np.array([jobs.HAZARD * (1 - jobs.RECOVERY), BORROWING])
    expected.loc[1, ["dva", "fba"]] = 1e6 * np.array([ours * OWN_HAZARD * (1 - OWN_RECOVERY), theirs * LENDING])
    expected.loc[2, ["colva", "mva"]] = theirs * np.array([1e6 * 0.002, 1e5 * BORROWING])
    assert result.xva[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)
    assert result.xva.total.to_numpy() == pytest.approx(expected @ np.array([1, -1, 1, -1, 1, 1]), rel=1e-6)
    assert result.xva.kva.isna().all() and result.valuations.kva.isna().all()


def test_collateral_that_earns_more_than_the_discount_rate_costs_the_difference():
    simulation, quotes = runs.simulation(range(20, 1461, 20), 32), [jobs.quote("zero", "ESTR", 0.003, "1Y")]
    trades, sets = [jobs.cash_flow(end=jobs.day(1461))], {"A": csa(collateral_index="ESTR")}
    result = desks.run(
        trades, sets, desks.NO_RATES, quotes, model=desks.STILL, simulation=simulation, xva={"measures": ["colva"]}
    )
    assert result.xva.colva.item() == pytest.approx(1e6 * 0.003 * annuity(jobs.HAZARD), rel=1e-6)


def test_a_bought_option_has_a_funding_cost_and_no_benefit():
    xva = desks.run([runs.option(700), jobs.cap(netting_set="B")], xva={"measures": ["fca", "fba", "dva"]}).xva
    assert (xva.fca > 100.0).all() and (xva[["fba", "dva"]] < 1e-9).all(axis=None)


@pytest.mark.parametrize("first_to_default", [False, True])
def test_our_dva_is_the_counterpartys_cva(first_to_default):
    job = desks.everything()
    job["quotes"] += [jobs.quote("funding_spread", name, 0.02, "1Y") for name in ("CP_A", "CP_B", "CP_D")]
    ours, theirs = (
        desks.run(**job | {"xva": {"measures": EVERY_MEASURE, "view": view, "first_to_default": first_to_default}})
        for view in ("own", "counterparty")
    )
    assert (ours.xva[["cva", "dva"]] > 0.0).all(axis=None)
    for table, pairs in (
        ("xva", {"cva": "dva", "dva": "cva"}),
        ("valuations", {"cva": "dva", "dva": "cva"}),
        ("collateral", {"ee": "ene", "initial_margin": "own_initial_margin"}),
    ):
        for own, other in pairs.items():
            assert theirs.tables[table][own].to_numpy() == pytest.approx(ours.tables[table][other], rel=1e-6, abs=1e-6)
    assert theirs.valuations.npv.to_numpy() == pytest.approx(-ours.valuations.npv, rel=1e-9)
    assert theirs.record["view"] == "counterparty"


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"netting": False},
        csa(collateral_spread=0.001),
        csa("call_only", "20BD", flows_paid=False, collateral_currency="USD", collateral_spread=0.001),
    ],
)
def test_shares_are_the_derivatives_by_each_trades_size(terms):
    """Euler's rule, where every adjustment is homogeneous. Each bump is a set on the same paths."""
    book = [
        jobs.swap(end=jobs.day(735), rate=0.0),
        jobs.fx_forward(end=jobs.day(368), notional=3e5),
        jobs.swap(position="receive", break_date=jobs.day(365), notional=5e5),
        runs.option(500, position="short", notional=4e5),
    ]
    trades = [
        row | {"netting_set": f"S{bumped}{side}", "notional": row["notional"] * (1.0 + size * (number == bumped))}
        for bumped in range(len(book))
        for side, size in enumerate((-1e-6, 1e-6))
        for number, row in enumerate(book)
    ]
    measures = [name for name in EVERY_MEASURE if name != "mva"]
    sets, simulation = {row["netting_set"]: terms for row in trades}, runs.simulation([10, 190, 374, 555], 256)
    result = desks.run(trades, sets, simulation=simulation, xva={"measures": measures})
    for name in measures:
        down, up = result.xva[name].to_numpy().reshape(-1, 2).T
        size = result.xva[name].abs().max()
        assert result.valuations[name][:4].to_numpy() == pytest.approx((up - down) / 2e-6, abs=1e-3 * size + 1e-9), name


def test_a_hedge_has_a_negative_share_of_mva():
    trades = [desks.forward(notional=3e6), desks.forward(position="short")]
    result = desks.lognormal(trades, {"A": csa(dynamic_margin="posted")}, paths=512, xva={"measures": ["mva"]})
    assert result.valuations.mva.to_numpy() == pytest.approx(result.xva.mva.item() * np.array([1.5, -0.5]))


@pytest.fixture(scope="module")
def everything():
    job = desks.load(
        **desks.everything() | {"simulation": {"paths": 4112, "dates": "3x1W,5x6M", "tail_quantiles": [0.9]}}
    )
    return job, grid.run(job, workers=1)


def test_shares_add_up_and_every_figure_has_its_error(everything):
    result = everything[1]
    summed = result.valuations.groupby("netting_set")[EVERY_MEASURE].sum()
    assert summed.to_numpy() == pytest.approx(result.xva[EVERY_MEASURE].to_numpy(), rel=1e-9, abs=1e-9)
    assert result.book_xva[EVERY_MEASURE].to_numpy()[0] == pytest.approx(result.xva[EVERY_MEASURE].sum())
    assert (result.book_xva[[f"{name}_se" for name in (*EVERY_MEASURE, "total")]] > 0.0).all(axis=None)


@pytest.mark.parametrize(("workers", "bucket_dates"), [(2, 1), (1, 2), (2, 5)])
def test_no_figure_depends_on_workers_or_buckets(everything, workers, bucket_dates):
    job, whole = everything
    result = grid.run(job, workers=workers, bucket_dates=bucket_dates)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True, obj=name)
    assert result.record["mesh"] == whole.record["mesh"]


@pytest.mark.parametrize("model", ["heston", "lmm"])
def test_buckets_that_look_back_into_each_other_agree_under_every_model(model):
    trades, simulation = [jobs.swap(), jobs.fx_forward()], {"paths": 64, "dates": "6x1W,3x5M"}
    job = desks.load(
        trades, {"A": csa("bilateral", "17D", minimum_transfer=5e3)}, model=desks.MODELS[model], simulation=simulation
    )
    pd.testing.assert_frame_equal(
        *(grid.run(job, workers=1, bucket_dates=n).profiles for n in (1, 99)), check_exact=True
    )


def test_a_run_with_everything_resumes_to_the_same_figures(everything, tmp_path, monkeypatch):
    monkeypatch.setattr("grid.running.checkpoint.WORK_PER_WRITE", 0.0)
    (job, whole), notes = everything, []

    def stop(fraction, label):
        if "bucket 3" in label:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        grid.run(job, tmp_path / "out", workers=1, bucket_dates=2, progress=stop)
    result = grid.run(job, tmp_path / "out", workers=1, resume=True, notify=notes.append)
    assert "at bucket 3" in notes[0]
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True, obj=name)


def test_a_decomposed_set_beside_a_margined_one_gets_every_adjustment():
    trades = [jobs.swap(), jobs.fx_forward(), jobs.swap(netting_set="B")]
    more = {"xva": {"measures": ["dva", "fca", "fba", "kva"]}}
    paths, terms = (
        desks.run(trades, {"B": csa()}, simulation={"method": method, "paths": 4096, "dates": "1Y"}, **more)
        for method in ("fdmc", "decomposition")
    )
    assert terms.methods.reason.tolist() == ["", "it is margined"]
    for name in ("cva", "dva", "fca", "fba", "kva"):
        assert (abs(terms.xva[name] - paths.xva[name]) <= 5.0 * paths.xva[f"{name}_se"] + 1e-3 * paths.xva[name]).all()
        assert rows(terms.valuations)[name].sum() == pytest.approx(rows(terms.xva)[name].item())
    assert math.isnan(terms.xva.fca_se[0]) and terms.xva.kva_se[0] > 0.0
    assert rows(terms.collateral).ee_before.tolist() == rows(terms.profiles).ee.tolist()


def test_the_reference_names_every_table_and_column(everything):
    page = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    named = {word for span in re.findall(r"`([^`\n]+)`", page) for word in re.findall(r"\w+", span)}
    tables = everything[1].tables
    assert {*tables, *(column.removesuffix("_se") for table in tables.values() for column in table)} - named == set()
