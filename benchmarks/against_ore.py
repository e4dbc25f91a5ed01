"""The whole --local command beside ORE's AMC engine on the same books, each on one core.

    python benchmarks/against_ore.py [linear|bermudan|to_an_error]

ORE bundles its own QuantLib, so it needs its own environment. ORE_PYTHON names it, if it is not this one:

    python -m venv .ore && .ore/bin/pip install open-source-risk-engine
"""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from measure import HERE, Timing, make_book, run_local, run_parts, show, timed

ERROR, ORE_REPLICATIONS, ORE_PATHS = 1e-3, 8, 1024
METHODS = {"linear": ("fdmc", "decomposition", "control_variate"), "bermudan": ("fdmc", "sgbm", "lsm")}
HEADER = ["book", "ours, s", "ORE's own time, s", "ratio", "ours, GiB", "ORE, GiB", "largest gap in a set's CVA"]


def run_ore(book: Path, *flags: object) -> tuple[Timing, float]:
    """On the first core, since ours are on the last. With the time by its own timer."""
    python = os.environ.get("ORE_PYTHON", ".ore/bin/python")
    run = timed([python, HERE / "ore_peer.py", book, "--engine", "amc", *flags], book / "ore", core=min)
    return run, json.loads((run.out / "run.json").read_text())["ore_seconds"]


def side_by_side(scratch: Path, mix: str, *larger: Path) -> tuple[list[object], list[Timing]]:
    """A shared host's speed drifts, so ours are repeated for as long as ORE runs, and their times are the means."""
    books = [make_book(scratch / mix, mix=mix), *larger]
    rounds = [[run_local(book, 1) for book in books]]  # which compiles the kernels, and is not counted
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_ore, books[0])
        while not running.done():
            rounds.append([run_local(book, 1) for book in books])
    (ore, seconds), by_book = running.result(), zip(*rounds[1:], strict=True)
    ours, *others = (replace(own[-1], seconds=fmean(each.seconds for each in own)) for own in by_book)
    theirs = {row["netting_set"]: float(row["cva"]) for row in ore.table("xva")}
    gap = max(abs(float(row["cva"]) / theirs[row["netting_set"]] - 1.0) for row in ours.table("xva"))
    row = [f"1,000 {mix}", ours.seconds, seconds, seconds / ours.seconds, ours.peak_gib, ore.peak_gib, f"{gap:.1%}"]
    return row, others


def linear(scratch: Path) -> None:
    """ORE values each trade by itself, so its time for 10,000 is taken as ten times that for 1,000."""
    row, (large,) = side_by_side(scratch, "linear", make_book(scratch / "large", trades=10_000))
    scaled = 10 * row[2]
    show(
        HEADER,
        [
            row,
            ["10,000 linear", large.seconds, f"{scaled:,.0f}, scaled", scaled / large.seconds, large.peak_gib, "", ""],
        ],
    )


def bermudan(scratch: Path) -> None:
    show(HEADER, [side_by_side(scratch, "bermudan")[0]])


def to_an_error(scratch: Path) -> None:
    """Our paths double until the stated error is met. ORE's time is scaled as if its error fell as 1 / paths, the
    most that Sobol points can give, and so is a lower bound."""
    rows = []
    for mix, methods in METHODS.items():
        terms = {"mix": mix, "trades": 40, "sets": 1}
        for method in methods:
            for paths in (2**power for power in range(11, 21)):
                run = run_local(make_book(scratch / f"{mix}-{method}", **terms, method=method, paths=paths), 1)
                (own,) = run.table("xva")
                error = (float(own["cva_se"] or 0.0) + float(own.get("cva_truncation") or 0.0)) / float(own["cva"])
                if error <= ERROR:
                    break
            rows.append([mix, method, f"{paths:,}", f"{float(own['cva']):,.0f}", f"{error:.3%}", run.seconds])
        ore, seconds = run_ore(make_book(scratch / mix, **terms, paths=ORE_PATHS), "--replications", ORE_REPLICATIONS)
        cva, spread = (float(ore.table("xva")[0][name]) for name in ("cva", "cva_se"))
        least = f"{seconds:.0f}, and at least {seconds * spread / cva / ERROR:.0f} for {ERROR:.1%}"
        rows.append(
            [mix, "ORE's AMC", f"{ORE_REPLICATIONS * ORE_PATHS:,}", f"{cva:,.0f}", f"{spread / cva:.3%}", least]
        )
    show(["40 trades", "method", "paths", "CVA", "its error", "s"], rows)


if __name__ == "__main__":
    run_parts(linear, bermudan, to_an_error)
