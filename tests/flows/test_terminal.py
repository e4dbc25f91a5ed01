"""The progress display and the summary."""

import io
import math
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from flows.command_line.progress import ProgressDisplay
from flows.summaries.run import summary_lines
from flows.text import plain


def figures(scenario, cva, dva):
    return {"scenario": scenario, "npv": -1234567.4, "cva": cva, "cva_se": 2.345, "dva": dva, "peak_pfe": 9e6, "epe": 0}


def summary(*, dva=math.nan, scenarios=("base",), warnings=(), **more_tables):
    counts = {"trades": 1200, "netting_sets": 7, "counterparties": 7, "dates": 1}
    result = SimpleNamespace(
        record={"as_of": "2026-12-18", "base_currency": "EUR", "paths": 4096, "counts": counts}
        | {"measures": ["cva"] if math.isnan(dva) else ["cva", "dva"], "view": "own", "pfe_measure": "risk_neutral"},
        warnings=list(warnings),
        tables={
            "book_xva": pd.DataFrame([figures(name, 2100.0 * n, dva) for n, name in enumerate(scenarios, 1)]),
            "counterparty_xva": pd.DataFrame(
                [{**figures(name, 100.0 * n, dva), "counterparty": f"C{n}\n"} for name in scenarios for n in range(7)]
            ),
            **more_tables,
        },
    )
    return [" ".join(line.split()) for line in summary_lines(result, Path("out"))]


def test_plain_text_keeps_letters_and_spells_out_controls():
    assert plain("Société [red]\x1b[2J\n\u202e\x9b") == r"Société [red]\x1b[2J\n\u202e\x9b"


def test_the_summary_gives_the_book_and_the_largest_counterparties():
    lines = summary()
    assert "1,200 trades, 7 netting sets, 7 counterparties, 1 date, 4,096 paths" in lines
    assert {"NPV -1,234,567", "CVA 2,100 2.35", "EPE 0", "and 2 more with a smaller CVA"} <= set(lines)
    assert [line.split()[0] for line in lines if r"\n" in line] == [rf"C{n}\n" for n in (6, 5, 4, 3, 2)]
    assert not any(word in line for line in lines for word in ("DVA", "Scenario", "break", "Warning"))


def test_the_summary_adds_dva_scenarios_breaks_and_warnings():
    breaks = pd.DataFrame({"status": ["ok", "break", "ok"]})
    lines = summary(dva=500.0, scenarios=("base", "up"), warnings=[f"w{n}" for n in range(12)], breaks=breaks)
    assert {
        "DVA 500",
        "up -1,234,567 4,200 500 9,000,000 0",
        "1 break among 3 trades with a reference_npv",
        "Warning: w9",
        "and 2 more warnings in run.json",
    } <= set(lines)


def test_without_a_terminal_progress_is_a_few_lines_with_an_estimate():
    stream = io.StringIO()
    display = ProgressDisplay(stream, clock=iter(range(50, 1000)).__next__)  # a second for each per cent
    for percent in range(101):
        display.update(percent / 100, "simulate")
    assert stream.getvalue().splitlines() == [
        "  0% simulate",
        *(f" {percent}% simulate, about {100 - percent} s left" for percent in (20, 40, 60, 80)),
    ]


def test_on_a_terminal_progress_is_a_bar_that_reads_no_markup(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    stream = io.StringIO()
    stream.isatty = lambda: True
    display = ProgressDisplay(stream, clock=iter([0, 600]).__next__)
    display.update(0.0, "plan")
    display.update(0.5, "[red]simulate")
    display.close()
    assert all(text in stream.getvalue() for text in ("50%", "[red]simulate", "about 10 min left"))
