"""The one reader of tables."""

import csv
import io
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from grid.faults import Fault, Findings, Refusal, closest, suggest
from grid.inputs.cells import Parser
from grid.inputs.source import Source

Cells = dict[str, str]  # a row's trimmed cells by column, without the empty ones


@dataclass(frozen=True)
class Table:
    name: str
    findings: Findings
    header: list[str]
    known: Collection[str]
    records: Iterator[tuple[int, list[str]]]
    misspelt: Collection[str]  # columns that are absent, where the header's fault already says why
    cut_short: list[Fault]  # why the last rows could not be read; known once they have been asked for
    ragged: set[int] = field(default_factory=set)  # rows whose cells may stand under the wrong columns

    @staticmethod
    def open(
        source: Source | None, required: Collection[str], optional: Collection[str], findings: Findings
    ) -> "Table | None":
        """None, with a fault, if the rows cannot be made sense of."""
        if source is None or (text := source.text(findings)) is None:
            return None
        cut_short: list[Fault] = []
        records, known = _records(text, source.name, findings, cut_short), {*required, *optional}
        row, header = next(records, (1, []))
        if not known.intersection(column.lower() for column in header):
            if not cut_short:
                findings.fault(source.name, row, *_no_header(header, required))
            return None
        misspelt, absent = {}, known.difference(header)
        for column, count in Counter(filter(None, header)).items():
            if column not in known:
                fix = suggest(column, absent, "remove it")
                findings.fault(source.name, row, f"unknown column {column[:80]!r}", fix)
                if meant := closest(column, absent):
                    misspelt[meant] = column
            elif count > 1:
                findings.fault(source.name, row, f"column {column!r} stands {count} times", "keep one")
        missing = [column for column in required if column not in header and column not in misspelt]
        for column in missing:
            findings.fault(source.name, row, f"column {column!r} is missing", "add it")
        # The job is refused anyway; reading a column under its likely name lets this pass check the rows too.
        likely = {given: meant for meant, given in misspelt.items() if meant in required or meant == given.lower()}
        header = [likely.get(column, column) for column in header]
        absent = misspelt.keys() - header
        records = (record for record in records if record[0] not in source.withheld)
        return None if missing else Table(source.name, findings, header, known, records, absent, cut_short)

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        for row, record in self.records:
            cells = {column: cell for column, cell in zip(self.header, record, strict=False) if cell}
            if "" in cells or len(record) > len(self.header):
                fix = "put quotes around a cell that holds a comma, and write numbers without one"
                self.fault(row, "a cell, filled or empty, stands under no column name", fix)
                self.ragged.add(row)
            elif len(record) < len(self.header) and any(self.header[len(record) :]):
                cause = f"the row has {len(record)} cells and the header {len(self.header)}"
                self.fault(row, cause, "write a comma for each empty cell, and check that the file is whole")
                self.ragged.add(row)
            elif any(cell.count(",") >= len(self.header) - 1 for cell in cells.values() if "\n" in cell):
                self.fault(row, "a quoted cell swallows the rows after it", "close the quote in this row")
                self.ragged.add(row)
            yield row, {column: cell for column, cell in cells.items() if column in self.known}

    def fault(self, row: int, cause: str, fix: str) -> None:
        self.findings.fault(self.name, row, cause, fix)

    def parse(
        self, row: int, cells: Cells, required: Mapping[str, Parser], optional: Mapping[str, Parser], subject: str
    ) -> dict[str, Any] | None:
        """The row's values, or None with a fault for each cell that is missing, unreadable or not for `subject`."""
        if row in self.ragged:
            return None
        values = {}
        for column, cell in cells.items():
            if parser := required.get(column) or optional.get(column):
                try:
                    values[column] = parser(cell)
                except Refusal as refusal:
                    if self.findings.undefined.isdisjoint(cell.split(":")):
                        self.fault(row, f"{subject}: {column} {cell[:80]!r} {refusal.cause}", refusal.fix)
            else:
                self.fault(row, f"{subject}: {column} {cell[:80]!r} does not apply to it", "leave the cell empty")
        missing = [column for column in required if column not in cells]
        for column in missing:
            if column not in self.misspelt:
                fix = "fill it in" if column in self.header else f"add a column named {column}"
                self.fault(row, f"{subject}: {column} is missing", fix)
        return None if missing or len(values) < len(cells) else values


def _no_header(first: list[str], required: Collection[str]) -> tuple[str, str]:
    for mark, name in ((";", "semicolons"), ("\t", "tabs"), ("|", "bars")):
        if any(mark in cell for cell in first):
            return f"the cells are separated by {name}", "save it with commas between cells and points in decimals"
    cause = "the first row is not a header" if first else "the file is empty"
    return cause, f"begin with a line of column names separated by commas: {','.join(required)}"


def _records(text: str, name: str, findings: Findings, cut_short: list[Fault]) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not blank, with the line on which it begins."""
    reader, row = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True), 1
    try:
        for record in reader:
            if any(trimmed := [cell.strip() for cell in record]):
                yield row, trimmed
            row = reader.line_num + 1
    except csv.Error as error:
        cause = f"the file cannot be read from here on: {error}"
        cut_short.append(Fault(name, row, cause, "check the quotes in this row, and that commas separate the cells"))
        findings.faults += cut_short
