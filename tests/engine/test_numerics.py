"""Elementary functions, correlation repair and array helpers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.integrate import quad
from scipy.special import ndtri

from engine.models.factor import unit_covariance
from engine.numerics import vector_math
from engine.numerics.arrays import distinct_rows
from engine.numerics.correlation import lower_root, nearest_correlation
from tests import jobs


def mapped(function, values):
    @njit(fastmath={"contract"})
    def apply(values):
        return [function(value) for value in values]

    return np.array(apply(values))


def test_exp_matches_numpy():
    x = np.concatenate([np.linspace(-700, 700, 100_001), np.linspace(-1, 1, 100_001), [np.nan, -1e9, np.inf]])
    np.testing.assert_allclose(mapped(vector_math.exp, x), np.exp(np.clip(x, -700, 700)), rtol=1e-15)


def test_log_matches_numpy():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 100_001), np.linspace(0.5, 2, 100_001)])
    np.testing.assert_allclose(mapped(vector_math.log, x), np.log(x), rtol=1e-15)


def test_the_normal_quantile_matches_scipy():
    tails = np.concatenate([np.geomspace(1e-12, 0.5, 100_001), np.linspace(0.001, 0.5, 100_001)])
    u = np.concatenate([tails, 1.0 - tails])
    np.testing.assert_allclose(mapped(vector_math.normal_quantile, u), ndtri(u), rtol=0, atol=1e-11)


def test_cos_and_sin_match_numpy():
    x = np.linspace(-np.pi / 2, np.pi / 2, 100_001)
    np.testing.assert_allclose(mapped(vector_math.cos_sin, x).T, [np.cos(x), np.sin(x)], rtol=0, atol=1e-13)


@pytest.mark.parametrize("reversion", [-0.1, -1e-9, 0.0, 1e-4, 0.0199, 0.0201, 0.5, 5.0])
@pytest.mark.parametrize("years", [1 / 365, 1.0, 30.0])
def test_factor_covariance_matches_quadrature(reversion, years):
    """The reversions lie on both sides of the switch from a series to the closed form."""
    kernels = (lambda s: np.exp(-reversion * s), lambda s: -np.expm1(-reversion * s) / reversion if reversion else s)
    expected = [[quad(lambda s, f=f, g=g: f(s) * g(s), 0, years, epsabs=0)[0] for f in kernels] for g in kernels]
    np.testing.assert_allclose(unit_covariance(reversion, np.array(years)), expected, rtol=1e-10)


@given(st.integers(2, 7), st.integers(0, 10_000))
def test_repaired_correlation_is_valid_and_nearest(size, seed):
    """Reference: X is the projection of A on a convex set if and only if <A - X, Y - X> <= 0 for each Y in it."""
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.uniform(-1, 1, (size, size)), 1)
    matrix = upper + upper.T + np.eye(size)
    repaired = nearest_correlation(matrix)
    np.testing.assert_allclose(np.diag(repaired), 1.0, atol=1e-14)
    np.testing.assert_allclose(lower_root(repaired) @ lower_root(repaired).T, repaired, atol=1e-10)
    others = [np.corrcoef(lower_root(repaired) + scale * rng.normal(size=(size, size))) for scale in (0.01, 0.1, 1.0)]
    assert all(((matrix - repaired) * (other - repaired)).sum() < 1e-9 for other in others)


def test_three_equal_correlations_are_repaired_to_minus_a_half():
    """Reference: by symmetry the nearest matrix has equal entries, and -1/2 is the least that three can share."""
    market = jobs.flat_market() + jobs.correlations(dict.fromkeys(("EUR:USD", "USDEUR:EUR", "USDEUR:USD"), -0.51))
    job = jobs.make_job([jobs.fx_forward()], market)
    np.testing.assert_allclose(job.scenarios[0].correlations.matrix, 1.5 * np.eye(3) - 0.5, atol=1e-10)
    assert any("by 0.01" in warning for warning in job.warnings)


@given(st.lists(st.tuples(*[st.sampled_from([-(2**31), -1, 0, 7, 2**31])] * 4), min_size=1, max_size=30))
def test_distinct_rows_match_numpy_even_when_a_joint_key_would_overflow(rows):
    table = np.array(rows)
    position, number = distinct_rows(*table.T)
    assert table[position].tolist() == np.unique(table, axis=0).tolist()
    assert (table[position][number] == table).all()
