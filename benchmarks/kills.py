"""Twenty kills at seeded random points of a run on three nodes. Each must end in the tables of an undisturbed run."""

import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from random import Random
from statistics import median

from measure import HERE, show

import grid

sys.path.insert(0, str(HERE.parent))  # the tests do one kill of each kind

from tests.flows.support import tables
from tests.service.kills import VICTIMS, killed_run, write_long_job
from tests.service.support import Served, ThreeNodes, environment

KILLS, SEED = 20, 2026


def main(folder: Path) -> None:
    job, random, trials = write_long_job(folder / "job"), Random(SEED), defaultdict(list)
    grid.run(job, folder / "undisturbed")
    with ThreeNodes(environment(folder)) as cluster, Served(cluster.env) as served:
        for number, victim in enumerate(random.sample(VICTIMS * (KILLS // len(VICTIMS)), KILLS)):
            started = time.perf_counter()
            found, said = killed_run(victim, random, served, cluster, job, folder / f"out{number}")
            is_same = found == tables(folder / "undisturbed")
            trials[victim].append((is_same, "Resuming from" in said, time.perf_counter() - started))
    rows = []
    for victim in VICTIMS:
        same, resumed, seconds = zip(*trials[victim], strict=True)
        rows.append([victim, len(same), sum(same), sum(resumed), median(seconds)])
    show(["killed", "times", "byte-identical", "resumed from a checkpoint", "median seconds, restarts included"], rows)
    if any(row[1] != row[2] for row in rows):
        raise SystemExit("A kill changed the tables.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
