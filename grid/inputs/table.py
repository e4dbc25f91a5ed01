"""The one reader of tables."""

import csv
import io
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from grid.faults import Findings, Refusal, suggest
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

    @staticmethod
    def open(
        source: Source | None, required: Collection[str], optional: Collection[str], findings: Findings
    ) -> "Table | None":
        """None, with a fault, if the rows cannot be made sense of."""
        if source is None or (text := source.text(findings)) is None:
            return None
        records, known = _records(text, source.name, findings), {*required, *optional}
        row, header = next(records, (1, []))
        if not known.intersection(header):
            fix = f"begin with a line of column names separated by commas: {','.join(required)}"
            findings.fault(source.name, row, "no header was found", fix)
            return None
        for column, count in Counter(filter(None, header)).items():
            if column not in known:
                findings.fault(source.name, row, f"unknown column {column!r}", suggest(column, known, "remove it"))
            elif count > 1:
                findings.fault(source.name, row, f"column {column!r} stands {count} times", "keep one")
        missing = [column for column in required if column not in header]
        for column in missing:
            findings.fault(source.name, row, f"column {column!r} is missing", "add it")
        return None if missing else Table(source.name, findings, header, known, records)

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        for row, record in self.records:
            cells = {column: cell for column, cell in zip(self.header, record, strict=False) if cell}
            if "" in cells or any(record[len(self.header) :]):
                fix = "put quotes around a cell that holds a comma, and write numbers without one"
                self.fault(row, "a cell stands under no column name", fix)
            elif len(record) < len(self.header) and any(self.header[len(record) :]):
                cause = f"the row has {len(record)} cells and the header {len(self.header)}"
                self.fault(row, cause, "write a comma for each empty cell, and check that the file is whole")
            yield row, {column: cell for column, cell in cells.items() if column in self.known}

    def fault(self, row: int, cause: str, fix: str) -> None:
        self.findings.fault(self.name, row, cause, fix)

    def parse(
        self, row: int, cells: Cells, required: Mapping[str, Parser], optional: Mapping[str, Parser], subject: str
    ) -> dict[str, Any] | None:
        """The row's values, or None with a fault for each cell that is missing, unreadable or not for `subject`."""
        values, before = {}, len(self.findings.faults)
        for column, cell in cells.items():
            if parser := required.get(column) or optional.get(column):
                try:
                    values[column] = parser(cell)
                except Refusal as refusal:
                    self.fault(row, f"{subject}: {column} {cell[:80]!r} {refusal.cause}", refusal.fix)
            else:
                self.fault(row, f"{subject}: {column} {cell[:80]!r} does not apply to it", "leave the cell empty")
        for column in required:
            if column not in cells:
                self.fault(row, f"{subject}: {column} is missing", "fill it in")
        return values if len(self.findings.faults) == before else None


def _records(text: str, name: str, findings: Findings) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not blank, with the line on which it begins."""
    reader, row = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True), 1
    try:
        for record in reader:
            if any(trimmed := [cell.strip() for cell in record]):
                yield row, trimmed
            row = reader.line_num + 1
    except csv.Error as error:
        findings.fault(name, row, f"the file cannot be read from here on: {error}", "check the quotes in this row")
