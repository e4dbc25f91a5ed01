"""Regressions on features that hardly vary."""

import numpy as np

from engine.regression.piecewise import Piecewise


def test_a_feature_that_was_constant_cannot_blow_up_the_hedge():
    """The target is the first increment plus noise, so the right hedge is that increment whatever the feature."""
    lead, first, second, noise = np.random.default_rng(1).normal(size=(4, 4000))
    increments, constant = np.array([first, second]), 0.1 + 2e-17 * lead.round() * second.round()
    fit = Piecewise.fit(np.array([lead, constant]), increments, first + noise, 1)
    hedge = fit.value_and_hedge(np.array([lead, constant + 0.01]), increments)[1]
    assert np.std(hedge - first) < 4 * np.sqrt(5 / 4000)  # five coefficients, each with an error of 1 / sqrt(n)
