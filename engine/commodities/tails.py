"""How wide a commodity's contracts spread, which decides how far its paths and its formulas can be trusted."""

import numpy as np

from engine.commodities.model import Commodity
from engine.models.projected_rates import Periods, ProjectedRates
from engine.models.rate_mixture import option_values
from engine.models.rate_options import time_values
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.special import ndtr

_SUBSTEPS, _VAST = 8, 1e6


def contracts_alone(model: Commodity, days: Ints) -> ProjectedRates:
    """The contract that is nearby on each of (n,) increasing days, up to that day."""
    contracts = model.nearby(days)
    variances = np.ascontiguousarray(model.volatilities[: contracts[-1] + 1, contracts].T ** 2)
    slopes = np.repeat(model.skews[contracts, None], variances.shape[1], axis=1)
    periods = Periods(model.tenor_days, model.variance_reversion, model.vol_of_variance)
    return ProjectedRates(periods, days, variances, slopes, days)


def chances_below_zero(model: Commodity) -> Floats:
    """(N,) at expiry and at the mean variance, at which phi = 1 + b (X - 1) is lognormal."""
    deviations = np.sqrt(np.diff(model.tenor_days) / DAYS_PER_YEAR @ model.volatilities**2) * model.skews
    return ndtr(np.log(np.maximum(1.0 - model.skews, 1e-300)) / deviations + 0.5 * deviations)


def log_mean_squares(model: Commodity) -> Floats:
    """(N,) log E[phi^2] = A + B at expiry, vast if it does not exist. By Euler's steps back from there, of

    A' = kappa B,      B' = b^2 lambda^2 - kappa B + eta^2 B^2 / 2.
    """
    (a, b), kappa = np.zeros((2, len(model.expiries))), model.variance_reversion
    for days, volatilities in zip(np.diff(model.tenor_days)[::-1], model.volatilities[::-1], strict=True):
        h = days / (DAYS_PER_YEAR * _SUBSTEPS)
        for _ in range(_SUBSTEPS):
            gain = (model.skews * volatilities) ** 2 + 0.5 * (model.vol_of_variance * b) ** 2
            b = np.minimum((b + h * gain) / (1.0 + h * kappa), _VAST)
            a = a + h * kappa * b
    return a + b


def mixture_error(model: Commodity, day: int) -> float:
    """The formula of the paths over the Fourier price, less 1, for an option at the money that expires on `day`."""
    rates, first, zero = contracts_alone(model, np.array([day])), np.zeros(1, np.int64), np.zeros(1)
    mixture = option_values(rates.averages(first, first)[0], 1.0, 0.0, zero, zero + 1.0)
    return float(mixture[0] / time_values(rates, first, zero)[0] - 1.0)
