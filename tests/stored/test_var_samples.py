"""What `exposure-grid var` stored opens whole in every later release. Never write a sample again: add one."""

import json
from pathlib import Path

import pandas as pd
import pytest

import grid
from grid.results.result import FORMAT_VERSION
from tests.var.made_up import history, levels, store

SAMPLES = sorted((Path(__file__).parent / "var_samples").iterdir())


def test_every_version_has_a_sample():
    sampled = {json.loads((folder / "run.json").read_bytes())["format_version"] for folder in SAMPLES}
    assert sampled == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_var_opens_whole(folder):
    opened = grid.open_result(folder)
    assert opened.record == json.loads((folder / "run.json").read_bytes())
    assert opened.tables.keys() == {path.stem for path in folder.glob("*.csv")}
    for name, table in opened.tables.items():
        assert pd.read_csv(folder / f"{name}.csv", dtype=str).astype(table.dtypes).equals(table), name


def test_what_is_written_now_has_all_that_was_stored_and_is_documented(tmp_path):
    def names(result):
        columns = {(name, column) for name, table in result.tables.items() for column in table}
        return columns | {("value_at_risk", key) for key in result.record["value_at_risk"]}

    now, then = grid.var(store(tmp_path / "r"), history(levels(101))), grid.open_result(SAMPLES[-1])
    assert names(then) <= names(now)
    assert then.record.keys() - {"files"} <= now.record.keys()
    page = (Path(__file__).parents[2] / "docs" / "var.md").read_text(encoding="utf-8")
    assert {name for pair in names(now) for name in pair if f"`{name}`" not in page} == set()
