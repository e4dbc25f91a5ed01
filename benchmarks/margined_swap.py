"""A margined ten-year swap beside ORE. Fails if a figure differs by more than four combined standard errors.

ORE bundles its own QuantLib, so it needs its own environment:

    python -m venv .ore && .ore/bin/pip install open-source-risk-engine
    uv run python benchmarks/margined_swap.py

ORE simulates both ends of each margin period, L and t = L + 14 days, pays the flows between them, and keeps its
own collateral account. It reports under L, with both values over its numeraire N(L). So, to mean the same:

- Its figures are multiplied by P(0, t) / P(0, L). That leaves out the randomness of the period's discount factor,
  which is worth up to about 0.1%.
- It compares thresholds with V(L) / N(L). Each date therefore has its own run, with a numeraire that matures on L,
  so that N(L) = 1 / P(0, L) on every path, and with thresholds times P(0, L). No one run of ORE then has the
  thresholds right on all dates, so CVA is compared without them, in one run on the bank account.
- Its CVA weights an exposure by default up to L, and ours by default up to t. Our hazard rate starts 14 days late.
- It takes a fixing from the first simulated date after the fixing date, so the day after is always simulated.
"""

import argparse
import math
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from measure import HERE, run_local, show, timed

LIMIT = 4.0  # combined standard errors
LARGEST_ERROR = 0.01  # of the CVA, or of the larger of a date's EE and ENE; noise must not buy a pass
REPLICATIONS = 16  # of ORE's runs, for its standard errors

AS_OF, MARGIN_PERIOD, RATE = date(2026, 12, 18), timedelta(14), 0.025
THRESHOLDS = {"zero": (0.0, 0.0), "nonzero": (200_000.0, 100_000.0)}  # the counterparty's and ours, by netting set
SWAP = "swap,pay,10000000,2027-01-15,2037-01-15,0.03,EURIBOR6M"
JOB = """as_of = {as_of}
base_currency = "EUR"
simulation = {{ paths = {paths}, seed = {seed}, dates = [{dates}] }}
xva = {{ integration = "end" }}
model.rates.EUR = {{ type = "hull_white", mean_reversion = 0.03, volatility = 0.01 }}
"""
# The discount curve is flat, so that one factor moves every date's figures from L to t, and the CVA with them.
# So is the index's. ORE interpolates each simulated curve between pillars that move with the date, and so rounds
# a jump in the forward rate differently on L and on t: one of 0.4% moved this swap's EE and ENE by 0.6%.
MARKET = """kind,name,tenor,value
zero,EUR,1Y,{rate}
zero,EUR,30Y,{rate}
zero,EURIBOR6M,1Y,0.03
zero,EURIBOR6M,30Y,0.03
hazard_rate,C,{period}D,{first_hazard}
hazard_rate,C,30Y,0.02
recovery,C,,0.4
"""

Row = Mapping[str, str]


def discount(span: timedelta) -> float:
    return math.exp(-RATE * span.days / 365)


def day_after_fixing(year: int, month: int) -> date:
    """Of the coupon that starts in `month`. TARGET has no holiday near the middle of January or July."""
    weekdays = [day for number in range(1, 18) if (day := date(year, month, number)).weekday() < 5]
    start = next(i for i, day in enumerate(weekdays) if day.day >= 15)
    return weekdays[start - 2] + timedelta(1)


# Starts of margin periods. Those just after a fixing hold the payment of the coupon before, except the first.
AFTER_FIXINGS = [day_after_fixing(year, month) for year in range(2027, 2037) for month in (1, 7)]
STARTS = sorted([*AFTER_FIXINGS, *(day + timedelta(91) for day in AFTER_FIXINGS)])
SHOWN = [STARTS[i] for i in (1, 4, 9, 18, 19, 20, 29, 36, 39)]


@dataclass(frozen=True)
class Comparison:
    ours: float
    our_error: float
    theirs: float
    their_error: float

    @staticmethod
    def of(column: str, ours: Row, theirs: Row) -> "Comparison":
        names = column, f"{column}_se"
        return Comparison(
            *(float(ours[n]) for n in names), *(float(theirs[n]) * discount(MARGIN_PERIOD) for n in names)
        )

    @property
    def error(self) -> float:
        return math.hypot(self.our_error, self.their_error)

    @property
    def gap(self) -> float:
        """In combined standard errors."""
        return (self.ours - self.theirs) / self.error

    @property
    def cells(self) -> list[str]:
        return [
            f"{self.ours:,.0f} ± {self.our_error:,.0f}",
            f"{self.theirs:,.0f} ± {self.their_error:,.0f}",
            f"{self.ours / self.theirs - 1:+.2%} ({self.gap:+.1f})",
        ]


