"""Runs the counterparties that a what-if touches, with and without it."""

import os
import time
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from grid.faults import Findings, some
from grid.inputs.source import Source
from grid.inputs.table_files import TableFiles
from grid.job import Job
from grid.resolving.earlier import MARK
from grid.results.method_warnings import method_warnings
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.results.store import check_destination, publish
from grid.results.tables import valuations_table
from grid.results.totals import ScenarioTotals
from grid.running.executor import ThreadExecutor
from grid.running.run import Run
from grid.what_ifs.change import Change
from grid.what_ifs.stored_run import StoredRun
from grid.what_ifs.tables import change_tables, of_sets

if TYPE_CHECKING:
    from pandas import DataFrame

_ROUNDING = 1e-7  # of a stored figure, when it is worked out again among fewer trades
_OF_THE_PART_ALONE = ("is not used", " is 0, because no ", "has no effect", "have no effect")


def what_if(
    results: str | os.PathLike[str],
    trades: "str | os.PathLike[str] | DataFrame | None" = None,
    *,
    remove: Sequence[str] = (),
    netting_sets: "str | os.PathLike[str] | DataFrame | None" = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
) -> Result:
    """The change in a stored run's figures, on its paths and its calibration.

    Args:
        results: the folder that a run wrote. It is only read.
        trades: trades to add.
        remove: ids of trades to remove. One that is also in `trades` is replaced.
        netting_sets: new netting sets, or new terms for stored ones.
        out: a folder to write the tables to: new, empty, or of an earlier what-if.
        workers: threads; by default one for each core.
    """
    started, findings, folder = time.perf_counter(), Findings(), None if out is None else Path(out)
    stored, remove = StoredRun.open(Path(results)), [remove] if isinstance(remove, str) else remove
    if trades is None and netting_sets is None and not remove:
        findings.fault(str(results), None, "the what-if changes nothing", "give trades to add or remove")
    if folder is not None:
        check_destination(folder, is_what_if=True)
    files = TableFiles(stored.reading.readable, findings)
    added, sets = _source("trades", trades, files), _source("netting_sets", netting_sets, files)
    change = Change.of(stored, added, remove, sets, findings)
    if not (sources := change.after or change.before):
        findings.fault(str(results), None, f"netting set {some(change.sets)} has no trades", "add some")
        raise findings.error()
    job = stored.part(sources, change.before if change.after else None)
    run = Run(job, ThreadExecutor(workers), out=None)
    for stage in takewhile(lambda stage: stage.kind != "publish", run.stages()):
        stage.execute()
    whole = change_tables(job, run.totals, is_all_earlier=not change.after)
    tables = {name: of_sets(table, change.sets) for name, table in whole.items()}
    valuations = valuations_table(job, run.totals)
    tables["valuations"] = valuations[valuations["trade_id"].isin(change.added)].reset_index(drop=True)
    kept = ("as_of", "base_currency", "paths", "seed", "pfe_quantile", "pfe_measure", "measures", "view")
    record = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "version": version(PRODUCT),
        **{key: stored.result.record[key] for key in kept},
        "what_if": {"added": change.added, "removed": change.removed, "netting_sets": change.sets},
        "warnings": findings.warnings + _warnings(stored, job, run.totals, whole, change.sets),
        "seconds": {"what_if": round(time.perf_counter() - started, 3)},
        "tables": list(tables),
    }
    result = Result(tables, record, {})
    if folder is not None:
        publish(result, folder)
    return result


def _source(table: str, given: "str | os.PathLike[str] | DataFrame | None", files: TableFiles) -> Source | None:
    if isinstance(given, str | os.PathLike):
        return files.from_file(table, Path(given), os.fspath(given), "check its name")
    return None if given is None else files.from_frame(table, given)


def _warnings(
    stored: StoredRun,
    job: Job,
    totals: Sequence[ScenarioTotals],
    tables: Mapping[str, "DataFrame"],
    sets: Sequence[str],
) -> list[str]:
    """Those that the stored run did not have."""
    new = [each for each in job.warnings + method_warnings(job, totals) if each not in stored.result.warnings]
    found = [each.replace(MARK, " (before)") for each in new if not any(own in each for own in _OF_THE_PART_ALONE)]
    if "limits" in tables and len(over := tables["limits"].query("status_after == 'breach'")):
        found.append(f"PFE after the change is above the limit of {some(over['counterparty'].unique())}.")
    held = {*job.book.netting_sets}
    if idle := [s.name for s in job.netting_sets if s.name in sets and held.isdisjoint((s.name, s.name + MARK))]:
        found.append(f"There is no trade in netting set {some(idle)}, so its terms change nothing.")
    if not stored.result.record["complete"]:
        found.append("The stored run is incomplete: see its quarantine table.")
    keys = ["scenario", "netting_set"]  # and no column that the user has named
    both = tables["xva"].merge(stored.result.tables["xva"][[*keys, "cva", "peak_pfe"]], on=keys)
    again = [(both[both["measure"] == name], name) for name in ("cva", "peak_pfe")]
    if not all(np.allclose(rows["before"], rows[name], _ROUNDING, 1e-6) for rows, name in again):
        found.append(
            "The figures before the change differ a little from the stored ones, as they do when a change needs other "
            "dates or factors. Before and after are on the same paths."
        )
    return found
