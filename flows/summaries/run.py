"""A result in a screenful of plain text, for the terminal and for the flow's artifact."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.summaries.deltas import delta_lines
from flows.text import aligned, counted, plain

if TYPE_CHECKING:
    from grid import Result

MOST_COUNTERPARTIES = 5
MOST_WARNINGS = 10
LONGEST_NAME = 40

_ADJUSTMENTS = {name.lower(): name for name in ("CVA", "DVA", "FCA", "FBA", "ColVA", "MVA", "KVA")}
HEADINGS = {"npv": "NPV", **_ADJUSTMENTS, "total": "Total XVA", "peak_pfe": "Peak PFE", "epe": "EPE"}
_METHODS = {"decomposition": "decomposed", "control_variate": "with a control variate", "simulation": "simulated"}


def summary_lines(result: "Result", out: Path) -> list[str]:
    scenarios = result.tables["book_xva"].to_dict("records")
    base = scenarios[0]
    asked = result.record["measures"]
    every = ["npv", *asked, *["total"] * (len(asked) > 2), "peak_pfe", "epe"]
    measures = [name for name in every if len(asked) <= 2 or name not in asked[1:]]  # so that a row fits a screen
    sections = [
        _heading(result.record),
        _book(base, every),
        _methods(result, base["scenario"]),
        _counterparties(result, base["scenario"], measures),
        _scenarios(scenarios, measures),
        delta_lines(result, amount),
        _breaks(result),
        _withheld(result),
        warning_lines(result.warnings),
        [f"Results are in {plain(out)}. Start with {plain(out / 'report.html')}"],
    ]
    return [line for section in sections if section for line in ("", *section)][1:]


def _heading(record: Mapping[str, Any]) -> list[str]:
    counts = record["counts"]
    sizes = [
        counted(counts["trades"], "trade"),
        counted(counts["netting_sets"], "netting set"),
        counted(counts["counterparties"], "counterparty", "counterparties"),
        counted(counts["dates"], "date"),
        counted(record["paths"], "path"),
    ]
    lead = "Exposure" if record.get("complete", True) else "INCOMPLETE exposure"
    return [
        plain(f"{lead} as of {record['as_of']}, in {record['base_currency']}"),
        ", ".join(sizes),
        *basis_lines(record),
    ]


def basis_lines(record: Mapping[str, Any]) -> list[str]:
    notes = ["Seen from the counterparties' side."] * (record["view"] == "counterparty")
    return notes + ["PFE is on real-world paths."] * (record["pfe_measure"] == "real_world")


def _book(base: dict[str, Any], measures: list[str]) -> list[str]:
    columns = {"": "Value", "_se": "Std error"} | ({"_truncation": "Truncation"} if "cva_truncation" in base else {})
    rows = [
        [HEADINGS[measure], *(amount(base.get(measure + suffix, math.nan)) for suffix in columns)]
        for measure in measures
    ]
    return aligned([["Book", *columns.values()], *rows])


def _methods(result: "Result", scenario: str) -> list[str]:
    if (table := result.tables.get("methods")) is None:
        return []
    counts = table["method"][table["scenario"] == scenario].value_counts()
    ways = ", ".join(f"{counts[name]:,} {words}" for name, words in _METHODS.items() if name in counts)
    return [f"Netting sets: {ways}. PFE and the trades' shares of CVA come from the paths."]


def _counterparties(result: "Result", scenario: str, measures: list[str]) -> list[str]:
    table = result.tables["counterparty_xva"]
    table = table[table["scenario"] == scenario].sort_values(["cva", "peak_pfe"], ascending=False, kind="stable")
    rows = [_row(row, "counterparty", measures) for row in table.head(MOST_COUNTERPARTIES).to_dict("records")]
    lines = aligned([["Counterparty", *(HEADINGS[measure] for measure in measures)], *rows])
    if len(table) > len(rows):
        lines.append(f"and {len(table) - len(rows):,} more with a smaller CVA")
    return lines


def _scenarios(scenarios: list[dict[str, Any]], measures: list[str]) -> list[str]:
    if len(scenarios) == 1:
        return []
    rows = [_row(row, "scenario", measures) for row in scenarios]
    return aligned([["Scenario", *(HEADINGS[measure] for measure in measures)], *rows])


def _breaks(result: "Result") -> list[str]:
    if (table := result.tables.get("breaks")) is None:
        return []
    breaks = int((table["status"] == "break").sum())
    return [f"{counted(breaks, 'break')} among {counted(len(table), 'trade')} with a reference_npv"]


def _withheld(result: "Result") -> list[str]:
    faults = list(dict.fromkeys(result.tables["quarantine"]["fault"])) if "quarantine" in result.tables else []
    return [f"Withheld for {plain(fault)}" for fault in faults[:MOST_WARNINGS]]


def warning_lines(warnings: list[str]) -> list[str]:
    lines = [f"Warning: {plain(warning)}" for warning in warnings[:MOST_WARNINGS]]
    if len(warnings) > len(lines):
        lines.append(f"and {counted(len(warnings) - len(lines), 'more warning')} in run.json")
    return lines


def _row(figures: dict[str, Any], key: str, measures: list[str]) -> list[str]:
    name = plain(figures[key])
    if len(name) > LONGEST_NAME:
        name = name[: LONGEST_NAME - 3] + "..."
    return [name, *(amount(figures[measure]) for measure in measures)]


def amount(value: float) -> str:
    """Whole units, unless the amount is so small that they would hide it."""
    if math.isnan(value):
        return ""
    return f"{value:z,.0f}" if abs(value) >= 100 or abs(value) < 1e-6 else f"{value:z.3g}"
