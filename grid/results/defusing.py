"""Text for CSV, with an apostrophe before what a spreadsheet would run as a formula."""

import pyarrow as pa
from pyarrow import compute

_NUMBER = r"^[+-][0-9.]+([eE][+-]?[0-9]+)?$"
_FORMULA = r"^([\t\r]|\s*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"  # East Asian Excel takes the full-width signs too


def defused(table: pa.Table) -> pa.Table:
    """Headers too, since some are the user's."""
    names = _defused(pa.array(table.column_names, pa.string())).to_pylist()
    return pa.Table.from_arrays([_defused(column) for column in table.columns], names)


def _defused(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    if not compute.any(compute.match_substring_regex(column, _FORMULA)).as_py():  # far quicker than replacing nothing
        return column
    quoted = compute.replace_substring_regex(column, _FORMULA, r"'\1", max_replacements=1)
    return compute.if_else(compute.match_substring_regex(column, _NUMBER), column, quoted)
