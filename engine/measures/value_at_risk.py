"""Value at risk (VaR) and expected shortfall (ES) of losses that are sums of parts, with each part's share.

A loss is positive. The shares follow Euler's rule, and so add up to the figure of the whole.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats


class Shares(NamedTuple):
    """Each (parts, n), and NaN for all parts of a loss of which any part is NaN."""

    value_at_risk: Floats
    expected_shortfall: Floats


def tail_size(moves: int, confidence: float) -> float:
    """How many of the moves lie beyond the confidence. Rounded, since 100 (1 - 0.9) is just under 10 in binary."""
    return round(moves * (1.0 - confidence), 9)


def fewest_moves(confidence: float) -> int:
    """With which one whole move lies beyond the confidence."""
    return math.ceil(round(1.0 / (1.0 - confidence), 6))


def normal_shares(losses: Floats, confidence: float) -> Shares:
    """For (parts, n, moves) losses L_k with sum L, taken as normal with mean 0 and their sample covariance:

        VaR_k = z s_k        ES_k = s_k phi(z) / (1 - p)        s_k = Cov(L_k, L) / sd(L)        z = Phi^-1(p)

    For losses linear in the quotes' moves, Var(L) is delta' Cov delta, without the matrix being formed.
    """
    centred = losses - losses.mean(axis=2, keepdims=True)
    whole, degrees = centred.sum(axis=0), losses.shape[2] - 1
    deviation = np.sqrt((whole * whole).sum(axis=1) / degrees)
    shares = (centred * whole).sum(axis=2) / degrees / np.where(deviation == 0.0, 1.0, deviation)
    z = NormalDist().inv_cdf(confidence)
    return Shares(z * shares, NormalDist().pdf(z) / (1.0 - confidence) * shares)


def historical_shares(losses: Floats, confidence: float) -> Shares:
    """For (parts, n, moves) losses, with the moves in falling order L(1) >= L(2) >= ... of their sum:

        VaR = L(j + 1)        ES = (L(1) + ... + L(j) + (a - j) L(j + 1)) / a        a = moves (1 - p), j = floor(a)

    These are the quantile and the tail mean of the moves' own distribution. A part's share is its loss in those moves.
    """
    whole, tail = losses.sum(axis=0), tail_size(losses.shape[2], confidence)
    worst = np.argsort(-whole, axis=1, kind="stable")[:, : int(tail) + 1]
    ranked = np.take_along_axis(losses, worst[None], axis=2)
    ranked[:, np.isnan(whole).any(axis=1)] = np.nan  # sorting would hide it
    weights = np.minimum(tail - np.arange(int(tail) + 1), 1.0) / tail
    return Shares(ranked[..., -1], (ranked * weights).sum(axis=2))
