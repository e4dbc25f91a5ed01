"""Every product in a run: martingales, margin, and the same bits however it is cut."""

import numpy as np
import pandas as pd
import pytest

import grid
from tests import jobs
from tests.notes.products import INVERSE, OTHER_TYPES, PRODUCTS, model, note, value
from tests.options import runs
from tests.risk.comparing import by_scenarios, chosen, shifts
from tests.xva import desks

ROUGH = {"accuracy": 0.004}


@pytest.mark.parametrize("rates", ["hull_white", "lmm"])
def test_value_and_past_flows_together_keep_their_mean(rates):
    """A set whose flows stay unpaid for a whole step, and which is never called for margin, holds those flows too."""
    products = {name: note(**terms) for name, terms in PRODUCTS.items() if rates == "lmm" or name != "cms spread"}
    products |= OTHER_TYPES
    unpaid = desks.csa(margin_period="364D", threshold="inf", own_threshold="inf", flows_paid=False)
    trades = [trade | {"netting_set": name + end} for name, trade in products.items() for end in ("", "+")]
    simulation, sets = runs.simulation([364 * n for n in range(1, 6)], 4096), {f"{name}+": unpaid for name in products}
    result = desks.run(trades, sets, model=model(rates), simulation=simulation, solver=ROUGH)
    for name in products:
        plain, with_flows = (desks.rows(result.profiles, name + end) for end in ("", "+"))
        gaps = with_flows.discounted_value[1:].to_numpy() - plain.discounted_value[:-1].to_numpy()
        errors = np.hypot(with_flows.discounted_value_se[1:].to_numpy(), plain.discounted_value_se[:-1].to_numpy())
        errors = np.hypot(errors, value(result, name)[1])
        assert (np.abs(gaps) <= 4.0 * errors).all(), (name, gaps, errors)
        assert plain.discounted_value[0] == pytest.approx(desks.rows(result.xva, name).npv[0])
        assert errors.max() < 2e-3 * 1e6, name  # or errors that are out of bounds would let anything pass
        assert plain.ee.iloc[-1] == plain.ene.iloc[-1] == 0.0


def test_the_bits_do_not_depend_on_workers_or_buckets():
    names = ("callable range", "snowball", "capped tarn", "prdc", "entered", "banded")
    sets = {name: desks.csa(margin_period="20BD", flows_paid=False, threshold=1e3) for name in names[1:]}
    job = desks.load(
        [note(name, **PRODUCTS[name]) for name in names]
        + [each | {"netting_set": "banded"} for each in OTHER_TYPES.values()],
        sets,
        model=model("hull_white"),
        simulation={"paths": 4096, "dates": "9x6M"},
        solver=ROUGH,
        wrong_way={"CP_prdc": {"fx_jumps": {"USD": 0.2}}},
        real_world={"rates": {"EUR": {"drift": 0.002}}},
    )
    one, other = grid.run(job, workers=1), grid.run(job, workers=2, bucket_dates=1)
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)
    assert desks.rows(one.valuations, names[0]).cva[0] == pytest.approx(desks.rows(one.xva, names[0]).cva[0])


def test_its_deltas_are_those_of_scenarios_and_it_leaves_a_neighbour_s_to_the_adjoint():
    market = jobs.flat_market({"EUR": 0.02, "EURIBOR6M": 0.022, "EURIBOR3M": 0.021})
    moves = {name: {"kind": "zero", "name": name, "add": 1e-4} for name in ("EUR", "EURIBOR6M", "EURIBOR3M")}
    trades, settings = (
        [note(**INVERSE, target=0.05), jobs.swap(index="EURIBOR3M")],
        {"simulation": {"paths": 256, "dates": "1Y"}},
    )
    result = jobs.run_job(
        trades, market, solver=ROUGH, scenario=shifts(*moves.items()), sensitivities={"kinds": ["zero"]}, **settings
    )
    for row in result.sensitivities.itertuples():
        allowed = 4 * row.delta_se if row.method == "adjoint" else 0.0
        assert row.delta == pytest.approx(by_scenarios(result, row.name, row.measure, 1e-4)[0], rel=1e-5, abs=allowed)
    assert list(chosen(result.sensitivities, measure="npv").method) == ["bump", "adjoint", "bump"]


def test_the_other_side_sees_the_same_call_from_its_own(tmp_path):
    settings = {"simulation": {"paths": 256, "dates": "1Y"}, "solver": ROUGH}
    trade = note(**PRODUCTS["callable inverse"])
    ours, theirs = (
        grid.run(desks.load([trade], **settings), tmp_path / "out"),
        desks.run([trade], xva={"view": "counterparty"}, **settings),
    )
    np.testing.assert_allclose(ours.profiles.ee, theirs.profiles.ene, rtol=1e-9, atol=1e-6)
    unwound = grid.what_if(tmp_path / "out", pd.DataFrame([trade | {"trade_id": "BACK", "position": "pay"}]))
    assert chosen(unwound.xva, measure="cva").after.item() == pytest.approx(0.0, abs=1e-6)
