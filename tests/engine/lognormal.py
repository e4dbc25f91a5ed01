"""Closed forms for Hull-White rates and lognormal FX on flat curves, written apart from the engine.

In the Heath-Jarrow-Morton form a bond's discounted price in base currency is a lognormal martingale with volatility
-sigma G(T - s) on its currency's driver and sigma_S on its FX driver. Products of such prices are lognormal too,
and their covariances are integrals, taken here day by day.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from tests import jobs

LAST_DAY = 15000
_MIDDAYS = np.arange(LAST_DAY) + 0.5


@dataclass(frozen=True)
class Lognormal:
    """exp(centre + the integral of loadings dB), over independent Brownian motions B."""

    centre: float
    loadings: np.ndarray  # (drivers, days)

    def __mul__(self, other):
        if isinstance(other, Lognormal):
            return Lognormal(self.centre + other.centre, self.loadings + other.loadings)
        return Lognormal(self.centre + math.log(other), self.loadings)

    def __truediv__(self, other):
        return Lognormal(self.centre - other.centre, self.loadings - other.loadings)

    @property
    def variance(self):
        return float((self.loadings**2).sum()) / 365

    @property
    def mean(self):
        return math.exp(self.centre + 0.5 * self.variance)

    def quantile(self, level):
        return math.exp(self.centre + math.sqrt(self.variance) * ndtri(level))


def exchange(received, paid):
    """E[max(received - paid, 0)], by Margrabe's formula."""
    deviation = math.sqrt((received / paid).variance)
    d = math.log(received.mean / paid.mean) / deviation + 0.5 * deviation
    return received.mean * ndtr(d) - paid.mean * ndtr(d - deviation)


@dataclass(frozen=True)
class World:
    """EUR and some other currencies on `jobs.flat_market`. A volatility is a number, or an array by day."""

    rates: dict  # (volatility, mean reversion) by currency
    fx: dict = field(default_factory=dict)  # volatility by currency
    correlations: dict = field(default_factory=dict)  # FX drivers are named as USDEUR

    def job(self):
        """Keywords for `jobs.run_job`."""
        rates = {c: jobs.hull_white(*terms) if terms[0] else jobs.DETERMINISTIC for c, terms in self.rates.items()}
        return {
            "market": jobs.flat_market() + jobs.correlations(self.correlations),
            "model": {"rates": rates, "fx": {c: jobs.black_scholes(sigma) for c, sigma in self.fx.items()}},
        }

    def bond(self, currency, day, maturity):
        """D(t) S(t) P(t, T)."""
        drivers = [*self.rates, *(name + "EUR" for name in self.fx)]
        rho = np.eye(len(drivers))
        for name, value in self.correlations.items():
            i, j = map(drivers.index, name.split(":"))
            rho[i, j] = rho[j, i] = value
        (sigma, a), years = self.rates[currency], np.maximum(maturity - _MIDDAYS, 0.0) / 365
        loadings = np.zeros((len(drivers), LAST_DAY))
        loadings[drivers.index(currency)] = -sigma * (-np.expm1(-a * years) / a if a else years)
        if currency != "EUR":
            loadings[drivers.index(currency + "EUR")] = self.fx[currency]
        loadings[:, day:] = 0.0
        noise = Lognormal(0.0, np.linalg.cholesky(rho).T @ loadings)
        spot = 1.0 if currency == "EUR" else 1.0 / jobs.SPOTS["EUR" + currency]
        return noise * (spot * math.exp(-jobs.ZERO_RATES[currency] * maturity / 365) / noise.mean)

    def discount(self, day):
        return self.bond("EUR", day, day)

    def fx_rate(self, source, target, day):
        return self.bond(source, day, day) / self.bond(target, day, day)

    def term_growth(self, currency, fixing, start, end):
        return self.bond(currency, fixing, start) / self.bond(currency, fixing, end)

    def overnight_growth(self, currency, day, start, end):
        """The growth from `start` to `end`, realised up to `day` and at forward rates from there."""
        first, last = min(day, start), min(day, end)
        local = World(self.rates, dict.fromkeys(self.fx, 0.0), self.correlations)
        growth = local.bond(currency, first, start) / local.bond(currency, last, end)
        if currency == "EUR":
            return growth
        # The prices above are martingales in the currency's own measure, from which the FX rate's noise leads to ours.
        fx_noise = self.bond(currency, last, last).loadings - local.bond(currency, last, last).loadings
        return growth * math.exp(-(growth.loadings * fx_noise).sum() / 365)


def plain_indices(tenor="52W", fixing_days=0):
    """`index` settings: EUR_TERM, EUR_NIGHT and so on, ACT/365F without holidays."""
    shared = {"day_count": "ACT/365F", "calendar": "none", "fixing_days": fixing_days, "fixed_frequency": tenor}
    return {
        f"{currency}_{name}": {"currency": currency, "tenor": own} | shared
        for currency in jobs.ZERO_RATES
        for name, own in (("TERM", tenor), ("NIGHT", "1D"))
    }
