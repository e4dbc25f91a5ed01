"""The whole --local command beside ORE's AMC engine on the same book, each on one core.

ORE bundles its own QuantLib, so it needs its own environment:

    python -m venv .ore && .ore/bin/pip install open-source-risk-engine
    uv run python benchmarks/against_ore.py --mix linear
"""

import argparse
import json
import tempfile
from pathlib import Path

from measure import HERE, make_book, run_local, show, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ore", default=".ore/bin/python", help="the Python that has ORE")
    parser.add_argument("--mix", choices=["rates", "linear", "bermudan"], default="linear")
    parser.add_argument("--trades", type=int, default=1000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        book = make_book(Path(scratch), mix=args.mix, trades=args.trades)
        ours = run_local(book)
        ore = timed([args.ore, HERE / "ore_peer.py", book, "--engine", "amc"], book / "ore")
        ore_seconds = json.loads((ore.out / "run.json").read_text())["ore_seconds"]
        show(
            ["book", "ours, s", "ORE's own time, s", "ratio", "ours, GiB", "ORE, GiB"],
            [[args.mix, ours.seconds, ore_seconds, ore_seconds / ours.seconds, ours.peak_gib, ore.peak_gib]],
        )
        theirs, rows = {row["netting_set"]: float(row["cva"]) for row in ore.table("xva")}, []
        for row in ours.table("xva"):
            cva, other = float(row["cva"]), theirs[row["netting_set"]]
            error = f"{float(row['cva_se']) / cva:.2%}"
            rows.append([row["netting_set"], f"{cva:,.0f}", error, f"{other:,.0f}", f"{cva / other - 1:+.2%}"])
        show(["netting set", "our CVA", "its error", "ORE's CVA", "gap"], rows)


if __name__ == "__main__":
    main()
