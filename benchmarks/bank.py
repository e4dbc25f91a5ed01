"""A bank's book through the embedded cluster, and how many workers one driver can feed.

python benchmarks/bank.py [million|driver]

Opening the report needs Chromium on PATH.
"""

import shutil
import time
from pathlib import Path

from measure import COMMAND, make_book, run_parts, show, with_memory
from playwright.sync_api import sync_playwright

import grid
from cluster.session import RaySession
from grid.running.run import Run
from grid.running.warmup import load_kernels

_IDLE_SECONDS = 10.0


def million(scratch: Path) -> None:
    book = make_book(scratch / "book", trades=1_000_000, sets=10_000, paths=2048)
    run = with_memory([COMMAND, "run", book], scratch / "out")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page, errors, started = browser.new_page(offline=True), [], time.perf_counter()
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((report := run.out / "report.html").as_uri())
        page.wait_for_selector(".js-plotly-plot")
        opening = time.perf_counter() - started
    if errors:
        raise SystemExit(f"the report fails: {errors[0]}")
    load, simulate = run.stage_seconds("load"), run.stage_seconds("simulate")
    show(
        [
            "command, s",
            "load, s",
            "simulate, s",
            "start-up and publish, s",
            "all processes, GiB",
            "report, MiB",
            "opens in, s",
        ],
        [
            [
                run.seconds,
                load,
                simulate,
                run.seconds - load - simulate,
                run.peak_gib,
                report.stat().st_size / 2**20,
                opening,
            ]
        ],
    )


def driver(scratch: Path) -> None:
    """On groups of the million's size. Ray's threads use some time without any calls, which is taken off."""
    job, spent = grid.load_job(make_book(scratch, trades=50_000, sets=500, paths=2048, scenarios=12)), []
    with RaySession(workers=2) as session:
        run = Run(job, session.open_pool(load_kernels), out=None)
        for stage in run.stages():
            before = time.perf_counter(), time.process_time()
            stage.execute()
            spent += [(time.perf_counter() - before[0], time.process_time() - before[1])] * (stage.kind == "simulate")
        began = time.process_time()
        time.sleep(_IDLE_SECONDS)
        idle = (time.process_time() - began) / _IDLE_SECONDS
    units = (len(run.plan.groups) * len(job.scenarios)) * (len(spent) - 1) / len(spent)
    wall, own = (sum(each) / units for each in zip(*spent[1:], strict=True))
    slices, each = len(run.plan.blocks) * len(run.plan.buckets), own - idle * wall
    sending = (spent[0][1] - idle * spent[0][0] - each * units / (len(spent) - 1)) / len(run.plan.groups)
    show(
        [
            "a unit's slices",
            "a worker's s",
            "the driver's ms",
            "for each slice",
            "workers fed",
            "ms to send a group, once",
        ],
        [[slices, 2 * wall, 1e3 * each, 1e3 * each / slices, f"{2 * wall / each:,.0f}", 1e3 * sending]],
    )


if __name__ == "__main__":
    run_parts(million, driver)