def write_job(
    folder: Path, dates: Sequence[date], thresholds: Mapping[str, Sequence[float]], paths: int, first_hazard: float
) -> Path:
    folder.mkdir()
    seed = (dates[-1] - AS_OF).days  # so that the runs' errors are independent
    period, listed = MARGIN_PERIOD.days, ", ".join(map(str, dates))
    (folder / "job.toml").write_text(JOB.format(as_of=AS_OF, paths=paths, seed=seed, dates=listed))
    (folder / "market.csv").write_text(MARKET.format(rate=RATE, period=period, first_hazard=first_hazard))
    (folder / "trades.csv").write_text(
        "trade_id,netting_set,type,position,notional,start,end,rate,index\n"
        + "".join(f"{name},{name},{SWAP}\n" for name in thresholds)
    )
    (folder / "netting_sets.csv").write_text(
        "netting_set,counterparty,csa,threshold,own_threshold,margin_period\n"
        + "".join(f"{name},C,bilateral,{theirs},{ours},{period}D\n" for name, (theirs, ours) in thresholds.items())
    )
    return folder


def ore_exposures(python: str, scratch: Path, start: date, paths: int) -> dict[str, Row]:
    """By netting set, at the end of the margin period that begins on `start`."""
    fixings = [day for day in AFTER_FIXINGS if day < start][-1:]
    deflated = {name: [each * discount(start - AS_OF) for each in pair] for name, pair in THRESHOLDS.items()}
    job = write_job(scratch / str(start), [*fixings, start], deflated, paths, first_hazard=0.02)
    command = [python, HERE / "ore_peer.py", job, "--replications", REPLICATIONS, "--horizon", start]
    rows = timed(command, job / "out", one_core=False).table("profiles")
    return {row["netting_set"]: row for row in rows if row["date"] == str(start)}


def ore_cva(python: str, scratch: Path, paths: int) -> Row:
    job = write_job(scratch / "cva", STARTS, {"zero": THRESHOLDS["zero"]}, paths, first_hazard=0.02)
    command = [python, HERE / "ore_peer.py", job, "--replications", REPLICATIONS]
    return timed(command, job / "out", one_core=False).table("xva")[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ore", default=".ore/bin/python", help="the Python that has ORE")
    parser.add_argument("--paths", type=int, default=262_144, help="ours")
    parser.add_argument("--ore-paths", type=int, default=1024, help="in each replication; a quarter of them for CVA")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, ends = Path(name), [start + MARGIN_PERIOD for start in STARTS]
        run = run_local(write_job(scratch / "ours", ends, THRESHOLDS, args.paths, first_hazard=0.0), repeats=1)
        ours = {(row["netting_set"], row["date"]): row for row in run.table("profiles")}
        theirs = {start: ore_exposures(args.ore, scratch, start, args.ore_paths) for start in SHOWN}
        our_cva = next(row for row in run.table("xva") if row["netting_set"] == "zero")
        cva = Comparison.of("cva", our_cva, ore_cva(args.ore, scratch, args.ore_paths // 4))

    comparisons, noise, beside = [cva], [cva.error / cva.theirs], ["ORE's", "gap (in errors)"]
    for name, (threshold, own) in THRESHOLDS.items():
        rows = []
        for start in SHOWN:
            end = str(start + MARGIN_PERIOD)
            ee, ene = (Comparison.of(f"discounted_{m}", ours[name, end], theirs[start][name]) for m in ("ee", "ene"))
            rows.append([end, "yes" if start in AFTER_FIXINGS[1:] else "", *ee.cells, *ene.cells])
            comparisons += [ee, ene]
            noise.append(max(ee.error, ene.error) / max(ee.theirs, ene.theirs))
        print(f"Thresholds of {threshold:,.0f} for the counterparty and {own:,.0f} for us:\n")
        show(["date", "coupon", "our discounted EE", *beside, "our discounted ENE", *beside], rows)
    show(["thresholds", "our CVA", *beside], [["zero", *cva.cells]])

    gaps = [abs(each.gap) for each in comparisons]
    print(f"The largest of {len(gaps)} gaps is {max(gaps):.1f} combined standard errors; the limit is {LIMIT:g}.")
    if not all(gap <= LIMIT for gap in gaps):
        raise SystemExit("The engines disagree.")
    if max(noise) > LARGEST_ERROR:
        raise SystemExit(f"A standard error is above {LARGEST_ERROR:.0%}, too large to show agreement: add paths.")


if __name__ == "__main__":
    main()
