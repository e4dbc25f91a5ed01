"""Today's prices of options on projected rates, by Fourier integration."""

import math

import numpy as np

from engine.models.projected_rates import ProjectedRates
from engine.numerics.arrays import Floats, Ints
from engine.numerics.black import black
from engine.numerics.jit import kernel

LEAST_DEVIATION = 1e-3  # of the displaced rate's log: a smaller one would lose digits
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_REACH = 50.0  # of the integral, in inverse deviations


def time_values(rates: ProjectedRates, rate: Ints, offsets: Floats) -> Floats:
    """(m,) prices, per unit of the denominator, of out-of-the-money options on (m,) rates struck at S(0) + offsets.

    With beta the effective slope, 1 + beta (S - S(0)) is lognormal given V, so for k = 1 + beta offset

        |beta| price = Black(k, beta^2 E[V]) - sqrt(k)/pi int_0^inf cos(u log k) (L(mu) - exp(-mu E[V])) / w du,

    where w = u^2 + 1/4, mu = beta^2 w / 2, and L(mu) = E[exp(-mu V)]. A strike past the rate's bound has k <= 0.
    """
    count = len(rates.expiries)
    figures = rates.averages(np.arange(count), np.zeros(count, np.int64))
    root = np.sqrt(figures[:, 2] + figures[:, 3]) + 1e-100
    deviation = np.maximum(np.abs(figures[:, 1]) * root, LEAST_DEVIATION)
    slope = np.copysign(deviation / root, figures[:, 1])
    prices = _at_slope(rates, rate, offsets, slope, deviation)
    # Between the least slopes of either sign the price is linear. A jump at 0 would spoil the derivatives of a fit.
    other = (0.5 - 0.5 * figures[:, 1] / slope)[rate] * (deviation[rate] == LEAST_DEVIATION)
    return prices + other * (_at_slope(rates, rate, offsets, -slope, deviation) - prices) if other.any() else prices


def _at_slope(rates: ProjectedRates, rate: Ints, offsets: Floats, slope: Floats, deviation: Floats) -> Floats:
    """`time_values` for each rate's beta, and |beta| sqrt(E[V])."""
    model = rates.model
    k = np.maximum(1.0 + slope[rate] * offsets, 1e-30)
    prices = black(k, deviation[rate], np.where(k >= 1.0, 1.0, -1.0))
    if model.vol_of_variance > 1e-4:
        s = 0.5 * (_NODES + 1.0)
        u, du = np.outer(_REACH / deviation, s * s), np.outer(_REACH / deviation, s * _WEIGHTS)
        w = u * u + 0.25
        lengths, variances = rates.by_period()
        laplace = 0.5 * slope[:, None] ** 2 * w
        _laplace(variances, lengths, model.variance_reversion, model.vol_of_variance, laplace)
        weighted = (laplace - np.exp(-0.5 * deviation[:, None] ** 2 * w)) * du / w
        prices -= np.sqrt(k) / math.pi * (np.cos(u[rate] * np.log(k)[:, None]) * weighted[rate]).sum(axis=1)
    return np.maximum(prices, 0.0) / np.abs(slope[rate])


@kernel(writes="mu")
def _laplace(variances: Floats, lengths: Floats, kappa: float, eta: float, mu: Floats) -> None:
    """Replace (n, nodes) mu by E[exp(-mu V)] = exp(A - B), stepping Riccati's equations back exactly over each period:

    A' = kappa B,      B' = kappa B + eta^2 B^2 / 2 - mu s^2,      A = B = 0 at expiry.
    """
    for r in range(len(mu)):
        for node in range(mu.shape[1]):
            a = b = 0.0
            for i in range(variances.shape[1] - 1, -1, -1):
                h, rate = lengths[r, i], mu[r, node] * variances[r, i]
                if h > 0.0:
                    g = math.sqrt(kappa * kappa + 2.0 * eta * eta * rate) + 1e-100
                    gone = -math.expm1(-g * h)
                    d = (kappa + g + eta * eta * b) * gone + 2.0 * g * (1.0 - gone)
                    a += 2.0 * kappa * (math.log(2.0 * g / d) / (eta * eta) - rate * h / (kappa + g))
                    b = (2.0 * rate * gone + b * ((g - kappa) * gone + 2.0 * g * (1.0 - gone))) / d
            mu[r, node] = math.exp(a - b)
