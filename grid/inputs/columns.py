"""The columns of each table: those that it must have, and all that it may."""

from collections.abc import Collection

from grid.inputs import fixings, limits, netting_sets, quotes, trades


def table_columns(table: str) -> tuple[Collection[str], Collection[str]]:
    columns: dict[str, tuple[Collection[str], Collection[str]]] = {
        "trades": (trades.EVERY_ROW, trades.trade_columns()),
        "market": (quotes.REQUIRED, quotes.OPTIONAL),
        "netting_sets": (netting_sets.REQUIRED, netting_sets.netting_set_columns({})),
        "fixings": (fixings.COLUMNS, ()),
        "limits": (limits.REQUIRED, limits.OPTIONAL),
    }
    required, optional = columns[table]
    return required, {*required, *optional}
