"""What margining costs beside the unmargined run, and a one-trade what-if beside the full run.

Times are of `grid.run` and `grid.what_if` in this process, on one core, with the files read and written.
"""

import csv
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from measure import make_book, show

import grid

AGREEMENT = {
    "csa": "bilateral",
    "threshold": 1e6,
    "own_threshold": 1e6,
    "minimum_transfer": 1e5,
    "margin_period": "10BD",
}
NEW_TRADE = """trade_id,netting_set,type,position,notional,start,end,rate,index
NEW,N0,swap,pay,25000000,2026-12-22,2036-12-22,0.026,EURIBOR6M
"""


def medians(*actions: Callable[[], object], repeats: int = 3) -> list[float]:
    """In turns, so that a slow minute of the host falls on all. A first round loads the kernels."""
    seconds: list[list[float]] = [[] for _ in actions]
    for _ in range(repeats + 1):
        for action, own in zip(actions, seconds, strict=True):
            started = time.perf_counter()
            action()
            own.append(time.perf_counter() - started)
    return [statistics.median(own[1:]) for own in seconds]


def with_terms(job: Path, name: str, terms: Mapping[str, object]) -> Path:
    folder = shutil.copytree(job, job.with_name(f"{job.name}-{name}"))
    with (
        (job / "netting_sets.csv").open(newline="") as source,
        (folder / "netting_sets.csv").open("w", newline="") as file,
    ):
        rows = [row | dict(terms) for row in csv.DictReader(source)]
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return folder


def full_run(job: Path) -> Callable[[], object]:
    return partial(grid.run, job, job.with_name(f"{job.name}-out"), workers=1)


def margining(scratch: Path) -> None:
    rows = []
    for mix, trades, sets in (("linear", 1000, 10), ("linear", 10000, 100), ("bermudan", 1000, 10)):
        job = make_book(scratch / f"{mix}{trades}", mix=mix, trades=trades, sets=sets)
        margined, dynamic = (
            with_terms(job, "vm", AGREEMENT),
            with_terms(job, "im", AGREEMENT | {"dynamic_margin": "both"}),
        )
        plain, *others = medians(*map(full_run, (job, margined, dynamic)))
        rows.append([f"{trades:,} {mix}", sets, plain, *(x for each in others for x in (each, each / plain))])
    show(["book", "sets", "unmargined, s", "margined, s", "ratio", "with dynamic initial margin, s", "ratio"], rows)


def what_if(scratch: Path) -> None:
    rows, new = [], scratch / "new.csv"
    new.write_text(NEW_TRADE)
    for sets in (10, 100, 1000):
        job = make_book(scratch / f"sets{sets}", trades=10000, sets=sets)
        full, change = medians(full_run(job), partial(grid.what_if, job.with_name(f"{job.name}-out"), new, workers=1))
        rows.append([sets, full, change, change / full])
    show(["sets of 10,000 trades", "full run, s", "what-if, s", "ratio"], rows)


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        margining(Path(folder))
        what_if(Path(folder))
