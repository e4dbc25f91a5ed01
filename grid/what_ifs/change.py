"""The rows of the counterparties that a what-if touches, before and after it."""

import csv
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from grid.faults import Findings, suggest
from grid.inputs.netting_sets import netting_set_columns
from grid.inputs.source import Source
from grid.inputs.table import Cells, Table
from grid.inputs.trades import trade_columns
from grid.what_ifs.stored_run import StoredRun

Rows = list[tuple[int, Cells]]
Sources = dict[str, Source]  # by table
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
        """A row of `sets` takes the place of the stored one of the same name. Raises the faults so far."""
        sources, columns = stored.reading.sources, {"trades": trade_columns(), "netting_sets": netting_set_columns({})}
        old_trades, old_sets = (_rows(sources[table], own, Findings()) for table, own in columns.items())
        new_trades, new_sets = (
            _rows(trades, columns["trades"], findings),
            _rows(sets, columns["netting_sets"], findings),
        )
        set_of, removed = (
            {c.get("trade_id", ""): c.get("netting_set", "") for _, c in old_trades},
            dict.fromkeys(remove),
        )
        for name in [name for name in removed if name not in set_of]:
            fix = suggest(name, set_of if len(findings.faults) < 5 else (), "name a trade_id of the stored run")
            findings.fault("trades.csv", None, f"there is no trade {name!r} to remove", fix)
        owner = {c.get("netting_set", ""): c.get("counterparty", "") for _, c in old_sets}
        new_owner = owner | {c.get("netting_set", ""): c.get("counterparty", "") for _, c in new_sets}
        for row, cells in new_trades:
            assert trades
            if (name := cells.get("trade_id", "")) in set_of and name not in removed:
                fix = "give it a new id, or remove the stored trade to replace it"
                findings.fault(trades.name, row, f"trade_id {name!r} is already in the stored run", fix)
            if (name := cells.get("netting_set", "")) not in new_owner:
                fix = suggest(
                    name, new_owner if len(findings.faults) < 20 else (), "add it to the what-if's netting sets"
                )
                findings.fault(trades.name, row, f"netting set {name!r} is not known", fix)
        touched = {c.get("netting_set", "") for _, c in (*new_trades, *new_sets)} | {set_of.get(n, "") for n in removed}
        names = {each[name] for each in (owner, new_owner) for name in touched if name in each}
        for name in sorted(names & stored.withheld - {""}):
            findings.fault(
                "netting_sets.csv", None, f"the stored run withheld {name!r}", "mend its faults and run again"
            )
        if findings.faults:
            raise findings.error()

        kept_sets = [c for _, c in old_sets if c.get("counterparty") in names]
        kept = [c for _, c in old_trades if owner.get(c.get("netting_set", "")) in names]
        limits = [c for _, c in _rows(sources.get("limits"), _LIMIT_COLUMNS, Findings()) if c["counterparty"] in names]
        shared = {"limits": _source("limits.csv", [], limits)} if limits else {}
        before = {"trades": _source("trades.csv", [], kept), "netting_sets": _source("netting_sets.csv", [], kept_sets)}
        replaced = {c.get("netting_set") for _, c in new_sets}
        left = [c for c in kept if c["trade_id"] not in removed]
        after = {
            "trades": _source(trades.name if trades else "trades.csv", new_trades, left),
            "netting_sets": _source(
                sets.name if sets else "netting_sets.csv",
                new_sets,
                [c for c in kept_sets if c["netting_set"] not in replaced],
            ),
        }
        added = [c.get("trade_id", "") for _, c in new_trades]
        return Change(
            added,
            [*removed],
            sorted(touched),
            before | shared if kept else None,
            after | shared if left or added else None,
        )


def _rows(source: Source | None, columns: Collection[str], findings: Findings) -> Rows:
    if (table := Table.open(source, (), columns, findings)) is None:
        return []
    if not (rows := list(table)) and not table.cut_short:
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
