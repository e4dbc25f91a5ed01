"""How time and memory grow with the job, and what a second worker, the cluster and start-up cost.

python benchmarks/scaling.py [growth|workers|start_up]
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from measure import COMMAND, ENVIRONMENT, HERE, Timing, make_book, run_local, run_parts, show, timed

QUICKSTART = HERE.parent / "examples" / "quickstart"
BASE = {"trades": 10_000, "sets": 100, "paths": 2048, "dates": 80, "scenarios": 1}
COMPUTING = ("plan", "calibrate", "solve", "simulate", "aggregate")


def growth(scratch: Path) -> None:
    """Start-up is the whole command on ten trades, and is taken off both sides of each ratio."""
    idle = run_local(make_book(scratch / "idle", trades=10, sets=1, paths=32, dates=2))
    runs = {"the base": run_local(make_book(scratch / "base", **BASE))}
    for name, size in BASE.items():
        runs[f"{10 * size:,} {name}"] = run_local(make_book(scratch / name, **BASE | {name: 10 * size}), 1)
    seconds, gib = runs["the base"].seconds - idle.seconds, runs["the base"].peak_gib - idle.peak_gib
    show(
        ["job", "command, s", "peak, GiB", "time over the base's", "memory over the base's"],
        [
            [
                name,
                run.seconds,
                run.peak_gib,
                (run.seconds - idle.seconds) / seconds,
                (run.peak_gib - idle.peak_gib) / gib,
            ]
            for name, run in runs.items()
        ],
    )


def workers(scratch: Path) -> None:
    """Computing leaves out start-up, loading and publishing, but not what is left of the actors' warm-up."""
    book = make_book(scratch / "book", trades=25_000, sets=250, paths=2048, scenarios=32)

    def run(out: str, *flags: object) -> Timing:
        return timed([COMMAND, "run", book, *flags], scratch / out, one_core=False)

    timed([COMMAND, "run", make_book(scratch / "small", trades=10)], scratch / "warm", one_core=False)
    runs = {f"Ray, {count}": run(f"ray{count}", "--workers", count) for count in (1, 2)}
    runs["--local, 2"] = run("local", "--local", "--workers", 2)
    one = runs["Ray, 1"].stage_seconds(*COMPUTING)
    show(
        ["run, workers", "command, s", "computing, s", "speed against one Ray worker"],
        [[name, each.seconds, spent := each.stage_seconds(*COMPUTING), one / spent] for name, each in runs.items()],
    )


def start_up(scratch: Path) -> None:
    """A new cache folder and home make the first run a machine's first."""

    def seconds(command: Sequence[object]) -> float:
        started = time.perf_counter()
        subprocess.run([*map(str, command)], check=True, capture_output=True, env=ENVIRONMENT)
        return time.perf_counter() - started

    commands = {
        "import pandas": [sys.executable, "-c", "import pandas"],
        "--help": [COMMAND, "--help"],
        "check on the quickstart": [COMMAND, "check", QUICKSTART],
    }
    rounds = [[seconds(each) for each in commands.values()] for _ in range(7)]
    medians = [statistics.median(each) for each in zip(*rounds, strict=True)]
    show(["command", "s", "over pandas"], [[n, s, s / medians[0]] for n, s in zip(commands, medians, strict=True)])
    fresh = {"NUMBA_CACHE_DIR": str(scratch / "kernels"), "EXPOSURE_GRID_HOME": str(scratch / "home")}
    first, later, local = (
        timed([COMMAND, "run", QUICKSTART, *flags], scratch / "out", one_core=False, env=fresh).seconds
        for flags in ([], [], ["--local"])
    )
    show(
        ["quickstart", "seconds", "more than the row above"],
        [
            ["--local", local, ""],
            ["Ray and Prefect", later, later - local],
            ["the very first run", first, first - later],
        ],
    )


if __name__ == "__main__":
    run_parts(growth, workers, start_up)
