"""Small builders of jobs from dicts. Whatever a test leaves out gets a plain default.

result = run_job([swap(rate=0.02), fx_forward(netting_set="B")], simulation={"paths": 1024})
"""

from datetime import date, timedelta

import pandas as pd

import grid

AS_OF = date(2026, 12, 18)  # a Friday
ZERO_RATES = {"EUR": 0.02, "USD": 0.04, "GBP": 0.035}
SPOTS = {"EURUSD": 1.10, "EURGBP": 0.85}
HAZARD, RECOVERY = 0.02, 0.4
REVERSION, RATE_VOLATILITY, FX_VOLATILITY = 0.03, 0.01, 0.10
DETERMINISTIC = {"type": "deterministic"}


def day(days, since=AS_OF):
    return since + timedelta(days=int(days))


def quote(kind, name, value, tenor="", expiry="", strike=""):
    return {"kind": kind, "name": name, "expiry": expiry, "tenor": tenor, "strike": strike, "value": value}


def flat_market(rates=ZERO_RATES, spots=SPOTS):
    """Flat zero curves, by currency or index, and FX spots."""
    curves = [quote("zero", name, rate, "1Y") for name, rate in rates.items()]
    return curves + [quote("fx_spot", pair, spot) for pair, spot in spots.items()]


def credit(name, hazard=HAZARD, recovery=RECOVERY):
    return [quote("hazard_rate", name, hazard, "5Y"), quote("recovery", name, recovery)]


def correlations(by_name):
    return [quote("correlation", name, value) for name, value in by_name.items()]


def hull_white(volatility=RATE_VOLATILITY, mean_reversion=REVERSION):
    return {"type": "hull_white", "mean_reversion": mean_reversion, "volatility": volatility}


def black_scholes(volatility=FX_VOLATILITY):
    return {"type": "black_scholes", "volatility": volatility}


def heston(v0=0.01, kappa=1.0, theta=0.015, xi=0.25, rho=-0.3):
    return {"type": "heston", "v0": v0, "kappa": kappa, "theta": theta, "xi": xi, "rho": rho}


def trade(kind, position, **terms):
    return {"netting_set": "A", "type": kind, "position": position, "notional": 1e6} | terms


def swap(**terms):
    dates = {"start": date(2026, 12, 22), "end": date(2031, 12, 22)}
    return trade("swap", "pay", **dates, rate=0.02, index="EURIBOR6M") | terms


def fra(**terms):
    return trade("fra", "pay", start=date(2027, 9, 15), end=date(2028, 3, 15), rate=0.02, index="EURIBOR6M") | terms


def basis_swap(**terms):
    dates = {"start": date(2026, 12, 22), "end": date(2031, 12, 22)}
    return trade("basis_swap", "pay", **dates, index="EURIBOR6M", index2="EURIBOR3M") | terms


def fx_forward(**terms):
    return trade("fx_forward", "long", pair="EURUSD", strike=1.15, end=date(2028, 12, 18)) | terms


def ndf(**terms):
    return fx_forward(type="ndf", settlement_currency="EUR") | terms


def cross_currency_swap(**terms):
    dates = {"start": date(2026, 12, 22), "end": date(2031, 12, 22)}
    return trade("cross_currency_swap", "pay", **dates, index="EURIBOR3M", index2="SOFR", notional2=1.1e6) | terms


def cash_flow(**terms):
    return trade("cash_flow", "receive", currency="EUR", end=date(2028, 12, 18)) | terms


def fx_option(**terms):
    return fx_forward(type="fx_option", option_type="call") | terms


def fx_touch(**terms):
    return trade("fx_touch", "long", pair="EURUSD", end=date(2028, 12, 18), barrier=1.25, barrier_type="up_in") | terms


def swaption(**terms):
    """Two years into three, on the day that the first rate fixes."""
    dates = {"exercise": "2028-12-20", "start": date(2028, 12, 22), "end": date(2031, 12, 22)}
    return trade("swaption", "long", **dates, rate=0.02, index="EURIBOR6M", option_type="payer") | terms


def cap(**terms):
    dates = {"start": date(2026, 12, 22), "end": date(2031, 12, 22)}
    return trade("cap", "long", **dates, strike=0.025, index="EURIBOR6M") | terms


def job_inputs(trades, market=None, netting_sets=None, fixings=(), **settings):
    """The settings and the DataFrames for `grid.load_job`.

    Trades without an id are T000, T001 and so on. Without `netting_sets`, set X faces CP_X and a name without
    quotes gets `credit(name)`. Each currency in use has a given model; `model={}` calibrates.
    `fixings` are (index, date, value), and the other keywords are keys of job.toml.
    """
    trades = [{"trade_id": f"T{number:03}"} | row for number, row in enumerate(trades)]
    market = flat_market() if market is None else list(market)
    if netting_sets is None:
        names = sorted({row["netting_set"] for row in trades})
        netting_sets = [{"netting_set": name, "counterparty": f"CP_{name}"} for name in names]
        quoted = {row["name"] for row in market}
        owners = [row["counterparty"] for row in netting_sets] + [settings.get("own_name")]
        market += [row for name in owners if name and name not in quoted for row in credit(name)]
    settings = {"as_of": AS_OF, "base_currency": "EUR"} | settings
    settings["simulation"] = {"paths": 512, "dates": "6M"} | settings.get("simulation", {})
    settings.setdefault("model", _given_models(settings["base_currency"], trades))
    return settings, {
        "trades": pd.DataFrame(trades, dtype=object),
        "market": pd.DataFrame(market, dtype=object),
        "netting_sets": pd.DataFrame(netting_sets, dtype=object),
        "fixings": pd.DataFrame(list(fixings), columns=["index", "date", "value"], dtype=object),
    }


def make_job(*args, **kwargs):
    """A loaded job, from the arguments of `job_inputs`."""
    settings, tables = job_inputs(*args, **kwargs)
    return grid.load_job(settings, **tables)


def run_job(*args, **kwargs):
    """The result of a job on one thread, from the arguments of `job_inputs`."""
    return grid.run(make_job(*args, **kwargs), workers=1)


def _given_models(base, trades):
    indices = {"EURIBOR": "EUR", "ESTR": "EUR", "SOFR": "USD", "SONIA": "GBP", "TONAR": "JPY", "SARON": "CHF"}
    indices |= {f"{currency}LIBOR": currency for currency in ("USD", "GBP", "JPY")}
    used = {base}
    for row in trades:
        pair, names = row.get("pair", ""), (row.get("index", ""), row.get("index2", ""))
        used |= {pair[:3], pair[3:], row.get("currency", "")} - {""}
        used |= {currency for prefix, currency in indices.items() for name in names if name.startswith(prefix)}
    return {"rates": {c: hull_white() for c in sorted(used)}, "fx": {c: black_scholes() for c in sorted(used - {base})}}
