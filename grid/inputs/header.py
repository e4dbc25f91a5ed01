"""A table's header: where it stands, and which of our columns each of its cells names."""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from grid.faults import Findings, closest, some, suggest
from grid.inputs.notation import is_figure
from grid.inputs.sheets.records import Record, Unreadable
from grid.inputs.source import Layout
from grid.inputs.spelling import folded

TITLE_ROWS = 50  # within which the header must stand
UNREAD = " "  # in place of a column that has a name and is not read


def first_records(records: Iterable[Record]) -> list[Record]:
    found: list[Record] = []
    with suppress(Unreadable):  # reading the whole table meets it again
        for record in islice(records, TITLE_ROWS):
            found.append(record)
    return found


class Names:
    """Our columns, by the ways in which a file may name them."""

    def __init__(self, known: Collection[str], layout: Layout) -> None:
        self.known, self.layout = known, layout
        self._ours = {folded(name): name for name in known} | {folded(name): UNREAD for name in layout.ignore}
        self._ours |= {folded(theirs): ours for ours, theirs in layout.headers.items()}
        self._ours = {folded(name): UNREAD for name in layout.carry} | self._ours

    def column(self, cell: str) -> str | None:
        return self._ours.get(folded(cell[:256]))

    def count(self, cells: list[str]) -> int:
        return len({self.column(cell) for cell in cells if cell} - {None, UNREAD})

    def likeliest(self, records: Iterable[Record]) -> Record:
        return max(first_records(records), key=lambda record: self.count(record[1]), default=(1, []))


@dataclass(frozen=True)
class Header:
    row: int
    columns: list[str]  # ours, `UNREAD`, or empty where the file has no name
    carried: list[int | None]  # where each of the layout's stands
    misspelt: Collection[str]  # columns that are absent, where a fault already says why

    @staticmethod
    def of(record: Record, names: Names, required: Collection[str], file: str, findings: Findings) -> "Header | None":
        (row, cells), layout = record, names.layout
        section = f"[columns.{layout.table or 'TABLE'}]"
        columns = [cell and (names.column(cell) or UNREAD) for cell in cells]
        misspelt, absent = {}, {*names.known}.difference(columns)
        for cell in islice(dict.fromkeys(cell for cell in cells if cell and not names.column(cell)), 200):
            fix = suggest(cell, absent, f"under {section}, map it to one of ours, or list it in carry or ignore")
            findings.fault(file, row, f"unknown column {cell[:80]!r}", fix)
            if meant := closest(cell, absent):
                misspelt[meant] = cell
        for column, count in Counter(columns).items():
            if count > 1 and column.strip():
                findings.fault(file, row, f"column {column!r} stands {count} times", "keep one")
        missing = [column for column in required if column in absent and column not in misspelt]
        for column in missing:
            named = repr(layout.headers[column]) + f" ({column})" if column in layout.headers else repr(column)
            findings.fault(file, row, f"column {named} is missing", f"add it, or name the file's own under {section}")
        for meant in misspelt.keys() & required:  # the job is refused anyway, and so this pass can check the rows too
            columns[cells.index(misspelt[meant])] = meant
        places = {folded(cell): place for place, cell in enumerate(cells)}
        carried = [places.get(folded(name)) for name in layout.carry]
        unused = [theirs for ours, theirs in layout.headers.items() if ours in absent]
        if unused := unused + [name for name, place in zip(layout.carry, carried, strict=True) if place is None]:
            findings.warn(f"{file} lacks columns that {section} names: {some(unused)}.")
        return None if missing else Header(row, columns, carried, misspelt.keys() - columns)


def check_titles(top: list[Record], header: Header, names: Names, required: Collection[str]) -> None:
    """Neither another table nor rows that sorting has moved above their header must pass for a title."""
    places = [at for at, name in enumerate(header.columns) if name in required]
    figures = [at for at in places if header.columns[at] in ("notional", "value", "limit")]
    for row, cells in top:
        if required and row < header.row and {*required} <= {*map(names.column, cells)}:
            raise Unreadable(f"this is a header, and so is row {header.row}", "put all the rows under one header", row)
        is_filled = row < header.row and all(at < len(cells) and cells[at] for at in places)
        if is_filled and any(is_figure(cells[at]) for at in figures):
            cause = f"this looks like a row of the table, but the header is in row {header.row}"
            raise Unreadable(cause, "move the header above it, or remove it", row)
