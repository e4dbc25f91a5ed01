"""CSV and TSV."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

from grid.inputs import ceilings
from grid.inputs.sheets.records import Record, Sheet, Unreadable, beyond, check_cells

_SEPARATORS = ",;\t|"
_PADDED_QUOTE = re.compile(rb'" +(?=[,;\t|\r\n]|\Z)')


def delimited_sheet(utf8: bytes, likeness: Callable[[Sheet], int]) -> Sheet:
    """Split at the separator that gives the likeliest header."""
    if max(utf8.count(b"\n"), utf8.count(b"\r") - utf8.count(b"\r\r\n")) > ceilings.ROWS:
        raise beyond("rows", ceilings.ROWS)
    sheet = max((_sheet(utf8, separator) for separator in _SEPARATORS), key=likeness)
    if utf8.count(sheet.separator.encode()) > ceilings.CELLS:
        raise beyond("cells", ceilings.CELLS)
    if _PADDED_QUOTE.search(utf8):
        try:
            deque(sheet.records(), maxlen=0)
        except Unreadable:  # only then, since the same characters can stand inside a quoted cell
            unpadded = _PADDED_QUOTE.sub(b'"', utf8)
            return max((_sheet(unpadded, separator) for separator in _SEPARATORS), key=likeness)
    return sheet


def _sheet(utf8: bytes, separator: str) -> Sheet:
    return Sheet(partial(_records, utf8, separator), separator, utf8.endswith((b"\n", b"\r")))


def _records(utf8: bytes, separator: str) -> Iterator[Record]:
    """Each with the line on which it begins."""
    text, row, characters = io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline=""), 1, 0

    def lines() -> Iterator[str]:
        nonlocal characters
        while line := text.readline(ceilings.ROW_CHARACTERS + 1):
            if (characters := characters + len(line)) > ceilings.ROW_CHARACTERS:
                raise beyond("characters in a row", ceilings.ROW_CHARACTERS, row)
            yield line

    reader = csv.reader(lines(), delimiter=separator, strict=True, skipinitialspace=True)
    try:
        for record in reader:
            check_cells(row, record, characters)
            if any(trimmed := list(map(str.strip, record))):
                yield row, trimmed
            row, characters = reader.line_num + 1, 0
    except csv.Error as error:
        cause = f"the file cannot be read from here on: {error}"
        if "field limit" in cause:
            cause = (
                f"a quote is left open, or a cell has more than the limit of {ceilings.CELL_CHARACTERS:,} characters"
            )
        raise Unreadable(cause, "check the quotes in this row", row) from None
