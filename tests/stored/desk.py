"""A job folder with a fitted model of each Gaussian and FX type, a fitted cross and a scenario that moves them."""

from datetime import date

import tomli_w

from tests.jobs import flat_market, fx_forward, job_inputs, quote, swap

VOLS_UP = {"shifts": [{"kind": "fx_vol", "add": 0.01}, {"kind": "swaption_normal_vol", "multiply": 1.1}]}
TRADES = [swap(end=date(2029, 12, 22)), fx_forward(), fx_forward(pair="GBPUSD", strike=1.3)]
SMILE = {"ATM": 0.08, "25RR": -0.005, "25BF": 0.003}
VOLATILITIES = [
    quote("swaption_normal_vol", "EURIBOR6M", 0.008, "2Y", "1Y", "ATM"),
    quote("swaption_normal_vol", "EURIBOR6M", 0.009, "1Y", "2Y", "ATM"),
    *(quote("fx_vol", "EURUSD", value, "", "1Y", strike) for strike, value in SMILE.items()),
    quote("fx_vol", "EURGBP", 0.06, "", "1Y", "ATM"),
    quote("fx_vol", "EURGBP", 0.065, "", "2Y", "ATM"),
    quote("fx_vol", "GBPUSD", 0.08, "", "1Y", "ATM"),
]
MODELS = {"rates": {"USD": {"type": "deterministic"}, "GBP": {"volatility": 0.007}}}


def write_desk(folder, volatilities=VOLATILITIES, trades=TRADES, **settings):
    """The keywords replace keys of job.toml."""
    defaults = {"model": MODELS, "scenario": {"vols_up": VOLS_UP}, "simulation": {"paths": 64, "dates": "1Y"}}
    keys, tables = job_inputs(trades, flat_market() + list(volatilities), **defaults | settings)
    folder.mkdir(parents=True)
    (folder / "job.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    for name, table in tables.items():
        if len(table):
            table.to_csv(folder / f"{name}.csv", index=False)
    return folder
