"""From two results folders to an explanation."""

import os
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from grid.explaining import steps
from grid.explaining.folder import MARK, check_folder, write_folder
from grid.explaining.revaluing import Revaluer
from grid.explaining.route import Route, first_state
from grid.explaining.side import Side, check_comparable
from grid.explaining.tables import ROUNDING, quotes_table, trades_table, waterfalls
from grid.explaining.walk import Walk
from grid.faults import some
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.running.executor import Executor, ThreadExecutor
from grid.running.run import Progress

MOST_NAMES = 4


def explain(
    old: str | os.PathLike[str],
    new: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    names: int = MOST_NAMES,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The change in value and CVA between two stored results, as a waterfall of its causes.

    Args:
        old, new: folders that runs wrote. They are only read.
        out: a folder to write the tables and the report to: new, empty, or of an earlier explanation.
        names: a kind of quote has a step for each currency or pair if at most this many have moved. Each costs a run.
        workers: threads; by default one for each core.
        progress: called with a rough fraction done and the name of the step.
    """
    if names < 1:
        raise ValueError(f"names must be at least 1, got {names}")
    folder = None if out is None else Path(out)
    return explain_on(ThreadExecutor(workers), Path(old), Path(new), folder, progress or (lambda *_: None), names)


def explain_on(
    executor: Executor, earlier: Path, later: Path, out: Path | None, progress: Progress, names: int = MOST_NAMES
) -> Result:
    started, old, new = time.perf_counter(), Side.open(earlier), Side.open(later)
    check_comparable(old, new)
    if out is not None:
        check_folder(out)
    sets = pd.Index(sorted(old.state.sets.keys() | new.state.sets.keys()), dtype="str")
    revaluer = Revaluer(list(sets), executor)
    walk = Walk(first_state(old.state, new.state), revaluer, progress)
    (route := Route(old, new, walk)).follow(names)
    tables = waterfalls(old, new, sets, walk.finish(), revaluer.is_sampled)
    tables |= {
        "changed_trades": trades_table(old, new, route.trades),
        "changed_quotes": quotes_table(old, new),
        "cash_flows": revaluer.paid,
    }
    record = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "version": version(PRODUCT),
        "as_of": new.result.record["as_of"],
        "base_currency": new.result.record["base_currency"],
        "view": new.result.record.get("view", "own"),
        MARK: {"old": _described(old), "new": _described(new), "runs": revaluer.runs},
        "warnings": _warnings(old, new, tables["waterfall"]) + walk.warnings,
        "seconds": {"explain": round(time.perf_counter() - started, 3)},
        "tables": list(tables),
    }
    explanation = Result(tables, record, {})
    if out is not None:
        write_folder(explanation, out)
    return explanation


def _described(side: Side) -> dict[str, Any]:
    record = side.result.record
    kept = {key: record[key] for key in ("as_of", "version", "paths", "seed", "input_sha256")}
    return kept | {"complete": record.get("complete", True), "sensitivities": record.get("sensitivities")}


def _warnings(old: Side, new: Side, waterfall: pd.DataFrame) -> list[str]:
    found = [
        f"The {name} result is incomplete. What it withheld counts as 0 in it, and the step 'withheld' has the gap."
        for name, side in (("old", old), ("new", new))
        if not side.result.record.get("complete", True)
    ]
    size = waterfall["total"].abs().groupby([waterfall["netting_set"], waterfall["measure"]]).transform("max")
    left = waterfall[(waterfall["step"] == steps.REMAINDER) & ~(waterfall["change"].abs() <= ROUNDING * size + 1e-4)]
    if len(left):
        found.append(
            f"Run again, the inputs do not give quite the stored figures of netting set "
            f"{some(left['netting_set'].unique())}, as when another release or machine made them. "
            "The difference is the remainder."
        )
    return found
