"""Cut tables down to what a page can carry, and put them in a form that its scripts read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

Tables = Mapping[str, pd.DataFrame]
Columns = dict[str, list[Any]]


def columns_of(table: pd.DataFrame, names: Sequence[str]) -> Columns:
    """The named columns as lists for JSON, with None for whatever is missing or infinite."""
    columns = {}
    for name in names:
        column = table[name]
        values = column.tolist()
        absent = ~np.isfinite(column) if column.dtype.kind == "f" else column.isna()
        for row in np.flatnonzero(absent):
            values[row] = None
        columns[name] = values
    return columns


def with_whole_errors(table: pd.DataFrame) -> pd.DataFrame:
    """With each truncation error added, in quadrature, to the standard error: the page shows one error for a figure."""
    figures = (name for name, kind in table.dtypes.items() if kind.kind == "f")  # the user may have named the others
    names = [name.removesuffix("_truncation") for name in figures if name.endswith("_truncation")]
    return table.assign(**{f"{n}_se": np.hypot(table[f"{n}_se"].fillna(0.0), table[f"{n}_truncation"]) for n in names})


def matrix_of(table: pd.DataFrame, down: str, across: str, name: str) -> list[list[float | None]]:
    """A column laid out by two others, both increasing. Five decimals are more than a colour or a hover shows."""
    values = table.pivot(index=down, columns=across, values=name).to_numpy().round(5)
    return [[value if math.isfinite(value) else None for value in row] for row in values.tolist()]


def largest_first(table: pd.DataFrame, key: str, measures: Sequence[str]) -> pd.Index:
    """The values of `key`, ordered so that any first few hold the largest by each measure, in any scenario."""
    sizes = table[list(measures)].abs().groupby(table[key], sort=False, observed=True).max()
    best_rank = sizes.rank(ascending=False, method="first").min(axis=1)
    return best_rank.sort_values(kind="stable").index


def rows_of(table: pd.DataFrame, key: str, names: pd.Index) -> pd.DataFrame:
    # `isin` would convert the names to Arrow scalars one at a time.
    return table[names.get_indexer(table[key]) >= 0]


def pack_floats(values: np.ndarray) -> np.ndarray:
    """The three high bytes of each value as a float32, along a new last axis: a relative error under 2e-5."""
    bits = np.ascontiguousarray(values, dtype="<f4").view("<u4")
    rounded = (bits + np.uint32(0x80)).astype("<u4", copy=False)
    return rounded.view(np.uint8).reshape(*values.shape, 4)[..., 1:]
