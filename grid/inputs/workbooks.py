"""Which sheet of a workbook holds a table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

from grid.faults import Findings, some, suggest
from grid.inputs.columns import table_columns
from grid.inputs.header import Names
from grid.inputs.paths import TABLES
from grid.inputs.sheets.formatted import without_merges
from grid.inputs.sheets.records import Record, Unreadable
from grid.inputs.sheets.xls import Xls
from grid.inputs.sheets.xlsx import Xlsx
from grid.inputs.source import XLSX, Source, sheet_name
from grid.inputs.spelling import spelt

_MOST_SEARCHED = 100


class Workbook(Protocol):
    names: list[str]

    def records(self, sheet: str) -> Iterator[Record]: ...


class NoSheet(Unreadable):
    pass


def open_workbook(source: Source) -> Workbook:
    return Xlsx(source.content) if source.suffix == XLSX else Xls(source.content)


def with_sheet(source: Source, book: Workbook, findings: Findings) -> Source:
    """The sheet that the job names; or that which has the table's name; or the only one with its header."""
    layout, (required, known) = source.layout, table_columns(source.layout.table)
    names, setting = Names(known, layout), f"format.{layout.table}.sheet"
    if layout.sheet is not None:
        if (chosen := spelt(layout.sheet, book.names)) not in book.names:
            raise Unreadable(f"it has no sheet {chosen!r}, which {setting} names", suggest(chosen, book.names))
    else:
        others = {spelt(table, book.names) for table in TABLES if table != layout.table}
        free = [name for name in book.names[:_MOST_SEARCHED] if name not in others]
        fitting = [name for name in free if {*required} <= {*map(names.column, names.likeliest(book.records(name))[1])}]
        if (chosen := spelt(layout.table, book.names)) in book.names:
            if unread := [name for name in fitting if name != chosen]:
                findings.warn(f"{source.name}: sheet {some(unread)} also looks like {layout.table}, and is not read.")
        elif len(fitting) > 1:
            raise Unreadable(f"sheets {some(fitting)} all look like {layout.table}", f"name one in {setting}")
        elif fitting or len(book.names) == 1:
            (chosen,) = fitting or book.names
        else:
            cause = f"none of its sheets ({some(book.names)}) has the name or the header of {layout.table}"
            raise NoSheet(cause, f"name one in {setting}")
    try:
        records = without_merges(book.records(chosen), names.likeliest(book.records(chosen))[0])
    except Unreadable as refusal:
        raise Unreadable(f"in sheet {chosen}, {refusal.cause}", refusal.fix, refusal.row) from None
    return replace(source, name=sheet_name(source.name, chosen), records=records)
