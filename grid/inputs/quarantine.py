"""`on_error = "quarantine"`: withholds each counterparty that has a faulty row, so that the others can run."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from grid.faults import Fault, Findings, InputError, some
from grid.inputs.columns import table_columns
from grid.inputs.source import Source
from grid.inputs.spelling import spelt
from grid.inputs.table import Table

_CREDIT_KINDS = ("hazard_rate", "survival", "cds_spread", "recovery")

Row = tuple[str, int]  # a table, and a row of it
Owner = tuple[str, str]  # a counterparty; or, where that is not known, a netting set


class Withheld(NamedTuple):
    counterparty: str  # empty for a netting set that netting_sets.csv does not give to one
    netting_set: str
    fault: str


class Quarantine:
    def __init__(self, sources: Mapping[str, Source | None], own_name: str | None) -> None:
        self.sources, self._own_name = dict(sources), own_name
        self._faults: dict[Owner, list[Fault]] = defaultdict(list)
        self._whole = dict(sources)
        self._misquoted: set[Owner] = set()  # the others' credit quotes stay, for proxies and scenarios

    def withhold(self, faults: Sequence[Fault]) -> None:
        """Raises all the faults so far if one of them belongs to no counterparty, or if no trade would be left."""
        tables = {source.name: table for table, source in self.sources.items() if source}
        owners = [self._owners.get((tables.get(fault.file, ""), fault.row or 0)) for fault in faults]
        earlier, count = [fault for own in self._faults.values() for fault in own], self._count()
        for fault, own in zip(faults, owners, strict=True):
            for owner in own or ():
                self._faults[owner].append(fault)
                self._misquoted |= {owner} if tables[fault.file] == "market" else set()
        rows = [
            row
            for row, own in self._owners.items()
            if not own.isdisjoint(self._misquoted if row[0] == "market" else self._faults)
        ]
        trades_left = {row for row in self._owners if row[0] == "trades"}.difference(rows)
        # A fault without an owner may follow from one that has, and go with it.
        if self._count() == count or not trades_left:
            raise InputError(dict.fromkeys([*earlier, *faults])) from None
        for table, source in self.sources.items():
            withheld = frozenset(number for own, number in rows if own == table)
            self.sources[table] = source and replace(source, withheld=withheld)

    @property
    def withheld(self) -> list[Withheld]:
        return [
            Withheld(counterparty, name, str(fault))
            for (counterparty, stray), faults in sorted(self._faults.items())
            for name in ([n for n, own in sorted(self._sets.items()) if (counterparty, "") in own] or [stray])
            for fault in faults
        ]

    def warnings(self) -> list[str]:
        if not self._faults:
            return []
        names = [counterparty or f"netting set {stray!r}" for counterparty, stray in sorted(self._faults)]
        found = [f"INCOMPLETE: the book's totals leave out {some(names, 1000)}. The quarantine table has the faults."]
        if any(not counterparty for counterparty, _ in self._faults):
            found.append("Trades without a known counterparty are withheld, so any counterparty may lack some.")
        return found

    def _count(self) -> int:
        return len(self._faults) + len(self._misquoted)

    def _rows(self, table: str) -> list[tuple[int, dict[str, str], bool]]:
        """Each with its cells, and whether those may stand under the wrong columns."""
        opened = Table.open(self._whole[table], (), table_columns(table)[1], Findings())
        return [(row, cells, row in opened.ragged) for row, cells in opened] if opened else []

    @cached_property
    def _sets(self) -> dict[str, set[Owner]]:
        owners = defaultdict(set)
        for _, cells, _ in self._rows("netting_sets"):
            name = cells.get("netting_set", "")
            owners[name].add((cells["counterparty"], "") if "counterparty" in cells else ("", name))
        return dict(owners)

    @cached_property
    def _owners(self) -> dict[Row, set[Owner]]:
        """A ragged row is nobody's: the file may have been cut short there, or have lost rows to an open quote."""
        owners: dict[Row, set[Owner]] = {}
        by_id: dict[object, set[Owner]] = defaultdict(set)  # either row of a repeated trade may be the wrong one
        for table in ("trades", "netting_sets"):
            for row, cells, is_ragged in self._rows(table):
                if not is_ragged:
                    name = cells.get("netting_set", "")
                    owners[table, row] = by_id[cells.get("trade_id", (table, row))]
                    owners[table, row].update(self._sets.get(name, {("", name)}))
        names = {owner[0] for own in self._sets.values() for owner in own} - {"", self._own_name}
        for row, cells, is_ragged in self._rows("market"):
            if (
                spelt(cells.get("kind", ""), _CREDIT_KINDS) in _CREDIT_KINDS
                and cells.get("name") in names
                and not is_ragged
            ):
                owners["market", row] = {(cells["name"], "")}
        return owners
