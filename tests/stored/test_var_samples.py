"""What `exposure-grid var` stored opens whole in every later release. Never write a sample again: add one."""

import json
from pathlib import Path

import pytest
from scipy.stats import norm

import grid
from grid.results.result import FORMAT_VERSION
from tests.stored.test_samples import assert_opens_whole
from tests.var.made_up import history, levels, store

SAMPLES = sorted((Path(__file__).parent / "var_samples").iterdir())


def test_every_version_has_a_sample():
    sampled = {json.loads((folder / "run.json").read_bytes())["format_version"] for folder in SAMPLES}
    assert sampled == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_var_opens_whole(folder):
    assert_opens_whole(folder)


def test_a_var_starts_from_stored_sensitivities():
    """Closed form: one spread moves, so the parametric VaR of CVA is its delta times z times its deviation."""
    folder, key = Path(__file__).parent / "samples" / "version-1-hybrid", ("cds_spread", "Albatross Air", "", "1Y", "")
    spreads = levels(today={key: 0.015})
    delta = grid.open_result(folder).sensitivities.query("measure == 'cva' and tenor == '1Y'").delta.item()
    found = grid.var(folder, history(spreads), hold=["recovery"]).book_var.query(
        "measure == 'cva' and method == 'parametric'"
    )
    assert found.value_at_risk.item() == pytest.approx(delta * norm.ppf(0.99) * spreads[key].diff().std())


def test_what_is_written_now_has_all_that_was_stored_and_is_documented(tmp_path):
    def names(result):
        columns = {(name, column) for name, table in result.tables.items() for column in table}
        return columns | {("value_at_risk", key) for key in result.record["value_at_risk"]}

    now, then = grid.var(store(tmp_path / "r"), history(levels(101))), grid.open_result(SAMPLES[-1])
    assert names(then) <= names(now)
    assert then.record.keys() - {"files"} <= now.record.keys()
    page = (Path(__file__).parents[2] / "docs" / "var.md").read_text(encoding="utf-8")
    assert {name for pair in names(now) for name in pair if f"`{name}`" not in page} == set()
