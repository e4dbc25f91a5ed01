"""The SLV-LMM's fit to the cube of examples/market-model: its error, time and stability, and the paths' prices."""

import tempfile
import time
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import show

import grid
from engine.numerics.black import implied_deviation

EXAMPLE = Path(__file__).parents[1] / "examples" / "market-model"
SETTINGS = tomllib.loads((EXAMPLE / "job.toml").read_text(encoding="utf-8"))
MARKET = pd.read_csv(EXAMPLE / "market.csv", dtype={"value": float}, keep_default_na=False)
IS_VOLATILITY, IS_DISCOUNT = MARKET.kind == "swaption_black_vol", MARKET.kind == "discount"
AS_OF = pd.Timestamp(SETTINGS["as_of"])
DISCOUNTS = np.append(1.0, MARKET.value[IS_DISCOUNT])  # every six months
METHODS = ("parametric", "non_parametric")


def swap(name: str, start: int, end: int, strike: float, position: str = "pay") -> dict[str, Any]:
    dates = {key: (AS_OF + pd.DateOffset(years=years)).date() for key, years in (("start", start), ("end", end))}
    terms = {"type": "swap", "position": position, "notional": 1.0, "rate": strike, "index": "EUR6M"}
    return {"trade_id": name, "netting_set": name} | terms | dates


def load(
    method: str, market: pd.DataFrame = MARKET, trades: list[dict[str, Any]] | None = None, **more: Any
) -> grid.Job:
    table = pd.DataFrame(trades or [swap("A", 1, 2, 0.03)])
    sets = pd.DataFrame({"netting_set": table.netting_set, "counterparty": "Rowan Water"})
    model = {"rates": {"EUR": {"type": "slv_lmm", "calibration": method}}}
    return grid.load_job(SETTINGS | {"model": model} | more, trades=table, market=market, netting_sets=sets)


def next_day(seed: int) -> pd.DataFrame:
    """Rates move by 3 basis points and volatilities by 0.1 vol points, and each of these by 0.02 more of its own."""
    rng, market = np.random.default_rng(seed), MARKET.copy()
    moves = rng.choice([-1.0, 1.0], 2)
    market.loc[IS_DISCOUNT, "value"] *= np.exp(-3e-4 * moves[0] * 0.5 * np.arange(1, len(DISCOUNTS)))
    market.loc[IS_VOLATILITY, "value"] += 1e-3 * moves[1] + 2e-4 * rng.standard_normal(IS_VOLATILITY.sum())
    return market


def timed_fit(job: grid.Job, out: Path) -> tuple[float, float]:
    """The least of three times, and the error in vol points."""
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        stored = grid.calibrate(job, out, workers=1)
        seconds.append(time.perf_counter() - started)
    return min(seconds), 100.0 * stored["scenarios"]["base"]["fits"]["rates.EUR"]["errors"]["swaption_black_vol"][
        "rmse"
    ]


def fits(folder: Path) -> None:
    rows = []
    for method in METHODS:
        today, market = folder / f"{method}.json", next_day(0)
        seconds, error = timed_fit(load(method), today)
        later = {"as_of": (AS_OF + pd.Timedelta(days=1)).date()}
        cold = timed_fit(load(method, market, **later), folder / "cold.json")
        warm = timed_fit(load(method, market, calibration={"start": str(today)}, **later), folder / "warm.json")
        rows.append((method, error, seconds, *cold, *warm, warm[0] / cold[0]))
    show(["method", "RMSE", "seconds", "next day, cold", "its RMSE", "warm", "its RMSE", "warm over cold"], rows)


def stability() -> None:
    def surfaces(method: str, market: pd.DataFrame) -> Mapping[str, pd.Series]:
        result = grid.run(load(method, market, simulation={"paths": 32, "dates": "1x1Y"}))
        own = result.tables["lmm_surfaces"].query("time <= 10 and time + time_to_fixing <= 40")
        return {"volatility": 100.0 * own.volatility, "skew": own["skew"], **result.tables["lmm_correlations"]}

    rows, names = [], ["volatility", "skew", "correlation"]
    for method in METHODS:
        today, others = surfaces(method, MARKET), [surfaces(method, next_day(seed)) for seed in range(8)]
        rows.append(
            (method, *(max(float((other[name] - today[name]).abs().max()) for other in others) for name in names))
        )
    show(["largest move over 8 next days", "volatility, in points", *names[1:]], rows)


def quoted_swaps() -> tuple[list[dict[str, Any]], list[tuple[str, str, str, float, float, float]]]:
    """Each quote's swap on the side that is out of the money; and its key, annuity, forward and strike."""
    options, trades = [], []
    for i, quote in enumerate(MARKET[IS_VOLATILITY].itertuples()):
        start, end = int(quote.expiry[:-1]), int(quote.expiry[:-1]) + int(quote.tenor[:-1])
        annuity = 0.5 * DISCOUNTS[2 * start + 1 : 2 * end + 1].sum()
        forward = (DISCOUNTS[2 * start] - DISCOUNTS[2 * end]) / annuity
        strike = forward + float(quote.strike[3:-2] or 0) / 1e4
        trades.append(swap(f"S{i:03}", start, end, strike, "pay" if strike >= forward else "receive"))
        options.append((quote.expiry, quote.tenor, quote.strike, annuity, forward, strike))
    return trades, options


def repricing() -> None:
    """A forward swap's discounted EE at its start is the swaption."""
    trades, options = quoted_swaps()
    dates, rows = sorted({trade["start"] for trade in trades}), []
    for method in METHODS:
        result = grid.run(load(method, trades=trades, simulation={"paths": 2**19, "dates": dates}))
        fitted = result.calibration.set_index(["expiry", "tenor", "strike"]).fitted
        profiles, found = result.profiles.set_index(["netting_set", "date"]), []
        for trade, (expiry, tenor, written, annuity, forward, strike) in zip(trades, options, strict=True):
            row = profiles.loc[trade["netting_set"], str(trade["start"])]
            prices = (row.discounted_ee + np.array([0.0, row.discounted_ee_se])) / (annuity * forward)
            value, above = implied_deviation(np.full(2, strike / forward), prices) / np.sqrt(row.time)
            found.append((100.0 * (value - fitted[expiry, tenor, written]), 100.0 * (above - value)))
        gaps, errors = np.array(found).T
        worst = int(np.abs(gaps).argmax())
        figures = np.sqrt(np.mean(gaps**2)), gaps[worst], errors[worst]
        rows.append((method, *figures, " ".join(options[worst][:3]), int((np.abs(gaps) > 0.25).sum())))
    show(["paths less fit, in vol points", "RMS", "worst", "its standard error", "at", "past 0.25"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fits(Path(scratch))
    stability()
    repricing()
