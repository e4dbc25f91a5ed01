"""The Bermudan swaptions of Andersen and Piterbarg (2010) by regression, beside our lower and upper bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd
from measure import show

import grid

AS_OF = pd.Timestamp("2027-01-15")
STRIKES = (0.08, 0.10, 0.12)
DEALS = ((15, 3), (36, 12), (72, 12), (132, 12), (72, 36))  # months to the end, and to the first call
LOGNORMAL = {"type": "slv_lmm", "index": "PLAIN3M", "shift": 0.0, "skew": 1.0, "vol_of_variance": 0.0}
MODELS = {
    1: LOGNORMAL | {"factors": 1, "volatility": 0.2},
    2: LOGNORMAL | {"factors": 2, "loadings": [[x / 8, 0.15, 0.15 - math.sqrt(0.009 * x / 8)] for x in range(100)]},
}


def after(months: int) -> str:
    return str((AS_OF + pd.DateOffset(months=months)).date())


def run(
    deals: Sequence[tuple[int, int, float]], model: Mapping[str, Any], solver: Mapping[str, Any], **simulation: Any
) -> grid.Result:
    """Payers with quarterly calls, on 3-month rates that are flat at 10%. A notional of 10,000 gives basis points."""
    trades = [
        {"trade_id": f"T{i:02}", "netting_set": f"T{i:02}", "type": "swaption", "position": "long", "notional": 1e4}
        | {"start": after(first), "end": after(end), "rate": strike, "index": "PLAIN3M", "option_type": "payer"}
        | {"exercise": " ".join(map(after, range(first, end, 3)))}
        for i, (end, first, strike) in enumerate(deals)
    ]
    market = [("discount", "USD", f"{3 * k}M", 1.025**-k) for k in range(1, 49)]
    market += [("hazard_rate", "C", "10Y", 0.02), ("recovery", "C", "", 0.4)]
    index = {"currency": "USD", "tenor": "3M", "day_count": "30/360", "calendar": "none", "fixing_days": 0}
    settings = {"as_of": AS_OF.date(), "base_currency": "USD", "index": {"PLAIN3M": index}}
    settings |= {"model": {"rates": {"USD": model}}, "solver": solver}
    job = grid.load_job(
        settings | {"simulation": {"paths": 32, "dates": "1x1D"} | simulation},
        trades=pd.DataFrame(trades),
        market=pd.DataFrame(market, columns=["kind", "name", "tenor", "value"]),
        netting_sets=pd.DataFrame({"netting_set": [trade["trade_id"] for trade in trades], "counterparty": "C"}),
    )
    if simulation.get("method") == "fdmc":
        return grid.run(job, workers=1)
    # Under Hull-White a run's SGBM draws paths of its own. Here it is to share those of LSM.
    positions = [position._replace(regressed=True) for position in job.methods.positions]
    return grid.run(replace(job, methods=replace(job.methods, positions=positions)), workers=1)


def bounds() -> None:
    rows, methods = [], ["parametric_boundary", "andersen_broadie", "sgbm_dual"]
    for factors, (end, first) in product(MODELS, DEALS):
        result = run([(end, first, strike) for strike in STRIKES], MODELS[factors], {"bounds": True})
        found = result.tables["bounds"].pivot(index="trade_id", columns="method", values="value")[methods].to_numpy()
        for strike, row, others in zip(STRIKES, result.valuations.itertuples(), found, strict=True):
            figures = (f"{value:.2f}" for value in (row.npv, row.npv_se, *others))
            rows.append((factors, f"{end}M/{first}M", f"{strike:.0%}", *figures))
    show(["factors", "end/first call", "strike", "price", "error", *methods], rows)


if __name__ == "__main__":
    bounds()
