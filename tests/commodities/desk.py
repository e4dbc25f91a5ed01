"""Commodity trades, quotes and jobs. The prices are made up."""

from datetime import date

import numpy as np

import grid
from tests import jobs
from tests.commodities import brent

TERMS = {"OIL": {"currency": "USD", "sector": "energy"}}
LOGNORMAL = {"volatility": 0.3, "skew": 1.0, "vol_of_variance": 0.0, "factors": 1}
SMILE = {"volatility": 0.45, "far_share": 0.5, "volatility_decay": 1.5, "skew": 0.5, "vol_of_variance": 0.9}
STILL = {"rates": dict.fromkeys(("EUR", "USD"), jobs.DETERMINISTIC), "fx": {"USD": jobs.black_scholes(0.0)}}
MOVING = {"rates": dict.fromkeys(("EUR", "USD"), jobs.hull_white()), "fx": {"USD": jobs.black_scholes()}}
EXPIRIES = brent.EXPIRIES[:50]
PRICES = np.round(70.0 - 12.0 * np.exp(-EXPIRIES / 500.0), 2)


def price(day):
    """Of the contract that is nearby on a date."""
    return PRICES[np.searchsorted(EXPIRIES, (day - jobs.AS_OF).days)]


def futures(name="OIL", every=1, scale=1.0):
    pairs = zip(EXPIRIES[::every], PRICES[::every], strict=True)
    return [jobs.quote("commodity_futures", name, scale * each, expiry=jobs.day(day)) for day, each in pairs]


def smiles(name="OIL", days=None):
    return [
        jobs.quote("commodity_vol", name, volatility, expiry=jobs.day(day), strike=f"ATM{100 * (strike - 1):+.1f}%")
        for day, strike, volatility in brent.QUOTES
        if days is None or day in days
    ]


def forward(**terms):
    return (
        jobs.trade("commodity_forward", "long", commodity="OIL", strike=65.0, end=date(2028, 6, 14))
        | {"notional": 1e4}
        | terms
    )


def option(**terms):
    return forward(type="commodity_option", option_type="call") | terms


def swap(**terms):
    dates = {"start": date(2027, 2, 1), "end": date(2028, 1, 31)}
    return forward(type="commodity_swap", position="pay", notional=1e3, **dates) | terms


def asian(**terms):
    return option(type="commodity_asian_option", start=date(2027, 7, 1), end=date(2028, 6, 30)) | terms


def inputs(trades, quotes=(), oil=SMILE, others=MOVING, market=None, **settings):
    market = [*jobs.flat_market(), *futures()] if market is None else market
    model = others | {"commodity": {"OIL": oil}}
    return jobs.job_inputs(trades, [*market, *quotes], **{"model": model, "commodity": TERMS} | settings)


def load(*args, **kwargs):
    settings, tables = inputs(*args, **kwargs)
    return grid.load_job(settings, **tables)


def run(*args, out=None, **kwargs):
    return grid.run(load(*args, **kwargs), workers=1, out=out)
