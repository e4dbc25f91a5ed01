"""The decomposition on books A to D of de Graaf (2016), and on a desk's book: its speed beside Monte Carlo."""

import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import make_book, show

import grid
from engine.paths import brownian

EXAMPLE = Path(__file__).parent.parent / "examples" / "decomposition"
REFERENCE_PATHS = 2**22


class Run(NamedTuple):
    result: grid.Result
    seconds: float

    def ee(self, column: str = "ee") -> np.ndarray:
        """(sets, dates)."""
        return self.result.profiles[column].fillna(0.0).to_numpy().reshape(len(self.result.xva), -1)

    def noise(self) -> np.ndarray:
        return np.linalg.norm(self.ee("ee_se"), axis=1) / np.linalg.norm(self.ee(), axis=1)

    def gap(self, reference: "Run") -> np.ndarray:
        return np.linalg.norm(self.ee() - reference.ee(), axis=1) / np.linalg.norm(reference.ee(), axis=1)


def run(folder: Path, book: str | None = None, *, pseudo: bool = False, repeats: int = 1, **simulation: Any) -> Run:
    """On one thread, from the loaded job to the tables. Without Sobol dimensions every draw is pseudo-random."""
    settings = tomllib.loads((folder / "job.toml").read_text(encoding="utf-8"))
    settings["simulation"] |= simulation
    tables = {path.stem: pd.read_csv(path, dtype=str) for path in folder.glob("*.csv")}
    tables |= {name: tables[name][tables[name].netting_set == book] for name in ("trades", "netting_sets") if book}
    job, runs = grid.load_job(settings, **tables), []
    with patch.object(brownian, "DIMENSIONS", 0 if pseudo else brownian.DIMENSIONS):
        for _ in range(repeats):
            started = time.perf_counter()
            runs.append(Run(grid.run(job, workers=1), time.perf_counter() - started))
    return sorted(runs, key=lambda each: each.seconds)[repeats // 2]


def percent(share: float) -> str:
    return f"{100 * share:.2g}%"


def speed(book: str, reference: Run) -> None:
    """Each simulation's time is scaled from a run of it, by the rate at which its error was seen to fall."""
    own, number = run(EXAMPLE, book, repeats=5), "ABCD".index(book)
    error = float(np.linalg.norm(own.ee()[0] - reference.ee()[number]) / np.linalg.norm(reference.ee()[number]))
    rows = [["decomposition", 2048, percent(error), own.seconds, "", 1.0]]
    for name, method, pseudo, paths in (
        ("control variate", "control_variate", False, 2**14),
        ("Sobol", "fdmc", False, 2**20),
        ("pseudo-random", "fdmc", True, 2**20),
    ):
        few, many = (run(EXAMPLE, book, pseudo=pseudo, method=method, paths=n) for n in (paths // 64, paths))
        rate = 0.5 if pseudo else np.log(few.noise()[0] / many.noise()[0]) / np.log(64.0)
        per_path = (many.seconds - few.seconds) / (paths - paths // 64)
        needed = many.seconds + per_path * paths * ((many.noise()[0] / error) ** (1.0 / rate) - 1.0)
        rows.append([name, paths, percent(many.noise()[0]), many.seconds, needed, needed / own.seconds])
    show([f"book {book}", "paths", "error", "seconds", "seconds at the first row's error", "ratio"], rows)


def desk_book() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = make_book(Path(scratch), mix="linear", trades=1000, sets=10)
        reference, rows = run(folder, paths=2**18), []
        for method in ("fdmc", "decomposition", "control_variate"):
            own = run(folder, method=method, paths=8192)
            gaps = own.gap(reference)
            kept = (own.result.methods.method == "decomposition").sum() if method == "decomposition" else ""
            rows.append([method, own.seconds, percent(np.median(gaps)), percent(gaps.max()), kept])
    show(["1,000 trades in 10 sets", "seconds", "median error", "largest", "sets decomposed"], rows)


if __name__ == "__main__":
    many_paths = run(EXAMPLE, method="fdmc", paths=REFERENCE_PATHS, seed=7)
    speed("B", many_paths)
    speed("C", many_paths)
    desk_book()
