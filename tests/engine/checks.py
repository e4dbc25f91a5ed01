"""Comparisons of Monte Carlo figures."""

import numpy as np

# An error from 16 scrambles has 15 degrees of freedom, so five of them raise a false alarm once in 6,000.
ERRORS = 5.0


def assert_agrees(rows, column, expected, *, noise, bias=0.0, reference_error=0.0):
    """`column` is within ERRORS standard errors of `expected`, and no error is above `noise`, which could buy a pass.

    `bias` is the bound of an approximation that the methods state.
    """
    found, error = np.asarray(rows[column], float), np.hypot(np.asarray(rows[column + "_se"], float), reference_error)
    assert found.size
    assert (error <= noise).all(), f"{column} is too noisy to tell: errors {error} against {noise}"
    allowed = ERRORS * error + bias + 1e-9 * np.abs(expected) + 1e-6
    assert (np.abs(found - expected) <= allowed).all(), f"{column} is {found}, not {expected}, with errors {error}"


def profile(result, netting_set="A", scenario="base"):
    """A set's rows after as_of, with their `day`."""
    rows = result.profiles.query("netting_set == @netting_set and scenario == @scenario and time > 0")
    return rows.assign(day=(rows.time * 365).round().astype(int))
