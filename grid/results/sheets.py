"""A table as Excel cells. A column's format follows from its name and its values, and never changes a value."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any

from xlsxwriter.utility import xl_rowcol_to_cell_fast
from xlsxwriter.worksheet import CellNumberTuple, Worksheet

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_AMOUNT, _DECIMAL, _PERCENT, _WHOLE, _DAY = "#,##0.00", "0.000000", "0.00%", "#,##0", "yyyy-mm-dd"
_MEANINGS = {
    _PERCENT: "quantile utilisation exceedance risk_weight supervisory_factor truncation_error discretisation_error",
    _DECIMAL: "market fitted volatility skew correlation scale multiplier maturity_factor",
    "0.000": "time time_to_fixing time_to_fixing2",
}
_FORMATS = {name: pattern for pattern, names in _MEANINGS.items() for name in names.split()}
_OF_QUOTES = ("value", "step")  # beside a `delta`: the quote's own, and no amount
_SUFFIXES = re.compile(r"(_se|_truncation|_before|_after|_change)+$")
_DATE_COLUMNS = ("date", "previous_as_of")
_FIRST_DAY = date(1900, 3, 1)  # before it Excel's calendar is wrong
_LONGEST_TEXT = 32_767  # UTF-16 units
_CUT = " [cut]"
_NARROWEST, _WIDEST = 10, 60


class _Worksheet(Worksheet):
    """XlsxWriter prints 16 digits where a float may need 17, and takes three times as long over a number's cell."""

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        if type(cell) is CellNumberTuple:
            place, style = xl_rowcol_to_cell_fast(row, col), cell.format._get_xf_index()
            self.fh.write(f'<c r="{place}" s="{style}"><v>{str(cell.number).upper()}</v></c>')
        else:
            super()._write_cell(row, col, cell)


class Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._sheet, self._widths = book.add_worksheet(name, _Worksheet), dict[int, int]()
        self._format = cache(lambda **properties: book.add_format(properties))

    def fill(self, table: "DataFrame") -> None:
        """With `table` alone, under a frozen header with filters."""
        self.write_table(0, table)
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, len(table), max(table.shape[1] - 1, 0))

    def write_table(self, row: int, table: "DataFrame") -> None:
        header = self._format(bold=True, bottom=1, bg_color="#e9edf2", quote_prefix=True)
        for place, (name, column) in enumerate(table.items()):
            self._sheet.write_string(row, place, _fitting(str(name)), header)
            values = _values(str(name), column)
            pattern, width = _number_format("market" if name in _OF_QUOTES and "delta" in table else str(name), values)
            self._write(row + 1, place, values, pattern)
            longest = max((len(value) for value in values if isinstance(value, str)), default=0)
            self.widen(place, max(width, longest, len(str(name)) + 2))  # with room for the filter's button

    def write_line(self, row: int, *values: object, is_heading: bool = False) -> None:
        for place, value in enumerate(values):
            self._write(row, place, [value], _WHOLE, bold=is_heading, align="left")

    def widen(self, place: int, characters: int) -> None:
        self._widths[place] = min(max(self._widths.get(place, _NARROWEST), characters), _WIDEST)
        self._sheet.set_column(place, place, self._widths[place] + 2)

    def _write(self, first_row: int, place: int, values: Sequence[object], pattern: str, **style: object) -> None:
        """Never by XlsxWriter's `write`, which takes some text for a formula or a link."""
        sheet, number, day = self._sheet, *(self._format(num_format=each, **style) for each in (pattern, _DAY))
        text = self._format(quote_prefix=True, **style)  # so that it stays text when the cell is edited, too
        for row, value in enumerate(values, first_row):
            if isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            elif isinstance(value, float | int) and math.isfinite(value):
                sheet.write_number(row, place, value, number)
            elif isinstance(value, date):
                sheet.write_datetime(row, place, value, day)
            elif value is not None and value != "":
                sheet.write_string(row, place, _fitting(str(value)), text)


def _values(name: str, column: "Series") -> list[Any]:
    """With None for what is missing."""
    values = [None if absent else value for value, absent in zip(column.tolist(), column.isna().tolist(), strict=True)]
    if name in _DATE_COLUMNS:
        days = {value: _day(value) for value in {*values} - {None, ""}}
        if all(days.values()):
            return [days.get(value) for value in values]
    return values


def _day(text: Any) -> date | None:
    try:
        day = date.fromisoformat(text)
    except (TypeError, ValueError):
        return None
    return day if day.isoformat() == text and day >= _FIRST_DAY else None


def _number_format(name: str, values: Sequence[Any]) -> tuple[str, int]:
    """With a width that holds every number, which Excel would otherwise show as ####."""
    numbers = [abs(value) for value in values if isinstance(value, float | int) and math.isfinite(value)]
    largest = max(numbers, default=0)
    if largest >= 1e15:
        return "0.00000E+00", 13
    if all(isinstance(value, int) for value in numbers):
        return _WHOLE, len(f"-{largest:,}")
    # Any other column holds amounts, unless it is so small that two decimals would hide it.
    pattern = _FORMATS.get(_SUFFIXES.sub("", name), _DECIMAL if 0.0 < largest <= 1.0 else _AMOUNT)
    return pattern, len(f"-{largest:,.{len(pattern.partition('.')[2])}f}") + 3 * (pattern == _PERCENT)


def _fitting(text: str) -> str:
    if 2 * len(text) <= _LONGEST_TEXT or len(units := text.encode("utf-16-le")) <= 2 * _LONGEST_TEXT:
        return text
    return units[: 2 * (_LONGEST_TEXT - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
