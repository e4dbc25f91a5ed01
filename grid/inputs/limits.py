"""limits.csv."""

from typing import NamedTuple

from grid.conventions.days import day_of
from grid.faults import Findings, Refusal
from grid.inputs import cells
from grid.inputs.source import Source
from grid.inputs.table import Table

_WHOLE_LIFE = 10**6  # days


def _amount(cell: str) -> float:
    if (amount := cells.number(cell)) < 0.0:
        raise Refusal("is negative", "give the largest PFE allowed, in base currency")
    return amount


REQUIRED = {"counterparty": cells.text, "limit": _amount}
OPTIONAL = {"tenor": cells.period}


class Limit(NamedTuple):
    counterparty: str
    last_day: int  # after as_of; it applies from the end of the counterparty's limit before it
    tenor: str  # as written
    amount: float


def read_limits(source: Source | None, as_of: int, findings: Findings) -> list[Limit]:
    """In order of counterparty and tenor."""
    if (table := Table.open(source, REQUIRED, OPTIONAL, findings)) is None:
        return []
    limits, rows = [], dict[tuple[str, int], int]()
    for row, given in table:
        if values := table.parse(row, given, REQUIRED, OPTIONAL, f"the limit of {given.get('counterparty', '')!r}"):
            name, last_day = values["counterparty"], day_of(values.get("tenor", as_of + _WHOLE_LIFE), as_of) - as_of
            if (first := rows.setdefault((name, last_day), row)) != row:
                table.fault(row, f"{name!r} has a limit for this tenor in row {first}", "keep one")
            limits.append(Limit(name, last_day, cells.capitals(given.get("tenor", "")), values["limit"]))
    return sorted(limits)
