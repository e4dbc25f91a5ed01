"""netting_sets.csv."""

from collections.abc import Mapping
from dataclasses import dataclass

from grid.conventions.indices import Index
from grid.faults import Findings, Refusal
from grid.inputs import agreements, cells
from grid.inputs.agreements import NO_CSA, Agreement
from grid.inputs.source import Source
from grid.inputs.table import Table


def _risk_weight(cell: str) -> float:
    if not 0.0 <= (value := cells.fraction(cell)) <= 12.5:
        raise Refusal("is not from 0 to 12.5", "write it as a decimal: 0.5 for 50%")
    return value


REQUIRED = {"netting_set": cells.text, "counterparty": cells.text}
_OPTIONAL = {"credit_proxy": cells.text, "base_factor": cells.text, "netting": cells.flag, "risk_weight": _risk_weight}


@dataclass(frozen=True)
class NettingSet:
    name: str
    counterparty: str  # empty in a row that has a fault
    credit_proxy: str | None
    base_factor: str | None
    nets: bool
    risk_weight: float | None
    agreement: Agreement | None
    row: int
    carried: tuple[str, ...] = ()
    is_earlier: bool = False  # a what-if's copy of the set as it was

    @property
    def owner(self) -> tuple[str, bool]:
        """Sets with the same are added up as one counterparty's."""
        return self.counterparty, self.is_earlier


def netting_set_columns(indices: Mapping[str, Index]) -> dict[str, cells.Parser]:
    return REQUIRED | _OPTIONAL | agreements.columns(indices)


def read_netting_sets(
    source: Source | None, indices: Mapping[str, Index], findings: Findings, *, mirrored: bool
) -> list[NettingSet] | None:
    """In order of counterparty and then of name. None if some of the names could not be read."""
    optional = netting_set_columns(indices)
    if (table := Table.open(source, REQUIRED, optional, findings)) is None:
        return None
    sets: dict[str, NettingSet] = {}
    unnamed = False
    for row, given in table:
        name = given.get("netting_set", "")
        values = table.parse(row, given, REQUIRED, optional, f"netting set {name!r}") or {}
        unnamed |= not name
        refusals = [] if "csa" in table.misspelt else list(agreements.contradictions(values))
        for refusal in refusals:
            table.fault(row, f"netting set {name!r}: {refusal.cause}", refusal.fix)
        if name in sets:
            table.fault(row, f"netting set {name!r} is already in row {sets[name].row}", "keep one row for each set")
        elif name:
            is_margined = values.get("csa", NO_CSA) != NO_CSA and not refusals
            sets[name] = NettingSet(
                name,
                values.get("counterparty", ""),
                values.get("credit_proxy"),
                values.get("base_factor"),
                values.get("netting", True),
                values.get("risk_weight"),
                Agreement.of(values, mirrored=mirrored) if is_margined else None,
                row,
                table.carried,
            )
    if not (sets or unnamed or table.cut_short):
        findings.fault(table.name, None, "there are no netting sets", "add a row for each set that the trades name")
    if unnamed or table.cut_short or not sets:
        return None
    return sorted(sets.values(), key=lambda netting_set: (netting_set.counterparty, netting_set.name))
