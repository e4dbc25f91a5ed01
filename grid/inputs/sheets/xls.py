"""Excel's older .xls."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from grid.inputs.sheets.formatted import formatted_text, merged_cells
from grid.inputs.sheets.records import Record, Tally, Unreadable


class Xls:
    def __init__(self, content: bytes) -> None:
        try:
            options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
            self._book = xlrd.open_workbook(file_contents=content, **options)
        except Exception as error:  # xlrd has no one error for a damaged file
            cause = f"this workbook is damaged, or protected by a password: {error!s:.200}"
            raise Unreadable(cause, "save it as .xlsx, without a password") from None
        self.names: list[str] = self._book.sheet_names()

    def records(self, sheet: str) -> Iterator[Record]:
        rows, tally = self._book.sheet_by_name(sheet), Tally()
        for row, own in enumerate(rows.get_rows(), 1):
            tally.add(row, cells := [self._text(cell) for cell in own])
            if any(cells):
                yield row, cells
        yield from (merged_cells(top + 1) for top, *_ in rows.merged_cells)

    def _text(self, cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            styles = self._book.xf_list[cell.xf_index : cell.xf_index + 1]
            shown = self._book.format_map.get(styles[0].format_key) if styles else None
            code = "yyyy-mm-dd" if cell.ctype == xlrd.XL_CELL_DATE else getattr(shown, "format_str", None) or ""
            return formatted_text(float(cell.value), code, bool(self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
        return ("true" if cell.value else "false") if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value.strip()
