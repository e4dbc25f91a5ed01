"""Jäckel's fit to co-terminal swaptions, which needs no optimiser."""

from dataclasses import replace

import numpy as np

from engine.calibration.lmm.problem import Problem
from engine.calibration.lmm.shape import Abcd, Shape
from engine.calibration.lmm.smiles import level_of

_PASSES = 5


def fit_co_terminals(problem: Problem) -> Shape:
    """Replace every period's (N, factors) loadings by R times them, where R = I + Z+ (X - I) Z.

    Row s of the (swaptions, N) matrix Z holds the weights of the forwards' loadings in swaption s's, and the diagonal
    X is market over model volatility. Z R = X Z, so each swaption's volatility is scaled by its own entry. A quote is
    only nearly proportional to that volatility, so X is corrected a few times.
    """
    targets, usual = problem.targets, problem.usual
    level = level_of(usual) * np.mean(targets.volatilities / targets.implied(targets.model(usual)))
    shape = replace(usual, volatility=Abcd.flat(float(level)))
    numerators, denominators = targets.numerators[targets.rate], targets.denominators[targets.rate]
    swaps = numerators - (numerators.sum(axis=1) / denominators.sum(axis=1))[:, None] * denominators
    size = np.flatnonzero(denominators.any(axis=0) | numerators.any(axis=0))[-1]
    z = (np.cumsum(swaps, axis=1)[:, :-1] * targets.scales)[:, :size]
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    # Swaptions that the tenor structure can hardly tell apart are met by least squares, not by wild loadings.
    inverse, x = np.linalg.pinv(z, rcond=0.01), np.ones(len(z))
    for _ in range(_PASSES):
        x *= targets.volatilities / targets.implied(targets.model(shape))
        shape = replace(shape, mixing=np.eye(size) + inverse @ ((x - 1.0)[:, None] * z))
    return shape
