"""The warm service: the quickstart's time beside `--local`, and memory over twenty queued submissions."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from measure import HERE, show

sys.path.insert(0, str(HERE.parent))

from tests.service.support import Served, environment

QUICKSTART = HERE.parent / "examples" / "quickstart"


def latency(served: Served, folder: Path) -> None:
    def submitted() -> None:
        served.ask("results", served.ask("submit", QUICKSTART, "--wait")["id"], "--out", folder / "served")

    def local() -> None:
        served.call("run", QUICKSTART, "--local", "--out", folder / "local").check_returncode()

    submitted()  # the actors load the options' kernels
    seconds: tuple[list[float], list[float]] = [], []
    for _ in range(3):
        for own, action in zip(seconds, (local, submitted), strict=True):
            started = time.perf_counter()
            action()
            own.append(time.perf_counter() - started)
    plain, warm = map(median, seconds)
    show(["--local, s", "submit and results, s", "more"], [[plain, warm, warm - plain]])


def memory(served: Served) -> None:
    """Three are running at each reading but the last."""
    process, rows, job = served.command.process, [], served.state.with_name("job")
    served.call("init", job).check_returncode()
    keys = (job / "job.toml").read_text().split("[scenario")[0]
    runs = []
    for number in range(20):  # each with its own models, so that no cache hides a creep
        (job / "job.toml").write_text(f"{keys}[model.rates.EUR]\nmean_reversion = {0.02 + number / 1000}\n")
        runs.append(served.ask("submit", job)["id"])
    for number, run in enumerate(runs, 1):
        assert served.ended(run)["state"] == "completed"
        if number % 5 == 0:
            time.sleep(3.0 * (number == len(runs)))
            sizes = [each.memory_full_info().uss / 2**20 for each in (process, *process.children(recursive=True))]
            rows.append([number, round(sizes[0]), round(sum(sizes[1:]))])
    show(["submissions done", "the service, MiB", "its children, MiB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Served(environment(Path(scratch))) as service:
        latency(service, Path(scratch))
        memory(service)
