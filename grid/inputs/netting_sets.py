"""netting_sets.csv."""

from dataclasses import dataclass

from grid.faults import Findings
from grid.inputs import cells
from grid.inputs.source import Source
from grid.inputs.table import Table

_REQUIRED = {"netting_set": cells.text, "counterparty": cells.text}
_OPTIONAL = {"credit_proxy": cells.text, "base_factor": cells.text}


@dataclass(frozen=True)
class NettingSet:
    name: str
    counterparty: str  # empty in a row that has a fault
    credit_proxy: str | None
    base_factor: str | None
    row: int


def read_netting_sets(source: Source | None, findings: Findings) -> list[NettingSet] | None:
    """In order of counterparty and then of name. None if some of the names could not be read."""
    if (table := Table.open(source, _REQUIRED, _OPTIONAL, findings)) is None:
        return None
    sets: dict[str, NettingSet] = {}
    unnamed = False
    for row, given in table:
        name = given.get("netting_set", "")
        values = table.parse(row, given, _REQUIRED, _OPTIONAL, f"netting set {name!r}") or {}
        unnamed |= not name
        if name in sets:
            table.fault(row, f"netting set {name!r} is already in row {sets[name].row}", "keep one row for each set")
        elif name:
            sets[name] = NettingSet(
                name, values.get("counterparty", ""), values.get("credit_proxy"), values.get("base_factor"), row
            )
    if not (sets or unnamed or table.cut_short):
        findings.fault(table.name, None, "there are no netting sets", "add a row for each set that the trades name")
    if unnamed or table.cut_short or not sets:
        return None
    return sorted(sets.values(), key=lambda netting_set: (netting_set.counterparty, netting_set.name))
