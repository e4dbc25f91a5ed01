import numpy as np
import pandas as pd

from grid.report import render_report
from grid.report.embedding import columns_of, largest_first, pack_floats
from tests.report.synthetic import results


def test_packed_floats_keep_their_stated_precision_at_any_size():
    values = np.random.default_rng(0).normal(size=(20, 500)) * np.logspace(-9, 14, 500)
    values[0, 0] = 0.0
    padded = np.insert(pack_floats(values), 0, 0, axis=-1)
    np.testing.assert_allclose(padded.view("<f4")[..., 0], values, rtol=2e-5, atol=0)


def test_the_largest_by_each_measure_and_in_any_scenario_come_first():
    table = pd.DataFrame(
        [("small", 1, 1), ("offsets", -90, 2), ("stressed", 3, 3), ("small", 2, 1), ("stressed", 3, 50)],
        columns=["trade_id", "cva", "npv"],
    )
    assert list(largest_first(table, "trade_id", ["cva", "npv"])) == ["offsets", "stressed", "small"]


def test_missing_and_infinite_values_become_none():
    table = pd.DataFrame({"name": ["a", None, "c"], "value": [np.nan, np.inf, 1.5]})
    assert columns_of(table, ["name", "value"]) == {"name": ["a", None, "c"], "value": [None, None, 1.5]}


def test_the_same_results_give_the_same_page():
    assert render_report(*results()) == render_report(*results())


def test_the_page_stops_growing_with_the_trades():
    sizes = []
    for trades in (2_000, 100_000):
        tables, record = results(trades=trades, scenarios=["base"])
        del tables["breaks"]
        page = render_report(tables, record)
        sizes.append(len(page))
    assert sizes[1] - sizes[0] < 20_000  # the ids are longer
    assert "Only the largest 2,000 of 100,000 trades" in page
