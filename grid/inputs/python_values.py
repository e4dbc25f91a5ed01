"""DataFrames and mappings, written as the files that they stand for, so that one reader checks both."""

import csv
import io
import os
from collections.abc import Mapping
from datetime import datetime, time
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from grid.faults import Findings
from grid.inputs.sheets.records import cell_text
from grid.inputs.source import Source

if TYPE_CHECKING:
    from pandas import DataFrame


def settings_source(settings: Mapping[str, Any], findings: Findings) -> Source | None:
    try:
        return Source("settings", tomli_w.dumps(_plain(settings)).encode(), has_lines=False)
    except (TypeError, ValueError) as error:
        fix = "use text, numbers, dates, lists and dicts, and leave a key out rather than give it None"
        findings.fault("settings", None, str(error), fix)
        return None


def frame_source(name: str, frame: "DataFrame", findings: Findings) -> Source | None:
    """The levels of the index that have a name count as columns."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        fix = "pass a pandas DataFrame, or name a file under [inputs]"
        findings.fault(name, None, f"it is a {type(frame).__name__}, not a DataFrame", fix)
        return None
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    text = io.StringIO()
    columns = [
        [
            str(label),
            *("" if absent else _cell(value) for value, absent in zip(_values(column), column.isna(), strict=True)),
        ]
        for label, column in (*((level, frame.index.get_level_values(level)) for level in levels), *frame.items())
    ]
    csv.writer(text).writerows(zip(*columns, strict=True))
    try:
        return Source(name, text.getvalue().encode())
    except UnicodeEncodeError as error:
        row = text.getvalue().count("\n", 0, error.start) + 1
        findings.fault(name, row, "the text is not UTF-8", "read its file in the right encoding")
        return None


def _values(column: Any) -> Any:
    """Narrow floats stay narrow: widened, 0.025 would read 0.02500000037."""
    return column.to_numpy() if column.dtype.kind == "f" and column.dtype.itemsize < 8 else column.tolist()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    return cell_text(float(str(value)) if isinstance(value, np.floating) else _plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, datetime):
        return value.date() if value == value and value.time() == time() else str(value)  # NaT differs from itself
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple) or getattr(value, "ndim", None) == 1:
        return [_plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
