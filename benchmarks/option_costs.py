"""What 100 European options cost beside one, and a three-year barrier on four factors."""

import random
import tempfile
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from measure import run_local, show

AS_OF = date(2026, 12, 18)
# The EURUSD fit for 2014 of de Graaf (2016), on flat curves.
JOB = """as_of = 2026-12-18
base_currency = "USD"
simulation = {{ paths = 8192, dates = "36x1M" }}
solver = {{ accuracy = {accuracy} }}
model.rates.USD = {{ mean_reversion = 0.01, volatility = 0.0087 }}
model.rates.EUR = {{ mean_reversion = 0.01, volatility = 0.0070 }}
model.fx.EUR = {{ v0 = 0.0071, kappa = 0.2475, theta = 0.016, xi = 0.1037, rho = -0.2079 }}
"""
MARKET = """kind,name,tenor,value
zero,USD,1Y,0.03
zero,EUR,1Y,0.01
fx_spot,EURUSD,,1.25
hazard_rate,C,5Y,0.02
recovery,C,,0.4
correlation,EURUSD:USD,,0.1572
correlation,EURUSD:EUR,,-0.2957
correlation,USD:EUR,,0.6432
correlation,EUR.variance:USD,,-0.85
correlation,EUR.variance:EUR,,-0.6
"""


def write_job(folder: Path, options: Sequence[str], accuracy: float = 1e-3) -> Path:
    """Each option is its position,strike,end,option_type,barrier,barrier_type."""
    folder.mkdir()
    header = "trade_id,netting_set,type,notional,pair,position,strike,end,option_type,barrier,barrier_type\n"
    (folder / "trades.csv").write_text(
        header + "".join(f"T{i},A,fx_option,1e6,EURUSD,{o}\n" for i, o in enumerate(options))
    )
    (folder / "netting_sets.csv").write_text("netting_set,counterparty\nA,C\n")
    (folder / "market.csv").write_text(MARKET)
    (folder / "job.toml").write_text(JOB.format(accuracy=accuracy))
    return folder


def europeans(scratch: Path) -> None:
    rng, options = random.Random(1), ["long,1.3,2029-12-18,call,,"]
    for days in rng.sample(range(30, 1090), 99):
        position, kind = rng.choice(["long", "short"]), rng.choice(["call", "put"])
        options.append(f"{position},{rng.uniform(1.1, 1.5):.3f},{AS_OF + timedelta(days)},{kind},,")
    one, many = run_local(write_job(scratch / "one", options[:1])), run_local(write_job(scratch / "many", options))
    stages = [run.stage_seconds("solve", "simulate", "aggregate") for run in (one, many)]
    show(
        ["Europeans, each with its own expiry", "one, s", "100, s", "ratio"],
        [
            ["whole command", one.seconds, many.seconds, many.seconds / one.seconds],
            ["solve, simulate and aggregate", *stages, stages[1] / stages[0]],
        ],
    )


def barrier(scratch: Path) -> None:
    """The reference is the same solver on meshes twice as fine in every direction."""
    option, rows = ["long,1.25,2029-12-18,call,1.375,up_out"], []
    runs = [(a, run_local(write_job(scratch / f"barrier{a}", option, a), 1)) for a in (1e-3, 1.25e-4)]
    reference = float(runs[-1][1].table("valuations")[0]["npv"])
    for accuracy, run in runs:
        value, error = (float(run.table("valuations")[0][column]) for column in ("npv", "npv_error"))
        rows.append(
            [
                accuracy,
                f"{value:.2f}",
                f"{error / value:.3%}",
                f"{value / reference - 1:+.3%}",
                run.seconds,
                run.peak_gib,
            ]
        )
    show(["up-and-out call, accuracy", "value", "estimated error", "against the finer", "command, s", "GiB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        europeans(Path(folder))
        barrier(Path(folder))
