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
DYNAMIC = AGREEMENT | {"dynamic_margin": "both"}
NEW_TRADE = """trade_id,netting_set,type,position,notional,start,end,rate,index
NEW,N0,swap,pay,25000000,2026-12-22,2036-12-22,0.026,EURIBOR6M
"""


def medians(*actions: Callable[[], object], repeats: int = 3) -> list[float]:
    """In turns, so that a slow minute of the host falls on all. The median also passes over the loading of kernels."""
    seconds: list[list[float]] = [[] for _ in actions]
    for _ in range(repeats):
        for action, own in zip(actions, seconds, strict=True):
            started = time.perf_counter()
            action()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in seconds]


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
    for mix, terms in (("linear", {"vm": AGREEMENT, "im": DYNAMIC}), ("bermudan", {"vm": AGREEMENT})):
        job = make_book(scratch / mix, mix=mix)
        plain, *others = medians(full_run(job), *(full_run(with_terms(job, *each)) for each in terms.items()))
        rows += [[mix, name, plain, each, each / plain] for name, each in zip(terms, others, strict=True)]
    show(["1,000 trades in 10 sets", "margin", "unmargined, s", "margined, s", "ratio"], rows)


def what_if(scratch: Path) -> None:
    rows, new = [], scratch / "new.csv"
    new.write_text(NEW_TRADE)
    for sets, repeats in ((10, 3), (100, 3), (1000, 1)):
        job = make_book(scratch / f"sets{sets}", trades=10000, sets=sets)
        change = partial(grid.what_if, job.with_name(f"{job.name}-out"), new, workers=1)
        whole, part = medians(full_run(job), change, repeats=repeats)
        rows.append([sets, whole, part, part / whole])
    show(["sets of 10,000 trades", "full run, s", "what-if, s", "ratio"], rows)


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        margining(Path(folder))
        what_if(Path(folder))
