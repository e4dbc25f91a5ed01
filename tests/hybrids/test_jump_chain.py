"""The lattice that a Levy model's paths and values share."""

import numpy as np
import pytest

from engine.models.jump_chain import DAY, chain_of
from engine.models.levy import Levy
from tests.hybrids.fourier import Cgmy


def drawn(seed):
    """Parameters with a volatility from 5% to 60%."""
    rng = np.random.default_rng(seed)
    g, m, y = *np.exp(rng.uniform(np.log([1.5, 3.0]), np.log(200.0))), rng.choice([0.0, 1.0, rng.uniform(-1.0, 1.95)])
    return Levy((rng.uniform(0.05, 0.6) / Levy(1.0, g, m, y).volatility) ** 2, g, m, y)


@pytest.mark.parametrize("model", [Levy(5.0, 10.0, 10.0), Levy(5.0, 10.0, 10.0, 0.5), *map(drawn, range(20))])
def test_rows_are_distributions_with_the_forward_as_their_mean(model):
    """Identities. A row is cleared of rounding below 0, so its transform is checked against the generator's too."""
    chain = chain_of(model)
    assert chain.rates.min() >= 0.0
    for years in (DAY, 1.0):
        first, chances, shift = chain.row(years)
        moves = chain.spacing * (first + np.arange(len(chances)))
        assert chances.min() >= 0.0
        assert chances.sum() == pytest.approx(1.0, abs=1e-14)
        assert chances @ np.exp(shift + moves) == pytest.approx(1.0, abs=1e-7)
        assert chances @ np.exp(3j * moves) == pytest.approx(
            np.exp(years * chain.rates @ np.expm1(3j * chain.sizes)), abs=1e-9
        )
        assert np.log(chances @ np.exp(0.5 * (shift + moves))) == pytest.approx(
            -years * model.volatility**2 / 8, rel=1e-4
        )


@pytest.mark.parametrize("y", [-0.5, 0.0, 0.5, 1.0, 1.5])
def test_the_contour_integral_gives_lewis_prices(y):
    """Reference: the textbook characteristic function on a straight line, taken just beside its pole at y = 1."""
    strikes, c = np.array([0.7, 0.95, 1.0, 1.3]), 2.0 * 12.0**-y
    expected = [Cgmy(c, 6.0, 14.0, y + 1e-7 * (y == 1.0)).call(1.0, k, 0.6, 1e-3) - max(1.0 - k, 0.0) for k in strikes]
    assert Levy(c, 6.0, 14.0, y).time_values(0.6, 1e-3, strikes) == pytest.approx(expected, abs=1e-7)
