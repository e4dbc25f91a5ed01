"""Opens the history's file, under the stored job's conventions for its market unless the caller gives others."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from grid.faults import Fault, Findings
from grid.inputs.python_values import frame_source
from grid.inputs.settings import Settings
from grid.inputs.sheets.records import Unreadable
from grid.inputs.source import XLS, XLSX, Source
from grid.inputs.spelling import folded, spelt
from grid.inputs.table_settings import layout_of

if TYPE_CHECKING:
    from pandas import DataFrame

_SHEET = "history"
# The reader's fixes name keys of the job file, and a stored job cannot be edited.
_FIXES = {
    r'set (\w+) = "(.+?)" or "(.+?)" under \[format\.market\] in the job file': r'give --\1 "\2" or --\1 "\3"',
    r"the job file has (decimal|dates) = ": r"it is read with \1 = ",
    r"Setting format\.decimal": "Giving --decimal",
    r"format\.market\.sheet": "--sheet",
    r"under \[columns\.market\], map it to one of ours, or list it in carry or ignore": "rename it or remove it",
    r", or (name the file's own under \[columns\.market\]|map your own under \[columns\])": "",
    r"set format\.code_page": "save it as UTF-8",
}


def open_history(
    given: "str | os.PathLike[str] | DataFrame", settings: Settings, findings: Findings, **notation: str | None
) -> Source | None:
    """`notation` is `decimal`, `dates` and `sheet`."""
    layout = layout_of("market", settings.format, settings.columns)
    layout = replace(
        layout,
        decimal=notation["decimal"] or layout.decimal,
        dates=notation["dates"] or layout.dates,
        sheet=notation["sheet"],
        ignore=[name for name in layout.ignore if folded(name) != "date"],
    )
    if not isinstance(given, str | os.PathLike):
        source = frame_source("history", given, findings)
        return source and replace(source, layout=replace(layout, decimal="."))
    if (source := Source.read(Path(given), os.fspath(given), findings, "check its name")) is None:
        return None
    source = replace(source, layout=layout)
    if source.suffix not in (XLSX, XLS):
        if layout.sheet is not None:
            findings.warn(f"--sheet is not used: {source.name} is not a workbook.")
        return source
    from grid.inputs.workbooks import open_workbook, with_sheet

    try:
        book = open_workbook(source)
        if layout.sheet is None and spelt(_SHEET, book.names) in book.names:
            source = replace(source, layout=replace(layout, sheet=_SHEET))
        return with_sheet(source, book, findings)
    except Unreadable as refusal:
        findings.fault(source.name, refusal.row, refusal.cause, refusal.fix)
        return None


def reword(findings: Findings) -> None:
    findings.faults = [Fault(f.file, f.row, _reworded(f.cause), _reworded(f.fix)) for f in findings.faults]
    findings.warnings = [*map(_reworded, findings.warnings)]


def _reworded(text: str) -> str:
    for pattern, words in _FIXES.items():
        text = re.sub(pattern, words, text)
    return text
