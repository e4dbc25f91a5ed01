"""Piecewise lognormal FX volatility from at-the-money quotes, with the volatility of both rates counted."""

import math

import numpy as np

from engine.models.factor import Factor
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.paths.evolution import step_grid
from engine.paths.gaussian_step import GaussianStep

LEAST_VOLATILITY = 1e-4
_LOG_FX = np.array([0.0, 1.0, 0.0, -1.0, 1.0, 0.0])  # U_base - U_foreign + u_fx


def log_fx_variance(base: Factor, foreign: Factor, fx: Factor, rho: Floats, days: Ints) -> Floats:
    """(n,) variance of log S on increasing `days`; `rho` is the (3, 3) correlation of the factors, in this order."""
    factors = (base, foreign, fx)
    reversions = np.array([factor.reversion for factor in factors])
    steps = step_grid(np.append(0, days), np.concatenate([factor.knots for factor in factors]))
    covariance, variances = np.zeros((6, 6)), []
    for day, length in zip(steps, np.diff(steps), strict=False):
        sigma = np.array([factor.volatility_after(day) for factor in factors])
        step = GaussianStep.of(length / DAYS_PER_YEAR, reversions, sigma, np.zeros(3), rho)
        covariance = step.advance_covariance(covariance)
        variances.append(_LOG_FX @ covariance @ _LOG_FX)
    return np.array(variances)[np.searchsorted(steps, days) - 1]


def fit_black_scholes(
    base: Factor, foreign: Factor, rho: Floats, expiries: Ints, quotes: Floats
) -> tuple[Factor, Floats]:
    """A volatility for each gap between increasing expiries, and the Black volatilities that the result implies.

    The variance at an expiry is a quadratic in the last volatility, whose larger root is taken. Where the rates
    and earlier expiries already give more variance than the quote, the least variance is taken and it is missed.
    """
    sigma = np.zeros(len(expiries))
    for k, expiry in enumerate(expiries):
        variance = []
        for sigma[k] in (0.0, 1.0):
            fx = Factor(0.0, expiries[:k], sigma[: k + 1])
            variance.append(log_fx_variance(base, foreign, fx, rho, expiries[k : k + 1])[0])
        a = (expiry - (expiries[k - 1] if k else 0)) / DAYS_PER_YEAR
        b, c = variance[1] - variance[0] - a, variance[0] - quotes[k] ** 2 * expiry / DAYS_PER_YEAR
        sigma[k] = max((math.sqrt(max(b * b - 4.0 * a * c, 0.0)) - b) / (2.0 * a), LEAST_VOLATILITY)
    fx = Factor(0.0, expiries[:-1], sigma)
    return fx, np.sqrt(log_fx_variance(base, foreign, fx, rho, expiries) * DAYS_PER_YEAR / expiries)
