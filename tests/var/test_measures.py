"""The mathematics of VaR and expected shortfall."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from engine.measures.value_at_risk import fewest_moves, historical_shares, normal_shares

each_method = pytest.mark.parametrize("method", [normal_shares, historical_shares])
seeds, confidences = st.integers(0, 2**32 - 1), st.sampled_from([0.6, 0.9, 0.95, 0.975, 0.99])


def whole(method, losses, confidence):
    return np.sum(method(losses, confidence), axis=1)


@pytest.mark.parametrize(
    ("moves", "confidence", "expected"),
    [(100, 0.99, [99, 100]), (100, 0.9, [90, 95.5]), (250, 0.99, [248, (250 + 249 + 0.5 * 248) / 2.5])],
)
def test_historical_figures_by_hand(moves, confidence, expected):
    """The losses are 1, 2, ... in any order."""
    losses = np.random.default_rng(0).permutation(moves) + 1.0
    assert whole(historical_shares, losses[None, None], confidence).ravel() == pytest.approx(expected)
    assert [fewest_moves(p) for p in (0.9, 0.975, 0.99, 0.999)] == [10, 40, 100, 1000]


@given(seeds, confidences, st.integers(100, 400))
@settings(max_examples=40)
def test_historical_figures_minimise_the_shortfall_function(seed, confidence, moves):
    """Reference: Rockafellar and Uryasev's ES = min over c of c + E[(L - c)+] / (1 - p), which VaR attains."""
    losses = np.random.default_rng(seed).standard_t(3, moves)
    objective = lambda c: c + np.maximum(losses - c, 0.0).mean() / (1.0 - confidence)  # noqa: E731
    value_at_risk, shortfall = whole(historical_shares, losses[None, None], confidence).ravel()
    assert [shortfall, objective(value_at_risk)] == pytest.approx([min(map(objective, losses))] * 2)


def test_both_methods_tend_to_the_normal_law():
    """Reference: SciPy's quantile and tail integral. 1% is over five standard errors of either figure."""
    losses = 3.0 * np.random.default_rng(2).standard_normal((1, 1, 1_000_000))
    law = stats.norm(scale=3.0)
    expected = [law.ppf(0.99), law.expect(lb=law.ppf(0.99), conditional=True)]
    for method in (normal_shares, historical_shares):
        assert whole(method, losses, 0.99).ravel() == pytest.approx(expected, rel=0.01)


@each_method
@given(seed=seeds, confidence=confidences)
@settings(max_examples=25)
def test_a_share_is_the_derivative_by_its_parts_size(method, seed, confidence):
    losses = np.random.default_rng(seed).standard_t(4, (3, 2, 130))
    shares, figures = np.array(method(losses, confidence)), whole(method, losses, confidence)
    np.testing.assert_allclose(figures, whole(method, losses.sum(axis=0, keepdims=True), confidence))
    for part in range(3):
        grown = losses * (1.0 + 1e-8 * (np.arange(3) == part))[:, None, None]
        np.testing.assert_allclose((whole(method, grown, confidence) - figures) / 1e-8, shares[:, part], atol=1e-5)
    apart = sum(whole(method, part[None], confidence)[1] for part in losses)
    assert np.all(figures[0] <= figures[1])
    assert np.all(figures[1] <= apart + 1e-12)


@each_method
def test_an_unknown_loss_spoils_its_own_figures_and_no_risk_gives_zero(method):
    losses = np.random.default_rng(3).standard_normal((2, 3, 100))
    losses[0, 0, 7], losses[:, 1] = np.nan, 0.0
    shares = np.array(method(losses, 0.95))
    assert np.isnan(shares[..., 0]).all()
    assert (shares[..., 1] == 0.0).all()
    assert np.isfinite(shares[..., 2]).all()
