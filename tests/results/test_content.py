"""What a results folder holds."""

import hashlib
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import grid
from tests.inputs.editing import SAMPLE, assert_same_tables, edited


def test_csv_and_parquet_agree_to_the_last_digit(published):
    result, folder = published
    assert len(result.tables) == 9
    for name, table in result.tables.items():
        text = pd.read_csv(folder / f"{name}.csv", dtype=str, keep_default_na=False)
        assert text.replace({c: {"": "nan"} for c in table.select_dtypes(float)}).astype(table.dtypes).equals(table), (
            name
        )
        assert pd.read_parquet(folder / f"{name}.parquet").equals(table), name


def test_formulas_are_defused_in_csv_only(tmp_path):
    written = {"=1+1": "'=1+1", "+A1": "'+A1", "-A1": "'-A1", "@SUM(A1)": "'@SUM(A1)", "-1.5": "-1.5", "a=b": "a=b"}
    rows = "".join(f"{name},1,cash_flow,pay,1,,2027-12-18,,,,,,,,EUR,,,,,,,\n" for name in written)
    job = edited(tmp_path / "job", ("trades.csv", "", rows), ("job.toml", "scenario.stress", 'scenario." =A1"'))
    grid.run(job, tmp_path / "out")
    text = pd.read_csv(tmp_path / "out" / "valuations.csv", dtype=str, keep_default_na=False)
    exact = pd.read_parquet(tmp_path / "out" / "valuations.parquet")
    assert dict(zip(exact.trade_id, text.trade_id, strict=True)).items() >= written.items()
    assert (exact.scenario.iloc[-1], text.scenario.iloc[-1]) == (" =A1", "' =A1")
    assert text.npv.astype(float).equals(exact.npv)


def test_dva_is_empty_without_an_own_name(tmp_path):
    grid.run(edited(tmp_path / "job", ("job.toml", 'own_name = "BANK"', "")), tmp_path / "out")
    assert set(pd.read_csv(tmp_path / "out" / "xva.csv", dtype=str, keep_default_na=False).dva) == {""}
    assert grid.open_result(tmp_path / "out").xva.dva.isna().all()


def test_open_result_gives_back_what_the_run_returned(published):
    result, folder = published
    opened = grid.open_result(str(folder))
    assert_same_tables(opened, result)
    assert {key: value for key, value in opened.record.items() if key != "files"} == result.record
    assert opened.xva is opened.tables["xva"]
    assert not hasattr(opened, "no_such_table")
    assert_same_tables(pickle.loads(pickle.dumps(opened)), result)


def newer(out):
    record = json.loads((out / "run.json").read_bytes())
    (out / "run.json").write_text(json.dumps(record | {"format_version": record["format_version"] + 1}))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda out: (out / "run.json").unlink(), "holds no results"),
        (lambda out: (out / "run.json").write_text('{"product": "exposure-grid"}'), "damaged"),
        (lambda out: (out / "xva.parquet").unlink(), "damaged"),
        (lambda out: (out / "xva.parquet").write_text("cut"), "damaged"),
        (newer, "upgrade"),
    ],
)
def test_open_result_refuses_what_it_cannot_read(earlier, damage, words):
    damage(earlier)
    with pytest.raises(grid.InputError, match=words):
        grid.open_result(earlier)


def test_the_stored_inputs_run_to_the_same_bytes_in_place(published, earlier):
    grid.run(earlier / "inputs", earlier)
    for name in grid.open_result(earlier).record["files"].keys() - {"report.html"}:
        assert (earlier / name).read_bytes() == (published[1] / name).read_bytes(), name


def test_frames_and_renamed_files_are_stored_under_the_usual_names(published, tmp_path):
    job = edited(tmp_path / "job", ("job.toml", "trades.csv", "../book.csv"))
    (job / "trades.csv").rename(tmp_path / "book.csv")
    grid.run(grid.load_job(job, market=pd.read_csv(SAMPLE / "market.csv")), tmp_path / "out")
    assert_same_tables(grid.run(tmp_path / "out" / "inputs"), published[0])


def test_the_record_says_how_the_run_came_about(published):
    result, folder = published
    record = json.loads((folder / "run.json").read_bytes())
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    hashes = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items() if name != "run.json"}
    assert (record["product"], record["format_version"]) == ("exposure-grid", 1)
    assert record["files"] == hashes
    assert record["input_sha256"] == {path.name: hashes[f"inputs/{path.name}"] for path in SAMPLE.iterdir()}
    assert files["inputs/trades.csv"].read_bytes() == (SAMPLE / "trades.csv").read_bytes()
    assert record["settings"]["simulation"]["paths"] == record["paths"] == 320
    assert record["settings"]["inputs"]["market"] == "market.csv"  # a default
    assert record["libraries"]["numpy"] == np.__version__
    assert record["warnings"] == result.warnings == grid.load_job(SAMPLE).warnings != []
    assert record["seconds"].keys() >= {"load", "calibrate", "solve", "simulate", "aggregate"}
    assert record["seconds"]["simulate"] > 0.0


def test_the_models_of_every_scenario_are_stored(published):
    stored = json.loads((published[1] / "models.json").read_bytes())
    assert list(stored["scenarios"]) == ["base", "stress"]
    base, drivers = stored["scenarios"]["base"], published[0].record["plan"]["drivers"]
    assert base["models"]["rates.USD"]["volatilities"] == [0.01]
    assert base["correlations"][drivers.index("fx.USD")][drivers.index("rates.EUR")] == -0.7


def test_a_break_is_listed_and_warned_of(tmp_path):
    result = grid.run(edited(tmp_path, ("trades.csv", "9801.99", "9800")))
    (row,) = result.breaks.itertuples()
    assert (row.trade_id, row.status, row.tolerance) == ("FEE", "break", 1.0)
    assert row.difference == pytest.approx(10_000 * np.exp(-0.02) - 9800)
    assert "for trade FEE" in result.warnings[-1]


def test_the_reference_names_every_table_column_key_and_public_name(published):
    result = published[0]
    page = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    spans = re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", page, flags=re.DOTALL))
    columns = {column.removesuffix("_se") for table in result.tables.values() for column in table}
    named = {word for span in spans for word in re.findall(r"\w+", span)}
    assert {*result.tables, *columns, *result.record, *grid.__all__} - named == set()
