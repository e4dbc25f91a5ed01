"""Array aliases, and the engine's clock: whole days from the valuation date, ACT/365F."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]  # always 64 bits
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

DAYS_PER_YEAR = 365.0


def ragged_range(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths, each element's run and its place in it: [2, 1] gives [0, 0, 1] and [0, 1, 0]."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def offsets(sorted_labels: Ints, count: int) -> Ints:
    """(count + 1,) bounds of the runs of labels 0 .. count - 1."""
    return np.searchsorted(sorted_labels, np.arange(count + 1))


def distinct_rows(*columns: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows of integer columns in lexical order.

    Returns a position at which each distinct row stands, and each row's number.
    """
    key, span = np.zeros(len(columns[0]), np.int64), 1
    if not len(key):
        return key, key
    for given in columns:
        column = np.unique(given, return_inverse=True)[1] if int(given.max()) >= 2**31 else given
        low = int(column.min())
        width = int(column.max()) - low + 1
        if span * width >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
            span = int(key.max()) + 1
        key, span = key * width + (column.astype(np.int64) - low), span * width
    if span <= 8 * len(key):  # a table of all keys costs less than a sort
        numbers = np.zeros(span, np.int32)
        numbers[key] = 1
        distinct = np.flatnonzero(numbers)
        numbers[distinct] = np.arange(len(distinct))
        number = numbers[key].astype(np.int64)
    else:
        distinct, number = np.unique(key, return_inverse=True)
    position = np.empty(len(distinct), np.int64)
    position[number] = np.arange(len(key))
    return position, number


def sum_by(labels: Ints, values: Floats, count: int) -> Floats:
    """(count,) sums of `values` by label, added in their given order."""
    return np.bincount(labels, values, count).astype(np.float64, copy=False)


def records(table: NDArray[Any], rows: Ints | Bools) -> NDArray[Any]:
    """table[rows] of a structured array, which NumPy would copy field by field."""
    whole = np.ascontiguousarray(table).view(f"V{table.itemsize}")
    return whole.take(np.flatnonzero(rows) if rows.dtype == np.bool_ else rows).view(table.dtype)


def joined_records(tables: list[NDArray[Any]], kind: np.dtype[Any]) -> NDArray[Any]:
    """One after another. It empties the list as it goes, so that the memory is never needed twice."""
    joined, first = np.empty(sum(map(len, tables)), f"V{kind.itemsize}"), 0
    while tables:
        table = np.ascontiguousarray(tables.pop(0), kind)
        joined[first : (first := first + len(table))] = table.view(joined.dtype)
    return joined.view(kind)


def by_day(function: Callable[[Any], Any], days: Any) -> Any:
    """function(days), worked out once for each day where they repeat much."""
    if (
        np.size(days) < 4096
        or days.dtype.kind != "i"
        or (span := int(days.max()) - (low := int(days.min()))) > days.size // 2
    ):
        return function(days)
    return function(np.arange(low, low + span + 1)).take(days - low)
