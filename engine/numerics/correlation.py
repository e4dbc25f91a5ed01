"""Repair and factorisation of correlation matrices."""

import numpy as np

from engine.numerics.arrays import Floats


def nearest_correlation(matrix: Floats) -> Floats:
    """The correlation matrix nearest to a symmetric (n, n) one in the Frobenius norm.

    Alternating projections with Dykstra's correction (Higham, 2002). A valid matrix comes back unchanged.
    """
    if not len(matrix) or np.linalg.eigvalsh(matrix)[0] > -1e-13:
        return matrix
    unit_diagonal, correction = matrix, np.zeros_like(matrix)
    for _ in range(1000):
        target = unit_diagonal - correction
        values, vectors = np.linalg.eigh(target)
        definite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction = definite - target
        unit_diagonal = definite + np.diag(1.0 - np.diag(definite))
        if np.abs(np.diag(definite) - 1.0).max() < 1e-12:
            break
    scale = np.sqrt(np.diag(definite))
    return 0.5 * (definite + definite.T) / np.outer(scale, scale)


def lower_root(covariance: Floats) -> Floats:
    """Lower-triangular L with L L' = covariance, (n, n), which may be singular but has a positive diagonal."""
    return np.linalg.cholesky(covariance + 1e-11 * np.diag(np.diag(covariance)))
