"""The CPU time of simulating a netting set of every asset class, beside that of each class alone."""

import os
import time
from datetime import date, timedelta
from itertools import takewhile
from typing import Any

import pandas as pd
from measure import show

import grid
from grid.running.executor import ThreadExecutor
from grid.running.run import Run

AS_OF, YEARS, TRADES, REPEATS = date(2026, 12, 18), 5, 20, 3
HESTON = {"type": "heston", "v0": 0.02, "kappa": 1.0, "theta": 0.03, "xi": 0.3, "rho": -0.4}
HULL_WHITE, JUMPS = {"volatility": 0.009}, {"type": "variance_gamma", "c": 5.0, "g": 10.0, "m": 14.0}
LMM = {"type": "slv_lmm", "index": "EURIBOR6M", "volatility": 0.25, "skew": 0.5, "vol_of_variance": 0.9}
OIL = {"volatility": 0.4, "far_share": 0.5, "skew": 0.6, "vol_of_variance": 0.9}
CORRELATIONS = {"EUR:USD": 0.4, "EURUSD:EUR": 0.2, "STOCK:EURUSD": 0.2, "OIL:EUR": 0.2, "OIL:STOCK": 0.3}
Row = dict[str, Any]


def day(share: float) -> date:
    return AS_OF + timedelta(round(365 * YEARS * share))


def books(with_options: bool) -> dict[str, list[Row]]:
    """Each lasts as long as the others. The assets are quoted in euros, so only the euro's rates are in two parts."""
    ends = [day((n + 1) / TRADES) for n in range(TRADES)]
    swap = {"type": "swap", "position": "pay", "notional": 1e7, "start": day(0.003), "index": "EURIBOR6M", "rate": 0.02}
    found = {"rates": [swap | {"end": end} for end in ends]}
    for name, terms in (
        ("fx", {"pair": "EURUSD", "strike": 1.15, "notional": 1e6}),
        ("equity", {"equity": "STOCK", "strike": 100.0, "notional": 1e4}),
        ("commodity", {"commodity": "OIL", "strike": 70.0, "notional": 1e4}),
    ):
        found[name] = [terms | {"type": f"{name}_forward", "position": "long", "end": end} for end in ends]
        for each in found[name][3::4] if with_options else ():
            each.update(type=f"{name}_option", option_type="call")
    found["equity"][0]["equity"] = found["equity"][-2]["equity"] = "JUMPY"
    averaged = {"type": "commodity_swap", "position": "pay", "start": date(2027, 1, 1), "end": date(2031, 11, 30)}
    found["commodity"][0] |= averaged
    return found


def market() -> pd.DataFrame:
    rows = [("zero", "EUR", "", "1Y", 0.02), ("zero", "USD", "", "1Y", 0.04), ("fx_spot", "EURUSD", "", "", 1.1)]
    for name in ("STOCK", "JUMPY"):
        rows += [("equity_spot", name, "", "", 100.0), ("dividend_yield", name, "", "1Y", 0.02)]
    rows += [("commodity_futures", "OIL", f"{n}M", "", 70.0) for n in range(1, 12 * YEARS + 2)]
    rows += [("hazard_rate", "C", "", "5Y", 0.02), ("recovery", "C", "", "", 0.4)]
    rows += [("correlation", name, "", "", value) for name, value in CORRELATIONS.items()]
    return pd.DataFrame(rows, columns=["kind", "name", "expiry", "tenor", "value"])


def load(trades: list[Row], euro: Row) -> Any:
    model = {"rates": {"EUR": euro, "USD": HULL_WHITE}, "fx": {"USD": HESTON}, "commodity": {"OIL": OIL}}
    settings = {"as_of": AS_OF, "base_currency": "EUR", "simulation": {"paths": 8192, "dates": f"{12 * YEARS}x1M"}}
    settings |= {"model": model | {"equity": {"STOCK": HESTON, "JUMPY": JUMPS}}}
    settings |= {"equity": {name: {"currency": "EUR"} for name in ("STOCK", "JUMPY")}}
    return grid.load_job(
        settings | {"commodity": {"OIL": {"currency": "EUR"}}},
        trades=pd.DataFrame([{"trade_id": f"T{n}", "netting_set": "A"} | each for n, each in enumerate(trades)]),
        market=market(),
        netting_sets=pd.DataFrame({"netting_set": ["A"], "counterparty": "C"}),
    )


def simulating(job: Any) -> float:
    seconds = 0.0
    for stage in takewhile(lambda stage: stage.kind != "publish", Run(job, ThreadExecutor(1), out=None).stages()):
        started = time.process_time()
        stage.execute()
        seconds += (time.process_time() - started) * (stage.kind == "simulate")
    return seconds


def row(title: str, euro: Row, with_options: bool) -> list[object]:
    """The jobs take turns, and each counts at its fastest."""
    parts = books(with_options)
    jobs = [load(trades, euro) for trades in (*parts.values(), [each for own in parts.values() for each in own])]
    *alone, together = map(min, zip(*([simulating(job) for job in jobs] for _ in range(REPEATS)), strict=True))
    return [title, *alone, sum(alone), together, together / sum(alone)]


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    cases = ("linear, Hull-White", HULL_WHITE, False), ("linear, SLV-LMM", LMM, False), ("options", HULL_WHITE, True)
    show(["book", "rates, s", "FX", "equities", "commodity", "sum", "hybrid", "ratio"], [row(*each) for each in cases])
