"""The command, its refusals, its folder and its page."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import grid
from flows.cli import execute
from grid.explaining import steps
from grid.explaining.page import render_page
from grid.explaining.quote_groups import KINDS_OF_STEP, WITHOUT_EFFECT
from grid.inputs.quotes import KINDS
from grid.results.result import FORMAT_VERSION
from tests.explaining.checks import explained
from tests.jobs import cash_flow, credit, day, flat_market, swap

HOSTILE = '=1+1</script><img src=x onerror="window.hit=1">\x1b[31m'
SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
LATE = swap(start=day(60))


@pytest.fixture(autouse=True)
def no_warm_up(monkeypatch):
    monkeypatch.setattr("flows.kernels.compile_kernels_if_needed", lambda notify: None)


def explain(*arguments):
    return execute(["explain", *map(str, arguments), "--workers", "1"])


def test_names_stay_text_in_the_terminal_the_tables_and_the_page(store, tmp_path, capsys, browser):
    sets, out = [{"netting_set": HOSTILE, "counterparty": HOSTILE}], tmp_path / "why"
    book = [LATE | {"netting_set": HOSTILE}, cash_flow(trade_id=HOSTILE, netting_set=HOSTILE, end=day(3))]
    old = store(book, flat_market() + credit(HOSTILE), sets)
    new = store(book[:1], flat_market({"EUR": 0.021}, {}) + credit(HOSTILE), sets, as_of=day(3))
    assert explain(old, new, "--out", out) == 0
    printed = capsys.readouterr().out
    assert re.search(r"^Cash flows +-1,000,000 ", printed, re.MULTILINE)
    assert "\x1b" not in printed
    opened = grid.open_result(out)
    assert opened.cash_flows.trade_id[0] == opened.waterfall.counterparty[0] == HOSTILE
    assert pd.read_csv(out / "waterfall.csv").netting_set[0] == f"'{HOSTILE}"

    page, errors, requests = browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((out / "report.html").as_uri())
    page.locator("#sets tbody tr").click()
    assert page.locator("#cva h2").text_content() == f"CVA of netting set {HOSTILE}"
    assert page.locator("#npv .barlayer .point").count() == len(opened.book_waterfall) // 2 - 1
    assert "\N{MINUS SIGN}1,000,000" in page.locator("#npv tr", has_text="Cash flows").text_content()
    assert (errors, requests, page.locator("img").count()) == ([], [(out / "report.html").as_uri()], 0)


def test_what_cannot_be_compared_is_refused(store, tmp_path, capsys):
    old, changed, bare = store([LATE], own_name="Us"), tmp_path / "changed", tmp_path / "bare"
    for copy in (changed, bare):
        shutil.copytree(old, copy)
    (changed / "inputs" / "market.csv").write_text("kind,name,value\n")
    shutil.rmtree(bare / "inputs")
    grid.what_if(old, remove=["T000"], out=tmp_path / "what-if", workers=1)
    cases = {
        "it is in USD": [store([LATE], base_currency="USD")],
        "name the earlier results first": [store([LATE], as_of=day(-1))],
        "no netting set in common": [store([LATE | {"netting_set": "Z"}])],
        "opposite sides": [store([LATE], own_name="Us", xva={"view": "counterparty"})],
        "changed since the run": [changed],
        "cannot read": [bare],
        "no stored inputs": [tmp_path / "what-if"],
        "holds no results": [tmp_path / "nothing"],
        "an explanation does not replace": [old, "--out", old],
        "inside a results folder": [old, "--out", old / "why"],
    }
    for message, arguments in cases.items():
        assert explain(old, *arguments) == 2
        assert message in capsys.readouterr().err


def test_an_explanation_replaces_an_earlier_one_and_does_not_depend_on_the_workers(store, tmp_path):
    old, new, out = store([LATE]), store([LATE], as_of=day(3)), tmp_path / "why"
    explained(old, new, out=out)
    first = (out / "waterfall.parquet").read_bytes()
    grid.explain(old, new, out, workers=2)
    assert (out / "waterfall.parquet").read_bytes() == first


def test_every_kind_of_quote_has_a_step():
    assert {kind for kinds in (*KINDS_OF_STEP.values(), WITHOUT_EFFECT) for kind in kinds} == KINDS.keys()


def test_every_version_of_the_format_has_a_sample():
    """Each is an explanation without its report.html. Never write one again: add one when the format changes."""
    sampled = {json.loads((folder / "run.json").read_bytes())["format_version"] for folder in SAMPLES}
    assert sampled == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_stored_explanation_opens_whole_and_the_manual_names_all_of_it(folder):
    opened = grid.open_result(folder)
    assert opened.tables.keys() == {path.stem for path in folder.glob("*.csv")}
    for name, table in opened.tables.items():
        text = pd.read_csv(folder / f"{name}.csv", dtype=str, keep_default_na=False)
        text = text.replace(dict.fromkeys(table.select_dtypes("number"), ""), "nan")
        assert text.astype(table.dtypes).equals(table), name
    assert "Rates: EUR" in render_page(opened)
    manual = (Path(__file__).parents[2] / "docs" / "explain.md").read_text(encoding="utf-8")
    columns = {column for table in opened.tables.values() for column in table}
    assert {*opened.tables, *columns, *opened.record, *steps.TITLES} <= set(re.findall(r"`(\w+)`", manual))
