"""What every kind of file is read into."""

from collections.abc import Callable, Iterator
from datetime import datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

from grid.faults import Refusal
from grid.inputs import ceilings

Record = tuple[int, list[str]]  # a row that is not blank: its number, and its trimmed cells
_EXACT_INTEGERS = 2.0**53


class Sheet(NamedTuple):
    records: Callable[[], Iterator[Record]]  # from the top at each call; raises `Unreadable`
    separator: str = ""  # of a text file
    ends_its_last_line: bool = True


class Stored(str):
    """The text of a number that the file holds as a number, and to which no notation applies."""

    __slots__ = ()


class Unreadable(Refusal):
    def __init__(self, cause: str, fix: str, row: int | None = None) -> None:
        super().__init__(cause, fix)
        self.row = row


class TooLarge(Unreadable):
    pass


def beyond(what: str, ceiling: int, row: int | None = None) -> Unreadable:
    fix = "check that it is the right file and whole, or split the job by counterparty"
    return TooLarge(f"it has more than {ceiling:,} {what}, which is the limit", fix, row)


class Tally:
    """Holds a packed file to the ceilings while it is unpacked."""

    def __init__(self) -> None:
        self._cells = self._characters = 0

    def add(self, row: int, cells: list[str]) -> None:
        characters = sum(map(len, cells))
        self._cells += len(cells)
        self._characters += characters
        if row > ceilings.ROWS:
            raise beyond("rows", ceilings.ROWS)
        if self._cells > ceilings.CELLS:
            raise beyond("cells", ceilings.CELLS, row)
        if self._characters > ceilings.EXPANDED_BYTES:
            raise beyond("characters once unpacked", ceilings.EXPANDED_BYTES, row)
        check_cells(row, cells, characters)
        if "\0" in "".join(cells):
            raise Unreadable("a cell holds a NUL character", "remove it", row)


def check_cells(row: int, cells: list[str], characters: int) -> None:
    if len(cells) > ceilings.COLUMNS:
        raise beyond("columns", ceilings.COLUMNS, row)
    if characters > ceilings.CELL_CHARACTERS and max(map(len, cells)) > ceilings.CELL_CHARACTERS:
        raise beyond("characters in a cell", ceilings.CELL_CHARACTERS, row)


def cell_text(value: Any) -> str:
    """Of a cell that has a type. A whole float has no point, since a column of ids with a gap is one of floats."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < _EXACT_INTEGERS
        return "" if value != value else Stored(int(value) if is_whole else repr(value))
    if isinstance(value, Decimal):
        return Stored(f"{value:f}")
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return "" if value is None else str(value)
