"""Jobs with terms on their netting sets."""

import numpy as np
import pandas as pd

import grid
from tests import jobs
from tests.options import runs

EVERY_MEASURE = ["cva", "dva", "fca", "fba", "colva", "mva", "kva"]
OWN_HAZARD, OWN_RECOVERY, BORROWING, LENDING = 0.01, 0.3, 0.008, 0.003
STILL = {"rates": {"EUR": jobs.DETERMINISTIC}}
LOGNORMAL = {"rates": dict.fromkeys(("EUR", "USD"), jobs.DETERMINISTIC), "fx": {"USD": jobs.black_scholes(0.2)}}
NO_RATES = jobs.flat_market({"EUR": 0.0, "USD": 0.0}, {"EURUSD": 1.0})
LMM = {"type": "slv_lmm", "index": "EURIBOR6M", "volatility": 0.25, "skew": 0.5, "shift": 0.01, "vol_of_variance": 0.6}
MODELS = {
    "hull_white": runs.hybrid(USD=jobs.black_scholes()),
    "heston": runs.hybrid((), USD=jobs.heston()),
    "lmm": {"rates": {"EUR": LMM, "USD": jobs.hull_white()}, "fx": {"USD": jobs.black_scholes()}},
}


def csa(kind="bilateral", margin_period="14D", **terms):
    return {"csa": kind, "margin_period": margin_period} | terms


def dollars(days=730, **terms):
    """Under NO_RATES it is worth its notional times the spot, which starts at 1."""
    return jobs.cash_flow(currency="USD", end=jobs.day(days)) | terms


def forward(days=730, **terms):
    """Buys dollars at 1."""
    return jobs.fx_forward(pair="USDEUR", strike=1.0, end=jobs.day(days)) | terms


def inputs(trades, sets=None, market=None, quotes=(), **settings):
    """`sets` gives terms by netting set. Set X faces CP_X unless they say otherwise, and the bank is BANK."""
    sets = {row["netting_set"]: {} for row in trades} | (sets or {})
    rows = [{"netting_set": name, "counterparty": f"CP_{name}"} | terms for name, terms in sets.items()]
    market = [*(jobs.flat_market() if market is None else market), *quotes]
    quoted = {row["name"] for row in market if row["kind"] == "hazard_rate"}
    market += [quote for name in sorted({row["counterparty"] for row in rows} - quoted) for quote in jobs.credit(name)]
    market += jobs.credit("BANK", OWN_HAZARD, OWN_RECOVERY)
    market += [
        jobs.quote("funding_spread", "BANK", BORROWING, "5Y"),
        jobs.quote("lending_spread", "BANK", LENDING, "5Y"),
    ]
    settings = {key: value for key, value in ({"own_name": "BANK"} | settings).items() if value is not None}
    return jobs.job_inputs(trades, market, rows, **settings)


def load(*args, limits=None, **kwargs):
    settings, tables = inputs(*args, **kwargs)
    return grid.load_job(settings, **tables, limits=None if limits is None else pd.DataFrame(limits))


def run(*args, **kwargs):
    return grid.run(load(*args, **kwargs), workers=1)


def lognormal(trades, sets=None, days=(180, 365), paths=16384, simulation=None, **settings):
    """Without interest, and with the dollar's price lognormal at 20%."""
    simulation = runs.simulation(days, paths) | (simulation or {})
    return run(trades, sets, NO_RATES, model=LOGNORMAL, simulation=simulation, **settings)


def rows(table, netting_set="A"):
    return table[table.netting_set == netting_set].reset_index(drop=True)


def trapezoid(charges, profile):
    profile = np.asarray(profile)
    return float(np.sum(charges * 0.5 * (profile[1:] + profile[:-1])))


def everything():
    """The arguments of a job that uses every feature at once."""
    trades = [
        jobs.swap(end=jobs.day(900)),
        jobs.fx_forward(break_date=jobs.day(400)),
        jobs.swaption(exercise=runs.on(185, 367), start=jobs.day(187), end=jobs.day(918)),
        jobs.cap(netting_set="B", end=jobs.day(735), strike=0.02),
        runs.option(300, netting_set="B", position="short", **runs.barrier("up_out", 1.25)),
        jobs.swap(netting_set="C", position="receive", end=jobs.day(900)),
        jobs.fx_forward(netting_set="C"),
        jobs.cross_currency_swap(netting_set="D", end=jobs.day(735)),
    ]
    sets = {
        "A": csa(threshold=2e3, minimum_transfer=3e3, collateral_held=1e3, flows_paid=False, collateral_index="SOFR"),
        "B": csa(margin_period="20BD", dynamic_margin="both", own_initial_margin=5e3, collateral_spread=0.001),
        "C": {"netting": False, "counterparty": "CP_B"},
    }
    settings = {
        "model": runs.hybrid(("EUR",), USD=jobs.black_scholes()),
        "quotes": [jobs.quote("zero", "SOFR", 0.042, "1Y")],
        "simulation": {"paths": 256, "dates": "3x1W,10x3M", "tail_quantiles": [0.9]},
        "solver": {"accuracy": 0.02},
        "xva": {"measures": EVERY_MEASURE, "first_to_default": True},
        "wrong_way": {
            "CP_A": {"volatility": 0.6, "correlations": {"EUR": 0.5}},
            "CP_D": {"fx_jumps": {"USD": 0.2}},
            "BANK": {"volatility": 0.3, "correlations": {"EURUSD": 0.3}},
        },
        "real_world": {"rates": {"EUR": {"drift": 0.002}}, "fx": {"USD": {"volatility": 0.12}}},
    }
    return {"trades": trades, "sets": sets} | settings
