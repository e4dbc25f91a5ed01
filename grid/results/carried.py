"""Columns of the inputs that go through to the results as text."""

from collections.abc import Sequence

import pandas as pd


def with_carried(
    table: pd.DataFrame, headers: Sequence[str], cells: Sequence[tuple[str, ...]], scenarios: int
) -> pd.DataFrame:
    """`table` has a row for each entry of `cells`, scenario by scenario."""
    for place, header in enumerate(headers):
        while header.casefold() in (*map(str.casefold, table.columns), "as_of"):  # the history adds that
            header = f"input_{header}"
        table[header] = pd.array([own[place] for own in cells] * scenarios, dtype="str")
    return table
