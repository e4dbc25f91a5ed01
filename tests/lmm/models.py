"""Market models whose parameters are all held, and quotes to fit others to."""

import tomllib
from pathlib import Path

import pandas as pd

import grid
from tests import jobs

EXAMPLE = Path(__file__).parents[2] / "examples" / "market-model"

INDICES = {"EUR": "EURIBOR6M", "USD": "SOFR", "GBP": "GBPLIBOR6M"}
# Schätz (2011), table 9.5.
FIT_OF_2006 = {
    "volatility": [0.0117, 0.0740, 0.4260, 0.1293],
    "skew": [0.2070, 1.9481, 0.9201, 0.1547],
    "shift": 0.0,
    "vol_of_variance": 0.9533,
    "variance_reversion": 0.2,
    "factors": 5,
    "correlation": "schoenmakers",
    "correlation_parameters": {"far": 0.6284, "flattening": 1.0},
    "horizon": "40Y",
}


def smile(currency="EUR", **changes):
    """Two factors, a skew and a lively variance; a normal volatility of about 90 basis points."""
    level = 0.009 / (jobs.ZERO_RATES[currency] + 0.01)
    loadings = [[0.0, level, 0.5 * level], [10.0, level, -0.1 * level], [30.0, 0.7 * level, -0.3 * level]]
    settings = {"type": "slv_lmm", "index": INDICES[currency], "factors": 2, "loadings": loadings, "shift": 0.01}
    return settings | {"skew": 0.4, "vol_of_variance": 0.8, "variance_reversion": 0.2} | changes


def gaussian(currency="EUR", volatility=0.01):
    """Forwards that move together, by a normal `volatility`: all but Hull-White without mean reversion."""
    settings = {"type": "slv_lmm", "index": INDICES[currency], "factors": 1, "shift": 0.0, "vol_of_variance": 0.0}
    return settings | {"volatility": volatility / jobs.ZERO_RATES[currency], "skew": 0.0}


def alone(model):
    return {"rates": {"EUR": model}}


def cube(index="EURIBOR6M", strikes=(-100, 0, 100), swaps=(("1Y", "2Y"), ("1Y", "5Y"), ("3Y", "2Y"), ("5Y", "5Y"))):
    """Made-up normal volatilities with a smile."""
    return [
        jobs.quote("swaption_normal_vol", index, 0.008 + 2e-6 * bp + 3e-8 * bp**2, tenor, expiry, f"ATM{bp:+}bp")
        for expiry, tenor in swaps
        for bp in strikes
    ]


def market_of_2006():
    return pd.read_csv(EXAMPLE / "market.csv", dtype={"value": float}, keep_default_na=False)


def job_of_2006(market=None, trades=None, model=None, **settings):
    """The example's market, under a short swap unless there are `trades`."""
    trades = trades or [jobs.swap(start="2007-02-13", end="2009-02-13", index="EUR6M")]
    table = pd.DataFrame([{"trade_id": f"T{i:03}"} | row for i, row in enumerate(trades)])
    sets = pd.DataFrame({"netting_set": table.netting_set.unique(), "counterparty": "Rowan Water"})
    keys = tomllib.loads((EXAMPLE / "job.toml").read_text(encoding="utf-8"))
    keys |= {"model": alone({"type": "slv_lmm"} | (model or {})), "simulation": {"paths": 32, "dates": "1x1Y"}}
    market = market_of_2006() if market is None else market
    return grid.load_job(keys | settings, trades=table, market=market, netting_sets=sets)
