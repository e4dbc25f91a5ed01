"""The rows of the counterparties that a what-if touches, before and after it."""

import csv
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from grid.faults import Findings, suggest
from grid.inputs.netting_sets import netting_set_columns
from grid.inputs.source import Source
from grid.inputs.table import Cells, Table
from grid.inputs.trades import EVERY_ROW, trade_columns
from grid.what_ifs.stored_run import StoredRun

Rows = list[tuple[int, Cells]]
Sources = dict[str, Source]  # by table
_MOST_SUGGESTIONS = 5  # each one searches the whole book
_LIMIT_COLUMNS = ("counterparty", "tenor", "limit")


@dataclass(frozen=True)
class Change:
    added: list[str]  # trade ids, as are the next
    removed: list[str]
    sets: list[str]  # that it touches
    before: Sources | None  # None where there is no trade
    after: Sources | None

    @staticmethod
    def of(
        stored: StoredRun, trades: Source | None, remove: Sequence[str], sets: Source | None, findings: Findings
    ) -> "Change":
        """A row of `sets` amends the stored one of the same name. Raises the faults so far."""
        old = _Tables.read(stored.reading.sources["trades"], stored.reading.sources["netting_sets"], Findings())
        new, removed = _Tables.read(trades, sets, findings), dict.fromkeys(remove)
        new = replace(new, sets=_amended(new.sets, sets, old.sets))
        _check_names(old, new, removed, findings)
        _check_proxies(old, new, findings)
        touched = {*new.set_of.values(), *new.owner_of, *(old.set_of.get(name, "") for name in removed)}
        owners = {each.owner_of[name] for each in (old, new) for name in touched & each.owner_of.keys()}
        for name in sorted(owners & stored.withheld - {""}):
            findings.fault(old.sets_file, None, f"the stored run withheld {name!r}", "mend its faults and run again")
        if findings.faults:
            raise findings.error()

        kept_sets = [cells for _, cells in old.sets if cells.get("counterparty") in owners]
        kept = [cells for _, cells in old.trades if old.owner_of.get(cells.get("netting_set", "")) in owners]
        left = [cells for cells in kept if cells["trade_id"] not in removed]
        sets_left = [cells for cells in kept_sets if cells["netting_set"] not in new.owner_of]
        before = {"trades": _source(old.trades_file, [], kept), "netting_sets": _source(old.sets_file, [], kept_sets)}
        after = {
            "trades": _source(new.trades_file, new.trades, left),
            "netting_sets": _source(new.sets_file, new.sets, sets_left),
        }
        limits = _rows(stored.reading.sources.get("limits"), (), _LIMIT_COLUMNS, Findings())
        if own := [cells for _, cells in limits if cells["counterparty"] in owners]:
            before["limits"] = after["limits"] = _source("limits.csv", [], own)
        sides = before if kept else None, after if left or new.trades else None
        return Change([*new.set_of], [*removed], sorted(touched), *sides)


@dataclass(frozen=True)
class _Tables:
    trades_file: str
    trades: Rows
    sets_file: str
    sets: Rows

    @staticmethod
    def read(trades: Source | None, sets: Source | None, findings: Findings) -> "_Tables":
        return _Tables(
            trades.name if trades else "trades.csv",
            _rows(trades, EVERY_ROW, trade_columns(), findings),
            sets.name if sets else "netting_sets.csv",
            _rows(sets, ("netting_set", "counterparty"), netting_set_columns({}), findings),
        )

    @cached_property
    def set_of(self) -> dict[str, str]:
        return {cells.get("trade_id", ""): cells.get("netting_set", "") for _, cells in self.trades}

    @cached_property
    def owner_of(self) -> dict[str, str]:
        return {cells.get("netting_set", ""): cells.get("counterparty", "") for _, cells in self.sets}


def _amended(rows: Rows, source: Source | None, stored: Rows) -> Rows:
    """With the stored terms of the columns that the file does not have."""
    table = Table.open(source, (), netting_set_columns({}), Findings())
    header, by_name = table.header if table else [], {cells.get("netting_set"): cells for _, cells in stored}
    return [
        (
            row,
            {name: cell for name, cell in by_name.get(own.get("netting_set"), {}).items() if name not in header} | own,
        )
        for row, own in rows
    ]


def _check_names(old: _Tables, new: _Tables, removed: Collection[str], findings: Findings) -> None:
    """What the readers cannot tell from a part of the book."""

    def fix(name: str, known: Collection[str], otherwise: str) -> str:
        return suggest(name, known if len(findings.faults) < _MOST_SUGGESTIONS else (), otherwise)

    for name in [name for name in removed if name not in old.set_of]:
        cause = f"there is no trade {name!r} to remove"
        findings.fault(old.trades_file, None, cause, fix(name, old.set_of, "name a trade_id of the stored run"))
    sets = old.owner_of | new.owner_of
    for row, cells in new.trades:
        if (name := cells.get("trade_id", "")) in old.set_of and name not in removed:
            cause = f"trade_id {name!r} is already in the stored run"
            findings.fault(new.trades_file, row, cause, "give it a new id, or remove the stored trade to replace it")
        if (name := cells.get("netting_set", "")) not in sets:
            cause = f"netting set {name!r} is not known"
            findings.fault(new.trades_file, row, cause, fix(name, sets, "add it to the what-if's netting sets"))


def _check_proxies(old: _Tables, new: _Tables, findings: Findings) -> None:
    """Both sides of a what-if share a counterparty's credit."""
    proxies = {cells.get("counterparty"): cells["credit_proxy"] for _, cells in old.sets if "credit_proxy" in cells}
    kept = {
        c.get("counterparty") for _, c in old.sets if "credit_proxy" in c and c.get("netting_set") not in new.owner_of
    }
    kept |= {cells.get("counterparty") for _, cells in new.sets if "credit_proxy" in cells}
    known = set(old.owner_of.values())
    for row, cells in new.sets:
        name = cells.get("counterparty")
        if name in known and cells.get("credit_proxy", proxies.get(name) if name in kept else None) != proxies.get(
            name
        ):
            cause = f"the credit_proxy of {name!r} differs from the stored run's, which a what-if cannot change"
            findings.fault(new.sets_file, row, cause, "give the stored one, or run the whole job")


def _rows(source: Source | None, required: Collection[str], columns: Collection[str], findings: Findings) -> Rows:
    if (table := Table.open(source, required, columns, findings)) is None:
        return []
    rows = []
    for row, cells in table:
        rows.append((row, cells))
        for column, doubt in table.doubts:  # here, since the rows are read again among others
            table.fault(row, f"{column} {cells[column][:80]!r} {doubt.cause}", doubt.fix)
    if not rows and not table.cut_short:
        findings.fault(table.name, None, "it has no rows", "check that the file is whole")
    return rows


def _source(name: str, numbered: Rows, others: Sequence[Mapping[str, str]]) -> Source:
    """The `numbered` rows keep their lines, so that a fault cites the user's file rightly."""
    text, line = io.StringIO(), 2
    header = dict.fromkeys(column for cells in (*(c for _, c in numbered), *others) for column in cells)
    writer = csv.DictWriter(text, list(header))
    writer.writeheader()
    for row, cells in numbered:
        text.write("\r\n" * (row - line))
        writer.writerow(cells)
        line = max(row, line) + 1 + sum(cell.count("\n") for cell in cells.values())
    writer.writerows(others)
    return Source(name, text.getvalue().encode())
