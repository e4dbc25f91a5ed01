"""How time and memory grow with the job, and what a second worker, the cluster and start-up cost.

python benchmarks/scaling.py [growth|workers|two_cores|start_up]
"""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import COMMAND, ENVIRONMENT, HERE, make_book, run_local, run_parts, show, timed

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

    def run(book: Path, *flags: object) -> tuple[float, float]:
        timing = timed([COMMAND, "run", book, "--workers", *flags], scratch / "out", one_core=False)
        return timing.seconds, timing.stage_seconds(*COMPUTING)

    shutil.copytree(QUICKSTART, options := scratch / "options")
    (options / "job.toml").write_text((QUICKSTART / "job.toml").read_text().replace("paths = 8192", "paths = 131072"))
    books = {
        "48 scenarios": make_book(scratch / "scenarios", trades=25_000, sets=250, paths=2048, scenarios=48),
        "65,536 paths": make_book(scratch / "paths", trades=10_000, sets=100, paths=65_536, dates=120),
        "options": options,
    }
    timed([COMMAND, "run", QUICKSTART], scratch / "warm", one_core=False)
    rows = []
    for name, book in books.items():
        one, two, local = (run(book, *flags) for flags in ([1], [2], [2, "--local"]))
        for what, a, b, c in zip(("command", "computing"), one, two, local, strict=True):
            rows.append([name, what, a, b, c, a / b, b / c])
    show(["book", "s of", "one Ray worker", "two", "--local, two threads", "one over two", "two over --local"], rows)


def two_cores(scratch: Path) -> None:
    """The most that a second worker could give on this host: two commands that share nothing, against one alone."""
    book = make_book(scratch / "book", trades=25_000, sets=250, paths=2048, scenarios=8)

    def seconds(core: Callable[[set[int]], int]) -> float:
        return timed([COMMAND, "run", book, "--local"], scratch / core.__name__, core=core).stage_seconds(*COMPUTING)

    with ThreadPoolExecutor(2) as pool:
        rounds = [(seconds(max), statistics.fmean(pool.map(seconds, (min, max)))) for _ in range(4)]
    alone, together = map(statistics.fmean, zip(*rounds, strict=True))
    show(["alone, s", "side by side, s", "two cores over one"], [[alone, together, 2.0 * alone / together]])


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
    run_parts(growth, workers, two_cores, start_up)
