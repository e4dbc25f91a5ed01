"""What the two kinds of workbook share."""

import re
from collections.abc import Iterable
from functools import lru_cache

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from grid.inputs.sheets.records import Record, Stored, Unreadable, cell_text

_LAST_SERIAL = 2_900_000  # the year 9839
_MERGED = "\0merged"
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


@lru_cache(maxsize=1 << 16)
def formatted_text(number: float, code: str, from_1904: bool) -> str:
    """A date if its format is one, 007 if the format pads it so, and 2.5% if it only writes that unit after 2.5."""
    if 1 <= number < _LAST_SERIAL and _is_date(code):
        return cell_text(from_excel(number, MAC_EPOCH if from_1904 else WINDOWS_EPOCH))
    text = cell_text(number) or "nan"
    if unit := _written_unit(code):
        return Stored(text + unit)
    return Stored(text.zfill(len(code))) if re.fullmatch("0+", code) and text.isdigit() else text


@lru_cache(maxsize=1 << 10)
def _is_date(code: str) -> bool:
    return bool(is_date_format(code[:255]))


@lru_cache(maxsize=1 << 10)
def _written_unit(code: str) -> str:
    """A % that is not quoted or escaped scales what is shown, and then the number is right as it is stored."""
    first = code[:255].partition(";")[0]
    if "%" in _LITERAL.sub("", first):
        return ""
    written = "".join(map("".join, _LITERAL.findall(first))).strip()
    return written if written.lower() in ("%", "bp", "bps") else ""


def merged_cells(first_row: int) -> Record:
    """A mark among a sheet's records, for `without_merges`."""
    return first_row, [_MERGED]


def without_merges(records: Iterable[Record], header_row: int) -> list[Record]:
    """A merged cell shows its value in rows or columns that do not hold it, so only a title may be one."""
    kept = []
    for row, cells in records:
        if cells[0] != _MERGED:
            kept.append((row, cells))
        elif row > header_row:
            raise Unreadable("it has merged cells", "unmerge them, and give each cell its value", row)
    return kept
