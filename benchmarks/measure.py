"""Times whole commands, and prints tables."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("exposure-grid")


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_gib: float  # of the process that was started, without its children
    out: Path

    def stage_seconds(self, *stages: str) -> float:
        spent = json.loads((self.out / "run.json").read_text())["seconds"]
        return sum(spent[stage] for stage in stages)

    def table(self, name: str) -> list[dict[str, str]]:
        with (self.out / f"{name}.csv").open(newline="") as file:
            return list(csv.DictReader(file))


def timed(
    command: Sequence[object], out: Path, *, one_core: bool = True, env: Mapping[str, str] | None = None
) -> Timing:
    def pin() -> None:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            [*map(str, command), "--out", str(out)],
            stdout=log,
            stderr=log,
            env={**os.environ, **(env or {})},
            preexec_fn=pin if one_core else None,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            log.seek(0)
            raise SystemExit(f"{command} failed:\n{log.read()[-3000:]}")
    return Timing(seconds, usage.ru_maxrss / 2**20, out)


def run_local(job: Path, repeats: int = 3) -> Timing:
    """The median of some runs of the whole command on one core. With several, one more first compiles the kernels."""
    runs = [timed([COMMAND, "run", job, "--local"], job / f"out{i}") for i in range(repeats + (repeats > 1))]
    return sorted(runs[-repeats:], key=lambda run: run.seconds)[repeats // 2]


def make_book(folder: Path, **options: object) -> Path:
    flags = [f"--{name}={value}" for name, value in options.items()]
    subprocess.run([sys.executable, HERE / "make_book.py", folder, *flags], check=True)
    return folder


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |")
    print(flush=True)
