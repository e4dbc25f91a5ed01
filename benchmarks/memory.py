#!/usr/bin/env python3
"""The estimate of a run's memory beside its measured peak, for jobs of different shapes: memory.py [FOLDER]

A FOLDER keeps the jobs, and the peaks so that they are measured once.
"""

import csv
import sys
import tempfile
from pathlib import Path

from make_book import write_table
from measure import COMMAND, HERE, make_book, show, timed

WORKERS = 2
# The options of make_book.py, the dates, the number of scenarios beside the base, and any terms of all sets.
BOOKS = {
    "a million paths": ({"trades": 10, "sets": 1, "paths": 2**20}, "4x3M", 0),
    "524,288 paths, 1,000 trades": ({"trades": 1000, "sets": 1, "paths": 2**19}, "11x3M", 0),
    "262,144 paths, 20 sets, 200 dates": ({"trades": 40, "sets": 20, "paths": 2**18, "mix": "rates"}, "200x1M", 0),
    "3,000 dates, 200 sets": ({"trades": 200, "sets": 200, "paths": 64, "mix": "rates"}, "3000x2D", 0),
    "10,000 sets": ({"trades": 10000, "sets": 10000, "paths": 64, "mix": "rates"}, "80x3M", 0),
    "100 scenarios, 300 sets": ({"trades": 300, "sets": 300, "paths": 32, "mix": "rates"}, "80x3M", 99),
    "100,000 trades": ({"trades": 100000, "sets": 10, "paths": 64}, "20x1Y", 0),
    "100 Bermudan swaptions": ({"trades": 1000, "sets": 10, "paths": 2048, "mix": "bermudan"}, "80x3M", 0),
    "1,000 sets of one counterparty, 400 dates": (
        {"trades": 1000, "sets": 1000, "paths": 64},
        "400x2W",
        0,
        {"counterparty": "C0"},
    ),
    "1,000 margined sets": ({"trades": 1000, "sets": 1000, "paths": 256}, "200x1M", 0, {"csa": "bilateral"}),
    "5,000 trades without netting": ({"trades": 5000, "sets": 1, "paths": 65536}, "2x3M", 0, {"netting": "false"}),
}
EXAMPLES = ("quickstart", "collateral", "decomposition", "market-model")


def book(
    folder: Path, options: dict[str, object], dates: str, scenarios: int, terms: dict[str, str] | None = None
) -> Path:
    job = make_book(folder, **options) / "job.toml"
    shifts = (f'[scenario.s{n}]\nshifts = [{{ kind = "zero", add = {n + 1}e-5 }}]\n' for n in range(scenarios))
    job.write_text(job.read_text().replace("80x3M", dates) + "".join(shifts))
    with (folder / "netting_sets.csv").open(newline="") as file:
        sets = [row | (terms or {}) for row in csv.DictReader(file)]
    write_table(folder / "netting_sets.csv", sets)
    return folder


def main(folder: Path) -> None:
    jobs = {name: book(folder / f"book{n}", *shape) for n, (name, shape) in enumerate(BOOKS.items())}
    jobs |= {f"`{name}`": HERE.parent / "examples" / name for name in EXAMPLES}
    peaks = {name: folder / f"{job.name}.peak" for name, job in jobs.items()}
    for name, job in jobs.items():
        if not peaks[name].exists():
            run = timed([COMMAND, "run", job, "--local", "--workers", WORKERS], folder / "out", one_core=False)
            peaks[name].write_text(str(run.peak_gib))

    # Only now, since a child's peak starts from the size of its parent.
    import grid
    from grid.running.memory_need import MemoryNeed

    rows = []
    for name, job in jobs.items():
        estimate = MemoryNeed.of(grid.load_job(job), WORKERS, None).threads.total() / 2**30
        rows.append((name, estimate, peak := float(peaks[name].read_text()), estimate / peak))
    show(["job", "estimate, GiB", "peak, GiB", "ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
