"""What all curve, FX and credit deltas cost, in plain runs and against bumping, and how well the two agree."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Timing, make_book, run_local, show

KEY = ["netting_set", "measure", "kind", "name", "tenor"]


def asking(plain: Path, name: str, kinds: list[str], method: str = "fast") -> Path:
    job = Path(shutil.copytree(plain, plain.with_name(f"{plain.name} {name}"), ignore=shutil.ignore_patterns("out*")))
    with (job / "job.toml").open("a") as file:
        file.write(f'\n[sensitivities]\nkinds = {kinds}\nmethod = "{method}"\n')
    return job


def with_more_pillars(job: Path) -> Path:
    """The same curves and names, quoted for each of 40 years."""
    market, years = pd.read_csv(job / "market.csv"), np.arange(1, 41)
    is_curve = market.kind.isin(["zero", "hazard_rate"])
    curves = [
        own.iloc[[0] * 40].assign(
            tenor=[f"{year}Y" for year in years], value=np.interp(years, own.tenor.str[:-1].astype(int), own.value)
        )
        for _, own in market[is_curve].groupby(["kind", "name"])
    ]
    pd.concat([market[~is_curve], *curves]).to_csv(job / "market.csv", index=False)
    return job


def deltas(run: Timing) -> pd.DataFrame:
    return pd.read_parquet(run.out / "sensitivities.parquet")


def computing(run: Timing) -> float:
    """Without start-up, reading and writing."""
    spent = ("calibrate", "solve", "simulate", "aggregate")
    return run.stage_seconds(*spent, *["sensitivities"] * (run.out / "sensitivities.csv").exists())


def row(name: str, plain: Path, kinds: list[str], *, bumps: bool, repeats: int = 3) -> list[object]:
    base, fast = run_local(plain), run_local(asking(plain, "fast", kinds), repeats)
    quotes = len(deltas(fast).drop_duplicates(KEY[2:]))
    found: list[object] = [name, quotes, base.seconds, fast.seconds / base.seconds, computing(fast) / computing(base)]
    if not bumps:
        return [*found, "", ""]
    bumped = run_local(asking(plain, "bumped", kinds, "bump"), 1)
    both = deltas(fast).merge(deltas(bumped), on=KEY)
    largest = both.delta_y.abs().groupby([both[column] for column in KEY[:3]]).transform("max")
    allowed = 4.0 * np.hypot(both.delta_se_x, both.delta_se_y) + 1e-4 * largest + 1e-6
    return [*found, bumped.seconds / fast.seconds, float(((both.delta_x - both.delta_y).abs() / allowed).max())]


def main(scratch: Path) -> None:
    kinds = ["zero", "fx_spot", "hazard_rate", "recovery"]
    rows = [
        row("the default book", make_book(scratch / "default"), kinds, bumps=True),
        row("with 40 pillars to each curve", with_more_pillars(make_book(scratch / "pillars")), kinds, bumps=False),
    ]
    if "--bermudans" in sys.argv:
        bermudans = make_book(scratch / "bermudan", mix="bermudan")
        rows.append(row("a tenth Bermudans", bermudans, ["zero", "hazard_rate", "recovery"], bumps=False, repeats=1))
    costs = ["plain run, s", "whole command, in plain runs", "computing alone", "bumping over this"]
    show(["book", "quotes", *costs, "worst difference over its allowance"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
