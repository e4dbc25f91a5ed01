"""Changes of trades, agreements and settings. References are the stored values, and runs of their own."""

import math
from itertools import pairwise

import pytest

import grid
from tests.explaining.checks import SETS, column, explained, market, stored
from tests.jobs import credit, flat_market, fx_forward, hull_white, quote, swap

KEPT, GONE = swap(trade_id="kept"), swap(trade_id="gone", netting_set="B", rate=0.01)


def values(folder):
    return grid.open_result(folder).valuations.set_index("trade_id").npv


def test_ended_amended_and_new_trades_have_their_values(store):
    amended, added = KEPT | {"rate": 0.015}, swap(trade_id="new", position="receive", rate=0.03)
    books = [[KEPT, GONE], [KEPT], [amended], [amended, added]]
    folders = [store(book, market(), SETS) for book in books]
    explanation, old, new = explained(folders[0], folders[-1]), values(folders[0]), values(folders[-1])
    expected = {"ended_trades": -old["gone"], "amended_trades": new["kept"] - old["kept"], "new_trades": new["new"]}
    assert column(explanation, "npv") == pytest.approx(expected)
    cvas = [stored(folder, "cva") for folder in folders]
    assert list(column(explanation, "cva").values()) == pytest.approx([b - a for a, b in pairwise(cvas)])
    assert explanation.record["explanation"]["runs"] == 3  # an emptied set needs none


def test_the_noise_of_a_new_currency_is_not_charged_to_the_trade_that_brings_it(store):
    sets = [SETS[0], {"netting_set": "C", "counterparty": "CP_C"}]
    old = store([KEPT], market()[:1] + credit("CP_A"), SETS[:1])
    new = store([KEPT, fx_forward(netting_set="C")], market() + credit("CP_C"), sets)
    explanation = explained(old, new)
    assert list(column(explanation, "cva")) == ["simulation", "new_trades"]
    assert column(explanation, "cva", "A")["new_trades"] == 0.0
    assert column(explanation, "cva", "C")["new_trades"] == pytest.approx(stored(new, "cva", "C"))
    assert list(column(explained(new, old), "cva")) == ["ended_trades", "simulation"]


def test_another_seed_has_its_own_step_with_the_error_of_independent_runs(store):
    old, new = store([KEPT]), store([KEPT], simulation={"seed": 2})
    explanation = explained(old, new)
    assert column(explanation, "npv") == {"simulation": 0.0}
    independent = math.hypot(stored(old, "cva_se"), stored(new, "cva_se"))
    assert column(explanation, "cva", name="change_se")["simulation"] == pytest.approx(independent, rel=0.5)


def test_models_settings_balances_and_agreements_are_told_apart(store):
    terms = {"csa": "bilateral", "margin_period": "10BD", "threshold": 5000}
    old = store([KEPT, GONE], market(), [SETS[0] | terms | {"collateral_held": 0}, SETS[1] | terms])
    sets = [SETS[0] | terms | {"collateral_held": -9000}, SETS[1] | terms | {"threshold": 0}]
    new = store([KEPT, GONE], market(), sets, model={"rates": {"EUR": hull_white(0.012)}}, xva={"integration": "end"})
    explanation = explained(old, new)
    assert {"models", "settings", "agreements"} <= column(explanation, "cva").keys()
    assert column(explanation, "cva", "A")["agreements"] == column(explanation, "cva", "B")["collateral"] == 0.0
    assert column(explanation, "cva", "B")["agreements"] < 0.0


def test_a_withheld_counterparty_is_neither_ended_nor_new(store):
    whole = store([KEPT, GONE], market(), SETS)
    for book, quotes in (([KEPT, GONE | {"rate": "?"}], market()), ([KEPT, GONE], market()[:-2] + credit("CP_B", -1))):
        partial = store(book, quotes, SETS, on_error="quarantine")
        for old, new, sign in ((whole, partial, -1), (partial, whole, 1)):
            explanation = explained(old, new)
            assert column(explanation, "cva") == pytest.approx({"withheld": sign * stored(whole, "cva", "B")})
            assert "incomplete" in explanation.warnings[0]


def test_a_stored_figure_that_a_run_does_not_give_is_the_remainder(store):
    old, new = store([KEPT]), store([KEPT | {"rate": 0.021}])
    honest = column(explained(old, new), "cva")
    for name in ("xva", "book_xva"):
        grid.open_result(new).tables[name].eval("cva = cva + 7").to_parquet(new / f"{name}.parquet")
    explanation = explained(old, new, remainder=8.0)
    row = explanation.book_waterfall.query("measure == 'cva' and step == 'remainder'").iloc[0]
    assert (row.change, row.change_se) == pytest.approx((7.0, math.hypot(stored(old, "cva_se"), stored(new, "cva_se"))))
    assert column(explanation, "cva") == honest
    assert "remainder" in explanation.warnings[0]


def test_a_step_that_is_no_job_alone_is_shown_with_the_next(store):
    """The old calibration has no model of the new currency, and the new one none of the old."""

    def result(pair):
        quotes = [*flat_market(), quote("fx_vol", pair, 0.1, expiry="2Y", strike="ATM")]
        book, model = (
            [KEPT, fx_forward(pair=pair, trade_id=pair)],
            {"rates": {c: hull_white() for c in ("EUR", pair[3:])}},
        )
        fitted = store(book, quotes, model=model)
        return store(book, quotes, model=model, calibration={"reuse": str(fitted)})

    explanation = explained(result("EURUSD"), result("EURGBP"))
    assert any(step.startswith("combined Models") for step in column(explanation, "cva"))
    assert "shown as one" in explanation.warnings[0]
