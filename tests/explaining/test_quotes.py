"""Moves of quotes on one day. References are runs of their own on the mixed markets."""

import math

import numpy as np
import pandas as pd
import pytest

from tests.explaining.checks import SETS, column, explained, market, stored
from tests.jobs import AS_OF, DETERMINISTIC, credit, flat_market, fx_forward, fx_option, quote, swap

STILL_RATES = {"EUR": DETERMINISTIC, "USD": DETERMINISTIC}
BOOK = [swap(), fx_forward(netting_set="B")]


def test_equal_results_have_no_step_and_a_quote_that_nothing_uses_costs_no_run(store):
    unused = [quote("zero", "GBP", 0.03, "1Y"), quote("fx_spot", "EURGBP", 0.85), *credit("Nobody")]
    respelt = [BOOK[0] | {"notional": "1e6", "position": "Pay", "rate": "2%", "reference_npv": 5}, BOOK[1]]
    explanation = explained(store(BOOK, market(), SETS), store(respelt, market() + unused, SETS))
    assert explanation.book_waterfall.step.tolist() == ["old", "remainder", "new"] * 2
    assert explanation.record["explanation"]["runs"] == 1
    assert explanation.changed_trades.empty


def test_each_move_lands_in_its_step_and_equals_a_run_of_its_own(store):
    moves, given, folders = (
        {"eur": 0.021, "usd": 0.038, "spot": 1.12, "hazard": 0.03},
        {},
        [store(BOOK, market(), SETS)],
    )
    for name, value in moves.items():
        folders.append(store(BOOK, market(**(given := given | {name: value})), SETS))
    explanation = explained(folders[0], folders[-1])
    for measure in ("npv", "cva"):
        for name in ("A", "B", None):
            steps = column(explanation, measure, name)
            assert list(steps) == ["rates EUR", "rates USD", "fx_spots EURUSD", "credit"]
            assert list(steps.values()) == pytest.approx(np.diff([stored(f, measure, name) for f in folders]), abs=1e-8)
    assert explanation.record["explanation"]["runs"] == 5
    assert explanation.waterfall.predicted.isna().all()
    assert 0.0 < column(explanation, "cva", name="change_se")["rates EUR"] < 0.5 * stored(folders[0], "cva_se")
    assert list(column(explained(folders[0], folders[-1], names=1), "npv")) == ["rates", "fx_spots EURUSD", "credit"]


def test_predictions_leave_an_error_of_higher_order_and_are_empty_without_a_sensitivity(store):
    """Taylor's theorem: 2 bp of rates leave under 1%, and gamma takes most of what delta leaves of 2% of spot."""
    book, asked = [swap(), fx_option(netting_set="B")], {"kinds": ["zero", "fx_spot"], "gammas": True}
    old, new = store(book, market(), SETS, sensitivities=asked), store(book, market(0.0202, 0.04, 1.122, 0.03), SETS)
    explanation, deltas = explained(old, new), pd.read_parquet(old / "sensitivities.parquet")
    for measure in ("npv", "cva"):
        change, predicted = (column(explanation, measure, name=name) for name in ("change", "predicted"))
        assert predicted["rates EUR"] == pytest.approx(change["rates EUR"], rel=0.01)
        linear = 0.022 * deltas.query("measure == @measure and kind == 'fx_spot'").delta.sum()
        assert abs(predicted["fx_spots EURUSD"] - change["fx_spots EURUSD"]) < 0.3 * abs(
            linear - change["fx_spots EURUSD"]
        )
        assert math.isnan(predicted["credit"])
        assert column(explanation, measure, "A", "predicted")["fx_spots EURUSD"] == 0.0

    deltas.loc[deltas.netting_set == "B", "delta"] = np.nan
    deltas.to_parquet(old / "sensitivities.parquet")
    explanation = explained(old, new)
    missing = [math.isnan(column(explanation, "npv", name, "predicted")["rates EUR"]) for name in ("A", "B", None)]
    assert missing == [False, True, True]


def test_a_curve_with_other_pillars_is_not_predicted(store):
    old = store(BOOK, market(), SETS, sensitivities={"kinds": ["zero"]})
    explanation = explained(old, store(BOOK, [*market(usd=0.041), quote("zero", "USD", 0.05, "5Y")], SETS))
    assert column(explanation, "npv", "A", "predicted")["rates USD"] == 0.0
    assert math.isnan(column(explanation, "npv", "B", "predicted")["rates USD"])


def test_volatilities_move_through_the_fit_as_predicted(store):
    def result(volatility, **keys):
        quotes = [*market(), quote("fx_vol", "EURUSD", volatility, expiry="2Y", strike="ATM")]
        return store([fx_option()], quotes, SETS, model={"rates": STILL_RATES}, **keys)

    new, step = result(0.102), "fx_volatilities EURUSD"
    explanation = explained(result(0.1, sensitivities={"kinds": ["fx_vol"]}), new)
    assert column(explanation, "npv", name="predicted") == pytest.approx(column(explanation, "npv"), rel=0.01)
    assert list(column(explanation, "npv")) == [step]


def test_spots_that_only_agree_together_move_together(store):
    def result(usd, gbp):
        spots = {"EURUSD": usd, "EURGBP": gbp, "GBPUSD": usd / gbp}
        return store([fx_forward(), fx_forward(pair="EURGBP", strike=0.9)], flat_market(spots=spots))

    explanation = explained(result(1.1, 0.85), result(1.15, 0.8))
    assert list(column(explanation, "npv")) == ["fx_spots EURGBP + EURUSD + GBPUSD"]


def test_a_pair_that_is_quoted_the_other_way_round_changes_nothing(store):
    inverse = flat_market({"EUR": 0.02, "USD": 0.04}, {"USDEUR": 1 / 1.1}) + credit("CP_A") + credit("CP_B")
    explanation = explained(store(BOOK, market(), SETS), store(BOOK, inverse, SETS))
    assert all(abs(change) < 1e-6 for change in column(explanation, "npv").values())


def test_a_barrier_that_the_spot_passes_is_lost_in_the_spots_step(store):
    option = fx_option(barrier=1.2, barrier_type="up_out", strike=1.05, end=AS_OF.replace(year=2027))
    model = {"rates": STILL_RATES, "fx": {"USD": {"volatility": 0.1}}}
    old = store([option, swap()], market(), SETS, model=model)
    new = store([option | {"status": "knocked_out"}, swap()], market(spot=1.21), SETS, model=model)
    value = pd.read_parquet(old / "valuations.parquet").npv[0]
    assert column(explained(old, new), "npv")["fx_spots EURUSD"] == pytest.approx(-value)
