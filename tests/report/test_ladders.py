"""The sensitivities' section, on made-up tables. The references are those tables, in a desk's units by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from flows.summaries.deltas import delta_lines
from flows.summaries.run import amount
from grid.report import sensitivities
from grid.results.result import Result
from tests.report.synthetic import results
from tests.var.made_up import sensitivity_tables

MARKUP = "<b>Oak</b>"
SPOT = ("fx_spot", "EURUSD", "", "", "")
CURVE = {("zero", "EUR", "", tenor, ""): delta for tenor, delta in {"10Y": 4e6, "2Y": np.nan, "6M": -1e6}.items()}
VEGAS = {
    ("swaption_normal_vol", "EURIBOR6M", e, t, "ATM"): 1e5 * int(e[:-1]) for e in ("10Y", "2Y") for t in ("1Y", "5Y")
}
OTHERS = {SPOT: 2e5, ("hazard_rate", MARKUP, "", "5Y", ""): 7e5, ("fx_vol", "EURUSD", "1Y", "", "25RR"): 3e4}


def with_sensitivities(sets=4):
    tables, record = results(sets=sets, counterparties=max(sets // 2, 2), scenarios=("base", "up"), dates=5)
    owners = dict(zip(tables["xva"].netting_set, tables["xva"].counterparty, strict=True))
    own = CURVE | VEGAS | OTHERS
    deltas = [(name, "cva", key, delta) for name in owners if name != "NS2" for key, delta in own.items()]
    today = dict.fromkeys(own, 0.02) | {SPOT: 1.25}
    tables |= sensitivity_tables([*deltas, ("NS1", "npv", SPOT, 8e6)], [("NS1", "cva", "EURUSD", 6.4e5)], owners, today)
    dates = tables["book_profiles"].date.unique()
    rows = [
        (name, owners[name], measure, "parallel", "EUR", day, size * n * 1e4, 1e3, np.nan if n == 2 else 1e8, 1e6)
        for name in ("NS1", "NS3")
        for measure, size in (("ee", 2.0), ("discounted_ee", 1.0))
        for n, day in enumerate(dates)
    ]
    columns = [
        "netting_set",
        "counterparty",
        "measure",
        "kind",
        "name",
        "date",
        "delta",
        "delta_se",
        "gamma",
        "gamma_se",
    ]
    return tables | {"ee_sensitivities": pd.DataFrame(rows, columns=columns).assign(method="bump")}, record


def pick(section, name):
    section.get_by_role("combobox", name="Find a counterparty").fill(name)
    section.get_by_role("option").first.click()


def chart(section, caption):
    return (
        section.locator("figure", has_text=caption).locator(".plot").evaluate("n => [n.data, n.layout.xaxis.ticktext]")
    )


def test_ladders_gammas_and_profiles(open_report):
    section = open_report(*with_sensitivities()).locator("#sensitivities")
    expect(section.locator(".alert")).to_contain_text("1 delta of the book could not be computed")
    pick(section, "NS1")
    (bars, marks), tenors = chart(section, "EUR · Zero")
    assert (tenors, marks["hovertext"]) == (["6M", "2Y", "10Y"], ["2Y: not computed"])
    assert bars["y"] == [-100, None, 400]
    assert bars["error_y"]["array"] == [2, None, 8]
    assert chart(section, "FX spot")[0][0]["y"] == pytest.approx([2500], rel=1e-4)
    assert chart(section, "FX vol")[0][0]["z"] == [[300]]
    assert chart(section, "Swaption")[0][0]["z"] == [[20, 20], [100, 100]]
    expect(section.locator("figure", has_text=MARKUP)).to_contain_text("per bpMethod: bump")
    expect(section.locator(".deltas tbody tr").first).to_contain_text("not computed")
    expect(section.locator(".gammas tbody td").nth(2)).to_have_text("100")

    def profile(name):
        return section.locator(f".by-date .{name}").evaluate("n => n.data[2].y")

    assert (profile("delta"), profile("gamma")) == ([0, 2, 4, 6, 8], [1, 1, None, 1, 1])
    section.get_by_label("Discounted").check()
    pick(section, "Bank 1")  # NS1 and NS3
    assert profile("delta") == [0, 2, 4, 6, 8]
    bars = chart(section, "EUR · Zero")[0][0]
    assert (bars["y"], bars["error_y"]["array"]) == ([-200, None, 800], [None] * 3)
    section.locator("#risk-measure").select_option("NPV")
    expect(section.locator("figure")).to_have_count(1)
    pick(section, "NS2")
    expect(section.locator(".subject").first).to_have_text("NS2 has no delta of NPV to these kinds of quote.")


def test_a_big_book_is_cut_to_whole_curves_and_says_so(open_report, monkeypatch):
    monkeypatch.setattr(sensitivities, "MAX_ROWS", dict.fromkeys(sensitivities.MAX_ROWS, 45))
    monkeypatch.setattr(sensitivities, "MAX_BOOK_ROWS", 30)
    tables, record = with_sensitivities(40)
    credit = [("hazard_rate", f"N{n}", "", tenor, "") for n in range(300) for tenor in ("1Y", "5Y")]
    deltas = [("NS1", "cva", key, float(key[1][1:])) for key in credit]
    more = sensitivity_tables(deltas, owners={"NS1": "Bank 1"}, today=dict.fromkeys(credit, 0.01))["book_sensitivities"]
    tables["book_sensitivities"] = pd.concat([tables["book_sensitivities"], more], ignore_index=True)
    data = sensitivities.sensitivities_data(tables)
    assert len(json.dumps(data)) < 30_000
    assert [data["deltas"]["labels"]["name"].count(name) for name in ("N299", "N1", "EUR")] == [2, 0, 3]
    section = open_report(tables, record).locator("#sensitivities")
    expect(section.locator(".note").first).to_contain_text("of the book's 611 deltas")
    pick(
        section,
        next(
            name for name in tables["xva"].netting_set if name not in data["deltas"]["levels"]["netting_set"]["names"]
        ),
    )
    expect(section.locator(".subject").first).to_contain_text("too far down the list")


def test_the_terminal_has_the_largest_cva_deltas():
    lines = delta_lines(Result(*with_sensitivities(), {}), amount)
    assert lines[1].split() == ["fx_spot", "EURUSD", "7,500", "75", "1%"]
    assert lines[2].split() == ["zero", "EUR", "10Y", "1,200", "12", "bp"]
    assert lines[-1] == "1 delta of the book could not be computed."
