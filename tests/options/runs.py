"""Runs in which every trade has a netting set of its own, and the markets and models that they share."""

import math
from dataclasses import dataclass

import numpy as np

from tests import jobs

SPOT, NOTIONAL = 1.10, 1e6
TODAY_ONLY = {"paths": 32, "dates": "1x1D"}
# Every pair of drivers, with EUR as the base currency. The smallest eigenvalue stays positive with Heston's own.
CORRELATIONS = {
    "EUR:USD": 0.5,
    "EUR:GBP": 0.4,
    "USD:GBP": 0.3,
    "USDEUR:EUR": 0.25,
    "USDEUR:USD": -0.35,
    "USDEUR:GBP": -0.1,
    "GBPEUR:EUR": 0.15,
    "GBPEUR:USD": -0.1,
    "GBPEUR:GBP": -0.3,
    "USDEUR:GBPEUR": 0.45,
    "USD.variance:EUR": -0.3,
    "USD.variance:USD": 0.2,
    "USD.variance:GBP": 0.1,
    "USD.variance:GBPEUR": -0.25,
    "GBP.variance:EUR": 0.2,
    "GBP.variance:USD": 0.15,
    "GBP.variance:GBP": -0.2,
    "GBP.variance:USDEUR": 0.1,
    "GBP.variance:USD.variance": 0.3,
}
_ZEROS = {"EUR": (-0.008, -0.003, 0.012), "USD": (0.05, 0.04, 0.03), "GBP": (0.01, 0.03, 0.035)}


def sloped_market(correlations=CORRELATIONS):
    """EUR starts negative and rises, and USD is inverted."""
    curves = [
        jobs.quote("zero", name, rate, tenor)
        for name, rates in _ZEROS.items()
        for tenor, rate in zip(("5M", "17M", "6Y"), rates, strict=True)
    ]
    return curves + jobs.flat_market({}) + jobs.correlations(correlations)


def hybrid(rates=("EUR", "USD"), rate_volatility=0.015, **fx):
    """Hull-White for `rates`, with unequal mean reversions, and the FX models `fx`."""
    reversions = {"EUR": 0.02, "USD": 0.1, "GBP": 0.05}
    models = {
        name: jobs.hull_white(rate_volatility, reversions[name]) if name in rates else jobs.DETERMINISTIC
        for name in {"EUR", *fx}
    }
    return {"rates": models, "fx": fx}


def on(*days):
    """Exercise dates as a cell."""
    return " ".join(str(jobs.day(day)) for day in days)


def option(days, strike=SPOT, side="call", **terms):
    return jobs.fx_option(end=jobs.day(days), strike=strike, option_type=side, **terms)


def barrier(kind, level, second=None):
    return {"barrier_type": kind, "barrier": level} | ({"barrier2": second} if second else {})


def simulation(days, paths=8192, **more):
    return {"dates": [jobs.day(day) for day in days], "paths": paths} | more


def run_each(trades, market=None, **settings):
    """Trade number i is in the set `name(i)`."""
    rows = [trade | {"netting_set": name(number)} for number, trade in enumerate(trades)]
    return jobs.run_job(rows, market, **({"simulation": TODAY_ONLY} | settings))


def name(number):
    return f"S{number:03}"


@dataclass(frozen=True)
class Flat:
    """EURUSD in USD under constant rates. `fx` is a volatility or the settings of Heston's model."""

    fx: float | dict = 0.10
    usd: float = 0.04
    eur: float = 0.02
    spot: float = SPOT

    def forward(self, days):
        return self.spot * math.exp((self.usd - self.eur) * days / 365)

    def discount(self, days):
        return np.exp(-self.usd * np.asarray(days) / 365)

    def inputs(self, correlations=None, **rates):
        fx = self.fx if isinstance(self.fx, dict) else jobs.black_scholes(self.fx)
        market = jobs.flat_market({"USD": self.usd, "EUR": self.eur}, {"EURUSD": self.spot})
        model = {"rates": {"USD": jobs.DETERMINISTIC, "EUR": jobs.DETERMINISTIC} | rates, "fx": {"EUR": fx}}
        return {"market": market + jobs.correlations(correlations or {}), "base_currency": "USD", "model": model}

    def run(self, trades, **settings):
        return run_each(trades, **self.inputs(), **settings)


def relative_errors(valuations, expected):
    """Of each value, or of 1% of the notional if that is more: what solver.accuracy is measured against."""
    return np.abs(valuations.npv.to_numpy() - expected) / np.maximum(np.abs(expected), 0.01 * NOTIONAL)


def relative_l2(found, expected):
    return np.linalg.norm(np.asarray(found) - np.asarray(expected)) / np.linalg.norm(expected)


def assert_prices(result, expected, tolerance=1e-3):
    """The default tolerance is the default of solver.accuracy."""
    errors = relative_errors(result.valuations, np.asarray(expected))
    assert (errors <= tolerance).all(), f"trade {errors.argmax()} is off by {errors.max():.1e}"


def by_trade(result, column="discounted_ee"):
    """(trades, dates) of a run by `run_each`."""
    return result.profiles[column].to_numpy().reshape(len(result.valuations), -1)
