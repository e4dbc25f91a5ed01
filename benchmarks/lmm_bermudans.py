"""Bermudan swaptions by regression: against published prices, and SGBM's variance against Longstaff and Schwartz's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import numpy_lmm
import pandas as pd
from measure import show

import grid

AS_OF = pd.Timestamp("2027-01-15")
STRIKES = (0.08, 0.10, 0.12)
# Andersen and Piterbarg (2010), Interest Rate Modeling, tables 19.5 and 19.6: 95% intervals in basis points, by
# factors, months to the end and months to the first call.
PUBLISHED = {
    (1, 15, 3): ((184.5, 184.8), (48.7, 49.2), (8.5, 8.9)),
    (1, 36, 12): ((354.3, 355.9), (156.0, 158.0), (60.2, 61.7)),
    (1, 72, 12): ((805.9, 809.8), (413.7, 418.0), (211.4, 215.2)),
    (1, 132, 12): ((1378.5, 1386.3), (810.1, 817.1), (495.3, 502.1)),
    (1, 72, 36): ((492.3, 495.7), (292.4, 296.7), (168.9, 172.8)),
    (2, 15, 3): ((183.9, 184.1), (43.1, 43.6), (5.5, 5.7)),
    (2, 36, 12): ((339.2, 340.6), (125.1, 127.2), (36.4, 37.6)),
    (2, 72, 12): ((749.0, 755.2), (315.6, 323.5), (126.5, 131.6)),
    (2, 132, 12): ((1245.1, 1269.0), (618.4, 645.0), (324.7, 345.0)),
    (2, 72, 36): ((443.6, 446.6), (225.5, 229.5), (105.9, 109.0)),
}
LOGNORMAL = {"type": "slv_lmm", "index": "PLAIN3M", "shift": 0.0, "skew": 1.0, "vol_of_variance": 0.0}
MODELS = {
    1: LOGNORMAL | {"factors": 1, "volatility": 0.2},
    2: LOGNORMAL | {"factors": 2, "loadings": [[x / 8, 0.15, 0.15 - math.sqrt(0.009 * x / 8)] for x in range(100)]},
}
SEEDS = range(1, 21)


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
    # Under Hull-White a run's SGBM draws paths of its own. Here it is to share those of LSM.
    positions = [position._replace(regressed=True) for position in job.methods.positions]
    return grid.run(replace(job, methods=replace(job.methods, positions=positions)))


def published_prices() -> None:
    rows, missed, methods = [], [], ["parametric_boundary", "andersen_broadie", "sgbm_dual"]
    for (factors, end, first), intervals in PUBLISHED.items():
        result = run([(end, first, strike) for strike in STRIKES], MODELS[factors], {"bounds": True})
        bounds = result.tables["bounds"].pivot(index="trade_id", columns="method", values="value")[methods].to_numpy()
        for strike, (low, high), row, others in zip(
            STRIKES, intervals, result.valuations.itertuples(), bounds, strict=True
        ):
            inside = low - 4.0 * row.npv_se <= row.npv <= high + 4.0 * row.npv_se
            missed += [] if inside else [(factors, end, first, strike)]
            figures = (f"{value:.2f}" for value in (row.npv, row.npv_se, *others))
            rows.append((factors, f"{end}M/{first}M", f"{strike:.0%}", f"{low} to {high}", inside, *figures))
    show(["factors", "end/first call", "strike", "published", "inside", "price", "error", *methods], rows)
    show(["missed", "independent lower bound", "with log-Euler steps"], map(independent_bounds, missed))


def independent_bounds(deal: tuple[int, int, int, float]) -> list[str]:
    factors, end, first, strike = deal

    def loadings(years: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [0.15 + 0.0 * years, 0.15 - np.sqrt(0.009 * years)] if factors == 2 else [0.2 + 0.0 * years]
        )

    found = (numpy_lmm.bermudan(loadings, end // 3, first // 3, strike, corrected=each) for each in (True, False))
    return [str(deal), *(f"{value:.2f} ± {error:.2f}" for value, error in found)]


def variance_ratios() -> None:
    """Over seeds. A seed gives both methods the same 4,096 training and 8,192 exposure paths, as in the essays."""
    rows, hull_white = [], {"type": "hull_white", "volatility": 0.02, "mean_reversion": 0.02}
    for name, model in (("LMM, one factor", MODELS[1]), ("LMM, two factors", MODELS[2]), ("Hull-White", hull_white)):
        variances = {}
        for method in ("lsm", "sgbm"):
            simulation = {"method": method, "paths": 8192, "dates": "11x6M"}
            runs = [
                run([(72, 12, strike) for strike in STRIKES], model, {"accuracy": 4e-3}, seed=seed, **simulation)
                for seed in SEEDS
            ]
            prices = np.array([each.valuations.npv for each in runs])
            profiles = np.array([each.profiles.query("time > 0").discounted_ee for each in runs])
            variances[method] = np.array([x.var(axis=0, ddof=1).sum() for x in (prices, profiles)])
        rows.append((name, *(variances["lsm"] / variances["sgbm"]).tolist()))
    show(["model", "variance of the price, LSM over SGBM", "of the discounted EE"], rows)


if __name__ == "__main__":
    published_prices()
    variance_ratios()
