"""The one reader of tables, whatever kind of file holds them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import dropwhile, islice
from typing import Any

from grid.faults import Fault, Findings, Refusal
from grid.inputs import ceilings
from grid.inputs.cells import Parser
from grid.inputs.header import UNREAD, Header, Names, check_titles, first_records
from grid.inputs.notation import Notation
from grid.inputs.sheets.delimited import delimited_sheet
from grid.inputs.sheets.records import Record, Sheet, Stored, TooLarge, Unreadable
from grid.inputs.source import PARQUET, Source

Cells = dict[str, str]  # a row's trimmed cells by column, plainly spelt, without the empty ones

_NAMES = {"trade_id", "netting_set", "counterparty", "credit_proxy", "name", "index", "index2", "collateral_index"}
_PRICES = ("value", "strike", "barrier", "barrier2")  # in which 1.150 is likelier a decimal than it is elsewhere


class Table:
    def __init__(self, source: Source, sheet: Sheet, header: Header, findings: Findings) -> None:
        self.name, self.findings, self.header, self.misspelt = source.name, findings, header.columns, header.misspelt
        self.cut_short: list[Fault] = []  # why the last rows could not be read; known once they have been asked for
        self.ragged: set[int] = set()  # rows whose cells may stand under the wrong columns
        self.carried: tuple[str, ...] = ()  # of the row last given
        self._source, self._sheet, self._header = source, sheet, header
        self._unread: dict[str, Refusal] = {}  # the cells of that row whose notation is in doubt
        self._valued = [place for place, name in enumerate(header.columns) if name.strip() and name not in _NAMES]
        self._notation = Notation(source.layout, sheet.separator == ",")
        self._widths: Counter[int] = Counter()
        self._is_trimmed, self._last_row = True, 0  # no row ends in an empty cell
        self._survey()

    @staticmethod
    def open(
        source: Source | None, required: Collection[str], optional: Collection[str], findings: Findings
    ) -> "Table | None":
        """None, with a fault, if the rows cannot be made sense of."""
        if source is None:
            return None
        names = Names({*required, *optional}, source.layout)
        try:
            sheet = _sheet(source, names, findings)
            if not names.count((record := names.likeliest(sheet.records()))[1]):
                first = [*islice(sheet.records(), 1)]
                cause = "no row at the top is a header" if first else "the file is empty"
                fix = f"begin with the column names, such as {','.join(required)}, or map your own under [columns]"
                raise Unreadable(cause, fix, first[0][0] if first else 1)
            if (header := Header.of(record, names, required, source.name, findings)) is None:
                return None
            check_titles(first_records(sheet.records()), header, names, required)
            return Table(source, sheet, header, findings)
        except Unreadable as refusal:
            findings.fault(source.name, refusal.row, refusal.cause, refusal.fix)
            return None

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        most, carried = len(self.findings.faults) + ceilings.FAULTS, self._header.carried
        try:
            for row, record in self._body():
                if row in self._source.withheld:
                    continue
                if len(self.findings.faults) >= most:
                    raise Unreadable(f"the reading stops here, after {ceilings.FAULTS:,} faults", "mend those", row)
                cells = {column: cell for column, cell in zip(self.header, record, strict=False) if cell}
                if refusal := self._misshapen(row, record, cells):
                    self.fault(row, refusal.cause, refusal.fix)
                    self.ragged.add(row)
                    cells.pop("", None)
                cells.pop(UNREAD, None)
                if carried:
                    self.carried = tuple("" if at is None or at >= len(record) else str(record[at]) for at in carried)
                yield row, cells if self._notation.is_plain else self._respelt(row, cells)
        except Unreadable as refusal:
            self.cut_short.append(Fault(self.name, refusal.row, refusal.cause, refusal.fix))
            self.findings.faults += self.cut_short

    def fault(self, row: int, cause: str, fix: str) -> None:
        self.findings.fault(self.name, row, cause, fix)

    @property
    def doubts(self) -> list[tuple[str, Refusal]]:
        """The columns of the row last given whose cells could not be respelt. `parse` reports them."""
        return list(self._unread.items())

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
                    if column in self._unread:
                        raise Refusal(*self._unread[column].args)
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

    def _body(self) -> Iterator[Record]:
        return dropwhile(lambda record: record[0] <= self._header.row, self._sheet.records())

    def _survey(self) -> None:
        """A first pass, for what only the whole file shows."""
        seen: set[str] = set()
        try:
            for count, (row, record) in enumerate(self._body(), 1):
                self._last_row, width = row, len(record)
                self._widths[width] += 1
                self._is_trimmed &= bool(record[-1])
                seen.update([cell for at in self._valued if at < width and type(cell := record[at]) is not Stored])
                if not count % 2**16:
                    self._notation.observe(seen)
                    seen.clear()
        except TooLarge:
            raise  # at once, or the faults of the rows before it could hide it
        except Unreadable:
            pass  # the second pass reports it, after those
        self._notation.observe(seen)

    def _misshapen(self, row: int, record: list[str], cells: Cells) -> Refusal | None:
        width, separator = len(self.header), self._sheet.separator
        is_long = len(record) > width and (any(record[width:]) or (separator and not self._all_end_in_separators))
        if "" in cells or is_long:
            fix = f"put quotes around a cell that holds a {'comma' if separator == ',' else 'separator'}"
            return Refusal("a cell, filled or empty, stands under no column name", fix if separator else "name it")
        if not separator:
            return None
        if len(record) < width and any(self.header[len(record) :]):
            if not self._is_trimmed or (row == self._last_row and not self._sheet.ends_its_last_line):
                cause = f"the row has {len(record)} cells and the header {width}"
                return Refusal(cause, "write a separator for each empty cell, and check that the file is whole")
            self.findings.warn(f"{self.name}: some rows are shorter than the header. Their last cells count as empty.")
        if any(cell.count(separator) >= width - 1 for cell in record if "\n" in cell or "\r" in cell):
            return Refusal("a quoted cell swallows the rows after it", "close the quote in this row")
        return None

    @property
    def _all_end_in_separators(self) -> bool:
        return len(self._widths) == 1 and (self._widths.total() > 1 or self._sheet.separator != ",")

    def _respelt(self, row: int, cells: Cells) -> Cells:
        self._unread = {}
        for column, cell in cells.items():
            if column not in _NAMES and type(cell) is not Stored:
                try:
                    cells[column] = self._notation.respelt(cell)
                except Refusal as refusal:
                    self._unread[column] = refusal
                    continue
                if column in _PRICES and len(cells[column]) < len(cell) and self._notation.is_doubtfully_grouped(cell):
                    self.findings.warn(
                        f"{self.name}: {column} {cell!r} is read as {cells[column]}, by the file's other numbers. "
                        "Setting format.decimal confirms that."
                    )
        return cells


def _sheet(source: Source, names: Names, findings: Findings) -> Sheet:
    if (records := source.records) is not None:
        return Sheet(lambda: iter(records))
    if source.suffix == PARQUET:
        from grid.inputs.sheets.parquet import parquet_sheet

        return parquet_sheet(source.content)
    return delimited_sheet(source.utf8(findings), lambda sheet: names.count(names.likeliest(sheet.records())[1]))
