"""A bank's book through the embedded cluster, and how many workers one driver can feed.

python benchmarks/bank.py [million|driver]

Opening the report needs Chromium on PATH.
"""

import os
import shutil
import time
from collections import Counter
from collections.abc import Iterable
from itertools import chain, cycle, islice
from pathlib import Path

from measure import COMMAND, HERE, first_of, make_book, run_parts, show, with_memory
from playwright.sync_api import sync_playwright

import grid
from cluster.session import RaySession
from grid.results.store import publish
from grid.running.executor import Call, Executor, Stream
from grid.running.plan import make_plan
from grid.running.run import Run
from grid.running.warmup import load_kernels

_SCENARIOS = 25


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


class _Replaying:
    """A pool whose workers compute each group once, and then answer at once with that outcome.

    The driver then sends, receives and adds up all that it would, at the pace that many workers would set.
    """

    def __init__(self, pool: Executor, groups: int) -> None:
        self._pool, self._groups = pool, groups
        self.seconds, self.units = Counter[str](), 0

    def __getattr__(self, name: str) -> object:
        return getattr(self._pool, name)

    def stream(self, calls: Iterable[Call], ahead: int) -> Stream:
        pool, calls, began = self._pool, iter(calls), time.thread_time()
        real = list(islice(calls, self._groups))
        self.seconds["sending"], began = (time.thread_time() - began) / len(real), time.perf_counter()
        computed = pool.run(real, lambda: None)
        self.seconds["computing"] = pool.workers * (time.perf_counter() - began) / len(real)
        outcomes = cycle([pool.share(pool.fetch(handle)) for (handle,) in computed])
        replayed = (Call(first_of, (next(outcomes), *each.args)) for each in chain(real, calls))
        began = time.process_time()
        for outputs in pool.stream(replayed, ahead):
            away = time.thread_time()
            yield outputs
            self.seconds["taking in"] += time.thread_time() - away
            self.seconds["both"], self.units = time.process_time() - began, self.units + 1


def driver(scratch: Path) -> None:
    """On a fifth of the million, in groups of the same size. The driver has a core to itself, as on a cluster.

    Feeding is all the processor time of all its threads, less that of taking in the rows.
    """
    job = grid.load_job(make_book(scratch, trades=200_000, sets=2_000, paths=2048, scenarios=_SCENARIOS))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))  # for workers
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, cores[1:])  # which Ray's processes inherit
    with RaySession(workers=1) as session:
        os.sched_setaffinity(0, cores[:1])
        run = Run(job, pool := _Replaying(session.open_pool(load_kernels), len(make_plan(job, None).groups)), out=None)
        for stage in run.stages():
            began = time.perf_counter()
            stage.execute()
        assembling = time.perf_counter() - began
    worker, both, rows = pool.seconds["computing"], *(pool.seconds[name] / pool.units for name in ("both", "taking in"))
    slices, sending = len(run.plan.blocks) * len(run.plan.buckets), pool.seconds["sending"]
    print(f"A unit has {slices} slices and takes a worker {worker:.1f} s; its group is sent in {sending:.2f} s.")
    show(
        ["the driver", "ms a unit", "ms a slice", "workers that it keeps up with"],
        [
            [name, 1e3 * each, 1e3 * each / slices, f"{worker / each:,.0f}"]
            for name, each in (("feeding", both - rows), ("and taking in the rows", both))
        ],
    )
    millions, rows = _SCENARIOS * len(job.book.ids) / 1e6, []
    for count in (1, 2):
        os.sched_setaffinity(0, cores[:count])
        began = time.perf_counter()
        publish(run.result, out := scratch / "out")
        rows.append([count, (assembling + time.perf_counter() - began) / millions])
        gib = sum(path.stat().st_size for path in out.iterdir()) / 2**30 / millions
        shutil.rmtree(out)
    show(["cores", "s to publish a scenario of the million", "GiB of it"], [[*row, gib] for row in rows])


if __name__ == "__main__":
    run_parts(million, driver)
