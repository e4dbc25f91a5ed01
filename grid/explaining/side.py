"""One of the two results: its stored figures, and the inputs that gave them."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from grid.conventions.days import to_day
from grid.explaining.quote_groups import grouped
from grid.explaining.state import State
from grid.faults import Fault, Findings, InputError
from grid.frame import Frame
from grid.inputs.columns import table_columns
from grid.inputs.fixings import read_fixings
from grid.inputs.quotes import read_quotes
from grid.inputs.reading import Reading
from grid.inputs.settings import BASE_SCENARIO, Settings
from grid.inputs.source import Source
from grid.inputs.table import Cells, Table
from grid.results.result import Result
from grid.results.store import open_tables

_TABLES = ("xva", "book_xva", "valuations", "quarantine", "sensitivities", "gammas")
_AGAIN = "run the job again, and name the folder that the run wrote"
# No value or CVA of the base scenario depends on these. Any other key is kept, so that a new one is not lost.
_WITHOUT_EFFECT = {
    "": (
        *("as_of", "on_error", "inputs", "format", "columns", "end_of_day"),
        *("scenario", "sensitivities", "capital", "real_world", "breaks"),
    ),
    "simulation": ("pfe_quantile", "tail_quantiles"),
    "solver": ("bounds",),
}


@dataclass(frozen=True)
class Side:
    folder: Path
    result: Result  # with few of its tables
    state: State  # of the trades and netting sets that were run
    withheld_trades: Collection[str]

    @staticmethod
    def open(folder: Path) -> "Side":
        result = open_tables(folder, _TABLES)
        _check_inputs(folder, result.record)
        reading = Reading.of(folder / "inputs", {}, None, None)
        if (settings := reading.settings) is None or reading.job_file.findings.faults:
            raise reading.job_file.findings.error()
        kept = result.record["input_sha256"]
        sources = {name: own for name, own in reading.sources.items() if getattr(settings.inputs, name) in kept}
        trades, sets = _rows(sources, "trades", "trade_id"), _rows(sources, "netting_sets", "netting_set")
        ids, names = set(result.tables["valuations"]["trade_id"]), set(result.tables["xva"]["netting_set"])
        # The findings were the run's. What is faulty here was passed over there too.
        indices, as_of = settings.indices(), to_day(settings.as_of)
        quotes = read_quotes(sources.get("market"), indices, as_of, Findings())
        fixings = read_fixings(sources.get("fixings"), indices, as_of, Findings(), settings.commodity)
        if not (quotes and ids <= trades.keys() and names <= sets.keys()):
            raise InputError([Fault(str(folder), None, "its inputs do not read as they did in the run", _AGAIN)])
        state = State(
            settings.as_of,
            _keys(reading.job_file.content, settings),
            folder / "inputs",
            {name: _terms(trades[name]) for name in sorted(ids)},
            {name: sets[name] for name in sorted(names)},
            grouped(quotes.quotes, indices),
            {(name, day): x for name, own in (fixings.by_name if fixings else {}).items() for day, x in own.items()},
            Frame(**result.record.get("frame", {})),
        )
        if "frame" not in result.record:
            state = replace(state, frame=state.load().frame)
        return Side(folder, result, state, trades.keys() - ids)

    def figures(self, table: str) -> pd.DataFrame:
        rows = self.result.tables[table]
        return rows[rows["scenario"] == BASE_SCENARIO]


def check_comparable(old: Side, new: Side) -> None:
    before, after, found = old.result.record, new.result.record, []
    if before["base_currency"] != after["base_currency"]:
        cause = f"it is in {after['base_currency']}, and {old.folder} in {before['base_currency']}"
        found.append((cause, "compare results in one base currency"))
    if before.get("view", "own") != after.get("view", "own"):
        found.append((f"it and {old.folder} are seen from opposite sides", "compare results with the same xva.view"))
    if new.state.as_of < old.state.as_of:
        cause = f"it is of {after['as_of']}, before {old.folder} of {before['as_of']}"
        found.append((cause, "name the earlier results first"))
    if old.state.sets.keys().isdisjoint(new.state.sets):
        found.append((f"it has no netting set in common with {old.folder}", "compare two results of one book"))
    if found:
        raise InputError(Fault(str(new.folder), None, cause, fix) for cause, fix in found)


def _check_inputs(folder: Path, record: Mapping[str, Any]) -> None:
    if "input_sha256" not in record:
        cause = "it holds no run, but a what-if or the like, which has no stored inputs"
        raise InputError([Fault(str(folder), None, cause, "name the folder that a run wrote")])
    findings = Findings()
    for name, digest in record["input_sha256"].items():
        path = folder / "inputs" / name
        source = Source.read(path, str(path), findings, _AGAIN)
        if source and hashlib.sha256(source.content).hexdigest() != digest:
            findings.fault(str(path), None, "it has changed since the run", _AGAIN)
    if findings.faults:
        raise findings.error()


def _rows(sources: Mapping[str, Source | None], table: str, key: str) -> dict[str, Cells]:
    opened = Table.open(sources.get(table), (), table_columns(table)[1], Findings())
    return {cells.get(key, ""): cells for _, cells in opened or ()}


def _terms(trade: Cells) -> Cells:
    """Without what changes no figure."""
    is_alive = trade.get("status", "").lower() == "alive"
    return {
        name: cell for name, cell in trade.items() if name != "reference_npv" and not (name == "status" and is_alive)
    }


def _keys(content: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    keys = {key: value for key, value in content.items() if key not in _WITHOUT_EFFECT[""]}
    for section in ("simulation", "solver"):
        keys[section] = getattr(settings, section).model_dump(exclude={*_WITHOUT_EFFECT[section]}, exclude_none=True)
    return keys | {"xva": settings.xva.model_dump() | {"measures": ["cva"]}}
