"""A name stays text wherever it goes, and is unchanged in Parquet. tests/report has the page in a browser."""

import csv
import io
import json
import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import tomli_w
from openpyxl.utils.escape import unescape

import grid
from flows.cli import execute
from grid.days.history import History
from grid.results.store import publish
from tests.jobs import AS_OF, credit, flat_market, job_inputs, quote, swap

NAMES = [
    "=1+1",
    "{=A1}",
    "@SUM(A1)",
    "\N{FULLWIDTH EQUALS SIGN}1+1",
    "<script>alert(1)</script>",
    "<r><t>rich</t></r>",
    "[red]",
    "[a](b) ```",
    "../x",
    "two\n=lines",
    "a\r=return",
    "\x1b[2J\x1b]0;title\x07\x9b\u202e",
    "mailto:someone",
    "_x0041_",
    "%s {0} {{ 7 * 7 }}",
    'a",=1',
]
SCENARIOS = ["=1+1", "<script>[red]../x\n\x1b[2J"]
FOLDER = "=1+1 [red] <b>\n\x1b[2J{0}"
INDEX = "=<b>[red]\n\x1b[2J../x"
FORMULA = re.compile(r"\s*[=+\-@\N{FULLWIDTH EQUALS SIGN}]")


def write_job(folder):
    """Each name is that of a trade, a netting set and a counterparty. Every trade and limit is broken."""
    trades = [swap(trade_id=name, netting_set=name, index=INDEX, reference_npv=1e9) for name in NAMES]
    market = [*flat_market(), quote("zero", INDEX, 0.02, "1Y"), *(row for name in NAMES for row in credit(name))]
    settings, tables = job_inputs(
        trades,
        market,
        [{"netting_set": name, "counterparty": name} for name in NAMES],
        simulation={"paths": 32, "dates": "1x1Y"},
        index={INDEX: {"currency": "EUR", "tenor": "6M", "day_count": "ACT/360", "calendar": "none", "fixing_days": 0}},
        scenario={name: {"shifts": [{"kind": "zero", "add": 0.001}]} for name in SCENARIOS},
        inputs={"market": "{as_of}.csv"},
    )
    tables[str(AS_OF)] = tables.pop("market")
    tables["limits"] = pd.DataFrame({"counterparty": NAMES, "limit": 1})
    folder.mkdir()
    (folder / "job.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, quoting=csv.QUOTE_ALL)
    return folder


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return write_job(tmp_path_factory.mktemp("names") / FOLDER)


@pytest.fixture(scope="module")
def stored(job):
    grid.run(job, out := job.with_name(f"{FOLDER} out"), workers=1)
    return out


@pytest.fixture(scope="module")
def carried(stored):
    """A result with the names as headers too, over text of each kind that pandas has, and its folder."""
    result, kinds = grid.open_result(stored), ["str", object, "category"]
    headers = [*NAMES, "desk_truncation"]
    more = pd.DataFrame({name: pd.Series(NAMES, dtype=kinds[n % 3]) for n, name in enumerate(headers)})
    tables = {**result.tables, **{name: result.tables[name].join(more) for name in ("valuations", "breaks", "xva")}}
    publish(result := replace(result, tables=tables), out := stored.with_name("carried"))
    return result, out


def assert_plain(captured):
    text = captured.out + captured.err
    assert all(line.isprintable() for line in text.split("\n"))
    assert not re.search("^=(lines|return)", text, re.MULTILINE)
    return text


def test_parquet_keeps_every_name(carried):
    tables = grid.open_result(carried[1]).tables
    for column in ("trade_id", "netting_set", "counterparty", *NAMES):
        assert set(tables["valuations"][column].dropna()) == set(NAMES), column
    assert set(tables["xva"].scenario) == {"base", *SCENARIOS}


def test_no_cell_or_header_of_a_csv_file_is_a_formula(carried):
    result, folder = carried
    for name, table in result.tables.items():
        header, *rows = csv.reader(io.StringIO((folder / f"{name}.csv").read_bytes().decode(), newline=""))
        texts = [place for place, kind in enumerate(table.dtypes) if kind.kind == "O"]
        written = [*header, *(row[place] for row in rows for place in texts)]
        given = [*table, *table.iloc[:, texts].astype(object).fillna("").to_numpy().ravel()]
        assert written == ["'" + text if FORMULA.match(text) else text for text in given], name


def test_the_workbook_has_every_name_as_text_and_no_formula_or_link(carried):
    with zipfile.ZipFile(path := carried[1] / "results.xlsx") as parts:
        assert not any(re.search(rb"<(f|r|hyperlink)[ >]", parts.read(name)) for name in parts.namelist())
    # openpyxl leaves Excel's escapes of control characters in place, and drops that of the escape itself.
    columns = {cells[0]: cells[1:] for cells in zip(*openpyxl.load_workbook(path)["breaks"].values, strict=True)}
    names = [unescape(name) for name in NAMES]
    found = {unescape(header): cells for header, cells in columns.items()}
    for column in ("trade_id", "netting_set", *names):
        assert {unescape(cell) for cell in found[column]} == set(names)


def test_the_report_has_no_name_as_markup(carried):
    page = (carried[1] / "report.html").read_text(encoding="utf-8")
    assert "alert(1)" in page and "<script>alert" not in page and "<t>rich" not in page


def test_no_file_is_named_after_a_name(job, stored):
    assert all(re.fullmatch(r"[a-z_]+(\.[a-z]+)?", path.name) for path in stored.rglob("*"))
    assert not any((folder / "x").exists() for folder in (job, job.parent, job.parent.parent))


def test_the_commands_print_names_as_escapes(job, stored, tmp_path, capsys):
    for arguments, status in (
        (["check", job], 0),
        (["run", job, "--out", tmp_path / FOLDER, "--local"], 0),
        (["calibrate", job, "--out", tmp_path / f"{FOLDER}.json", "--local"], 0),
        (["init", tmp_path / f"{FOLDER} demo"], 0),
        (["run", job, "--out", job, "--local"], 2),
        (["what-if", stored, "--remove", *NAMES, "--out", tmp_path / "change"], 0),
        (["what-if", stored, "--remove", FOLDER], 2),
    ):
        assert execute([*map(str, arguments)]) == status, capsys.readouterr().err
        text = assert_plain(capsys.readouterr())
        assert r"\x1b[2J" in text or arguments[0] == "check"
    assert set(grid.open_result(tmp_path / "change").counterparty_xva.counterparty) == set(NAMES)


def test_a_what_if_in_json_keeps_the_names(stored, capsys):
    assert execute(["what-if", str(stored), "--json", "--remove", *NAMES[-5:]]) == 0
    assert_plain(captured := capsys.readouterr())
    assert {row["netting_set"] for row in json.loads(captured.out)["tables"]["xva"]} == set(NAMES[-5:])


def test_the_history_keeps_the_names(job, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EXPOSURE_GRID_HOME", str(tmp_path))
    assert execute(["backfill", str(job), "--from", str(AS_OF), "--local"]) == 0
    assert "Warning" in assert_plain(capsys.readouterr())
    history = History(tmp_path / "history" / "book")
    assert set(pd.read_parquet(history.folder / "tables" / "changes").counterparty) == set(NAMES)
    assert "changes" in openpyxl.load_workbook(history.current(AS_OF) / "results.xlsx", read_only=True).sheetnames
    assert all(re.fullmatch(r"[\w.=-]+", path.name) for path in tmp_path.rglob("*"))


@pytest.mark.parametrize("name", ["file:x", "~", os.fsdecode(b"caf\xe9")])
def test_a_results_folder_can_have_any_name(stored, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish(result := grid.open_result(stored), Path(name))
    assert grid.open_result(name).xva.equals(result.xva)


def test_a_refusal_is_plain_text_in_a_traceback_or_a_log(job):
    with pytest.raises(grid.InputError) as refusal:
        grid.load_job(job / "missing.toml")
    assert FOLDER in refusal.value.faults[0].file + refusal.value.faults[0].cause
    assert str(refusal.value).isprintable()
