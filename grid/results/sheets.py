"""A table as Excel cells. A column's format follows from its name and its values, and never changes a value."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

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
_DAY_ZERO = date(1899, 12, 30)  # from which it counts the later days
_LONGEST_TEXT = 32_767  # UTF-16 units
_NUMBERS = (float, int)
_CUT = " [cut]"
_NARROWEST, _WIDEST = 10, 60


class _Worksheet(Worksheet):
    """Takes cells as XML. XlsxWriter's own take three times as long, and have 16 digits where a float may need 17.

    It follows that library's private methods, and so pyproject.toml caps the release.
    """

    def __init__(self) -> None:
        super().__init__()
        self._cells = defaultdict[int, list[str]](list)

    def add_column(self, first_row: int, place: int, contents: Sequence[str | None]) -> None:
        """Each is what follows a cell's address. A row's columns must come from left to right."""
        letters = xl_col_to_name(place)
        for row, content in enumerate(contents, first_row + 1):
            if content:
                self._cells[row].append(f'<c r="{letters}{row}" {content}</c>')
        for row in (first_row, first_row + len(contents) - 1) if contents else ():
            self._check_dimensions(row, place)

    def shared_string(self, text: str) -> int:
        return self.str_table._get_shared_string_index(text)

    def _write_rows(self) -> None:
        self.fh.writelines(f'<row r="{row}">{"".join(cells)}</row>' for row, cells in sorted(self._cells.items()))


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
        for place, (name, column) in enumerate(table.items()):
            self._write(row, place, [str(name)], _WHOLE, bold=True, bottom=1, bg_color="#e9edf2")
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
        """Text is a shared string, and so never a formula or a link. Its prefix keeps it text when it is edited."""
        kinds = {"num_format": pattern}, {"num_format": _DAY}, {"quote_prefix": True}
        number, day, text = (self._format(**kind, **style)._get_xf_index() for kind in kinds)

        def content(value: object) -> str | None:
            if isinstance(value, bool):
                return f't="b"><v>{value:d}</v>'
            if isinstance(value, _NUMBERS) and math.isfinite(value):
                return f's="{number}"><v>{str(value).upper()}</v>'
            if type(value) is date and value >= _FIRST_DAY:
                return f's="{day}"><v>{value.toordinal() - _DAY_ZERO.toordinal()}</v>'
            if value is not None and value != "":
                return f's="{text}" t="s"><v>{self._sheet.shared_string(_fitting(str(value)))}</v>'
            return None

        self._sheet.add_column(first_row, place, [content(value) for value in values])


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
    numbers = [abs(value) for value in values if isinstance(value, _NUMBERS) and math.isfinite(value)]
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
