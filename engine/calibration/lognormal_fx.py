"""Lognormal FX volatilities, and the correlation of two pairs, from at-the-money quotes with the rates counted."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from engine.backward.diffusion import Diffusion
from engine.calibration.fx_smile import Smile
from engine.market.curves import Market
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor
from engine.numerics.arrays import DAYS_PER_YEAR, Floats

LEAST_VOLATILITY, MOST_CORRELATION = 1e-4, 0.99
_ROUNDS, _SETTLED = 5, 1e-5

Fitted = TypeVar("Fitted")


def fit_black_scholes(smile: Smile, with_fx: Callable[[BlackScholes], CrossAssetModel], market: Market) -> BlackScholes:
    """A volatility of `smile.first` for each gap between the expiries, each of which has one quote.

    The variance at an expiry is a quadratic in the last volatility, whose larger root is taken. Where the other
    factors and earlier expiries already give more variance than the quote, the least is taken and it is missed.
    """

    def fit(variances: Floats) -> BlackScholes:
        sigma, expiries = np.zeros(len(variances)), smile.expiries
        for k, expiry in enumerate(expiries.tolist()):
            at = []
            for sigma[k] in (0.0, 1.0):
                model = with_fx(BlackScholes(Factor(0.0, expiries[:k], sigma[: k + 1])))
                at.append(Diffusion.of_pair(model, market, smile.first, smile.second, expiry).expected_variance())
            a = (expiry - (expiries[k - 1] if k else 0)) / DAYS_PER_YEAR
            b, c = at[1] - at[0] - a, at[0] - variances[k]
            sigma[k] = max((math.sqrt(max(b * b - 4.0 * a * c, 0.0)) - b) / (2.0 * a), LEAST_VOLATILITY)
        return BlackScholes(Factor(0.0, expiries[:-1], sigma))

    return _aiming_off(smile, fit, with_fx, market)


def fit_correlation(smile: Smile, with_correlation: Callable[[float], CrossAssetModel], market: Market) -> float:
    """Of the two drivers behind a cross, by least squares; its expected variance is linear in their correlation."""
    at_0, at_half = (_expected_variances(smile, with_correlation(rho), market) for rho in (0.0, 0.5))
    per_volatility = 1.0 / (smile.volatilities * smile.root_years**2)
    slope = 2.0 * (at_half - at_0) * per_volatility

    def fit(variances: Floats) -> float:
        best = slope @ ((variances - at_0) * per_volatility) / (slope @ slope + 1e-300)
        return float(np.clip(best, -MOST_CORRELATION, MOST_CORRELATION))

    return _aiming_off(smile, fit, with_correlation, market)


def _expected_variances(smile: Smile, model: CrossAssetModel, market: Market) -> Floats:
    forwards = (Diffusion.of_pair(model, market, smile.first, smile.second, day) for day in smile.expiries.tolist())
    return np.array([forward.expected_variance() for forward in forwards])


def _aiming_off(
    smile: Smile, fit: Callable[[Floats], Fitted], model_of: Callable[[Fitted], CrossAssetModel], market: Market
) -> Fitted:
    """Fit expected variances. Beside a random variance those are not the implied ones, so aim off by the gap."""
    quoted, gap = (smile.volatilities * smile.root_years) ** 2, np.zeros(len(smile.expiries))
    for _ in range(_ROUNDS):
        fitted = fit(quoted + gap)
        model, before = model_of(fitted), gap
        gap = (
            _expected_variances(smile, model, market)
            - (smile.model_volatilities(model, market) * smile.root_years) ** 2
        )
        if (np.abs(gap - before) < _SETTLED * quoted).all():
            break
    return fitted
