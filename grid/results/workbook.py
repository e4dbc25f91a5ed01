"""results.xlsx: a summary, and a sheet for each table that a budget of cells allows."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from itertools import count
from typing import Any

import pandas as pd
import xlsxwriter

from grid.results.result import Result
from grid.results.sheets import Sheet

CELLS = 200_000  # of all tables together, which bounds the time that a run spends on the workbook
_EXCEL_ROWS, _EXCEL_COLUMNS, _LONGEST_SHEET_NAME = 2**20, 2**14, 31
_SUMMARY = "summary"
_CREATED = datetime(2000, 1, 1)  # the same results give the same bytes
_ERRORS = {"_se": "standard error", "_truncation": "truncation error"}
_MOST_HEADLINES = 200  # rows, of a what-if that touches many counterparties


def workbook_bytes(result: Result) -> bytes:
    file, left_out = io.BytesIO(), _left_out(result.tables)
    sheets = _sheet_names([name for name in result.tables if name not in left_out])
    book = xlsxwriter.Workbook(file, {"in_memory": True})
    book.set_properties({"created": _CREATED})
    _write_summary(Sheet(book, _SUMMARY), result, sheets, left_out)
    for name, sheet in sheets.items():
        Sheet(book, sheet).fill(result.tables[name])
    book.close()
    return file.getvalue()


def _left_out(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """With the reason. The smallest get in first, and none is cut: part of a table would pass for the whole."""
    reasons, room = {}, CELLS
    for name, table in sorted(tables.items(), key=lambda item: item[1].size):
        if len(table) >= _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
            reasons[name] = "too large for an Excel sheet"
        elif table.size > room:
            reasons[name] = f"beyond this workbook's {CELLS:,} cells"
        else:
            room -= table.size
    return reasons


def _sheet_names(tables: list[str]) -> dict[str, str]:
    names, taken = {}, {_SUMMARY, "history"}  # Excel keeps the second for itself
    for table in tables:
        name, numbers = table[:_LONGEST_SHEET_NAME], count(2)
        while name.lower() in taken:
            name = f"{table[: _LONGEST_SHEET_NAME - 4]} {next(numbers)}"
        names[table] = name
        taken.add(name.lower())
    return names


def _write_summary(sheet: Sheet, result: Result, sheets: Mapping[str, str], left_out: Mapping[str, str]) -> None:
    record, is_what_if = result.record, "what_if" in result.record
    title = "What-if" if is_what_if else "Exposure" if record.get("complete", True) else "INCOMPLETE exposure"
    omissions = [(f"{name} is {why}: see {name}.csv or {name}.parquet",) for name, why in left_out.items()]
    headline, figures = (_changes if is_what_if else _book_figures)(result.tables)
    contents = [(name, len(table), sheets.get(name, "left out")) for name, table in result.tables.items()]
    sections = {
        title: _facts(record),
        "Warnings": [(warning,) for warning in result.warnings] or [("None",)],
        "Tables left out of this workbook": omissions,
        headline: figures,
        "Tables": pd.DataFrame(contents, columns=["table", "rows", "sheet"]),
    }
    row = 0
    for heading, content in sections.items():
        if len(content):
            sheet.write_line(row, heading, is_heading=True)
            if isinstance(content, pd.DataFrame):
                sheet.write_table(row := row + 1, content)
            else:
                for place, line in enumerate(content, row + 1):
                    sheet.write_line(place, *line)
            row += len(content) + 2
    sheet.widen(0, 24)


def _facts(record: Mapping[str, Any]) -> list[tuple[str, object]]:
    facts = {
        "As of": date.fromisoformat(record["as_of"]),
        "Currency": record["base_currency"],
        "Paths": record["paths"],
        "Complete": {True: "yes", False: "NO: counterparties were withheld", None: None}[record.get("complete")],
        "PFE quantile": f"{100 * record['pfe_quantile']:.10g}%",
        "PFE measure": record.get("pfe_measure"),
        "View": record.get("view"),
    }
    facts |= {name.replace("_", " ").capitalize(): size for name, size in record.get("counts", {}).items()}
    facts |= {f"Trades {way}": len(record["what_if"][way]) for way in ("added", "removed") if "what_if" in record}
    return [(name, fact) for name, fact in facts.items() if fact is not None]


def _book_figures(tables: Mapping[str, pd.DataFrame]) -> tuple[str, pd.DataFrame]:
    base = tables["book_xva"].select_dtypes(float).iloc[0].dropna()
    names = [name for name in base.index if not name.endswith(tuple(_ERRORS))]
    errors = {heading: base.reindex([name + end for name in names]).to_numpy() for end, heading in _ERRORS.items()}
    figures = pd.DataFrame({"measure": names, "value": base[names].to_numpy()} | errors)
    return "The book, in the base scenario", figures.dropna(axis=1, how="all")


def _changes(tables: Mapping[str, pd.DataFrame]) -> tuple[str, pd.DataFrame]:
    table = tables["counterparty_xva"]
    base = table[table["scenario"] == table["scenario"].iloc[0]]
    figures = base[["counterparty", "measure", "before", "after", "change", "change_se"]].head(_MOST_HEADLINES)
    part = f": the first {len(figures):,} of {len(base):,} rows" if len(figures) < len(base) else ""
    return f"The change, in the base scenario{part}", figures
