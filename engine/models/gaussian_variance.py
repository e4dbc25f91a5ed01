"""Variances of quantities that are affine in a model's Gaussian factors."""

import numpy as np

from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor, decay_integral, transition
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, distinct_rows, offsets, ragged_range, sum_by

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def variance(model: CrossAssetModel, affine: Affine) -> Floats:
    """(n,) sums over pairs of terms of w w' Cov(z(s), z'(t)), where for s <= t the later one is carried back to s."""
    affine = affine.simplified()
    bounds = offsets(affine.row, len(affine.constant))
    late, place = ragged_range(np.arange(len(affine.row)) - bounds[affine.row] + 1)
    early = bounds[affine.row[late]] + place
    products = affine.weight[early] * affine.weight[late] * np.where(early == late, 1.0, 2.0)
    one, other = affine.variable[early], affine.variable[late]
    position, pair = distinct_rows(one // 2, other // 2)
    for number, (i, j) in enumerate(zip(one[position] // 2, other[position] // 2, strict=True)):
        terms = np.flatnonzero(pair == number)
        days, gap = affine.day[early[terms]], affine.day[late[terms]] - affine.day[early[terms]]
        covariance = _daily_covariance(model.factors[i], model.factors[j], int(days.max()))[days, one[terms] % 2]
        onward = transition(model.factors[j].reversion, gap / DAYS_PER_YEAR)[np.arange(len(terms)), other[terms] % 2]
        products[terms] *= model.correlations.matrix[i, j] * (covariance * onward).sum(axis=1)
    return sum_by(affine.row[late], products, len(affine.constant))


def covariance(model: CrossAssetModel, one: Affine, other: Affine) -> Floats:
    """(n,) of each quantity of `one` with that of `other`."""
    return 0.25 * (variance(model, one + other) - variance(model, one - other))


def _daily_covariance(one: Factor, other: Factor, last_day: int) -> Floats:
    """(last_day + 1, 2, 2) covariance of two factors' (u, U) at correlation 1.

    It is the sum over earlier days of sigma sigma' times the integral of the kernels (exp(-a s), G(s)) over that
    day's lags s: a cumulative sum over lags for each piece of constant volatility.
    """
    lags = (np.arange(last_day)[:, None] + 0.5 * (_NODES + 1.0)) / DAYS_PER_YEAR
    first, second = (
        np.stack([np.exp(-f.reversion * lags), decay_integral(f.reversion, lags)], 1) for f in (one, other)
    )
    by_lag = np.einsum("lan,lbn,n->lab", first, second, 0.5 * _WEIGHTS / DAYS_PER_YEAR)
    cumulative = np.concatenate([np.zeros((1, 2, 2)), np.cumsum(by_lag, axis=0)])
    starts: Ints = np.union1d(np.append(one.knots, other.knots), [0])
    jumps = np.diff(one.volatility_after(starts) * other.volatility_after(starts), prepend=0.0)
    days = np.arange(last_day + 1)
    return sum(
        (jump * cumulative[np.maximum(days - start, 0)] for start, jump in zip(starts, jumps, strict=True)), np.zeros(1)
    )
