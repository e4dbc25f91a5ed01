"""Times whole commands, and prints tables."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("exposure-grid")
# With compiled modules kept, as an installation has them.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_gib: float
    out: Path

    def stage_seconds(self, *stages: str) -> float:
        spent = json.loads((self.out / "run.json").read_text())["seconds"]
        return sum(spent.get(stage, 0.0) for stage in stages)

    def table(self, name: str) -> list[dict[str, str]]:
        with (self.out / f"{name}.csv").open(newline="") as file:
            return list(csv.DictReader(file))


def timed(
    command: Sequence[object],
    out: Path,
    *,
    one_core: bool = True,
    core: Callable[[set[int]], int] = max,
    env: Mapping[str, str] | None = None,
) -> Timing:
    def pin() -> None:
        os.sched_setaffinity(0, {core(os.sched_getaffinity(0))})

    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            [*map(str, command), "--out", str(out)],
            stdout=log,
            stderr=log,
            env={**ENVIRONMENT, **(env or {})},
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


def with_memory(command: Sequence[object], out: Path) -> Timing:
    """With the most that it and all its descendants held at once, and shared pages counted once."""
    import psutil

    with tempfile.TemporaryFile("w+") as log:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([*map(str, command), "--out", str(out)], stdout=log, stderr=log, env=ENVIRONMENT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in (process, *process.children(True))))
            with suppress(psutil.TimeoutExpired):
                process.wait(1.0)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{command} failed:\n{log.read()[-3000:]}")
    return Timing(time.perf_counter() - started, peak / 2**30, out)


def first_of(*arguments: object) -> tuple[object, ...]:
    """A call that costs nothing. It is here so that workers import it by name, as they do the real ones."""
    return arguments[:1]


def run_parts(*parts: Callable[[Path], None]) -> None:
    """Those that the command line names, or else all; each in a scratch folder."""
    if unknown := {*sys.argv[1:]} - {part.__name__ for part in parts}:
        raise SystemExit(f"{', '.join(unknown)} is not one of {', '.join(part.__name__ for part in parts)}")
    for part in parts:
        if not sys.argv[1:] or part.__name__ in sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
