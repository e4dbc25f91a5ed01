"""Time and memory against the number of trades, and what the embedded cluster and a first run add."""

import tempfile
from pathlib import Path

from measure import COMMAND, HERE, make_book, run_local, show, timed


def trades(scratch: Path) -> None:
    books = [(1000, 10, 3), (10_000, 10, 3), (100_000, 10, 1), (100_000, 1000, 1)]
    runs = [run_local(make_book(scratch / f"{n}-{sets}", trades=n, sets=sets), repeats) for n, sets, repeats in books]
    first = runs[0].stage_seconds("simulate")
    show(
        ["trades", "sets", "command, s", "load, s", "solve, s", "simulate, s", "simulate against the first", "GiB"],
        [
            [
                n,
                sets,
                run.seconds,
                *map(run.stage_seconds, ("load", "solve", "simulate")),
                run.stage_seconds("simulate") / first,
                run.peak_gib,
            ]
            for (n, sets, _), run in zip(books, runs, strict=True)
        ],
    )


def start_up(scratch: Path) -> None:
    """On all cores. A new cache folder and home make the first run a machine's first."""
    fresh = {"NUMBA_CACHE_DIR": str(scratch / "kernels"), "EXPOSURE_GRID_HOME": str(scratch / "home")}
    command = [COMMAND, "run", HERE.parent / "examples" / "quickstart"]
    first, later, local = (
        timed([*command, *flags], scratch / "out", one_core=False, env=fresh).seconds for flags in ([], [], ["--local"])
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
    with tempfile.TemporaryDirectory() as folder:
        trades(Path(folder))
        start_up(Path(folder))
