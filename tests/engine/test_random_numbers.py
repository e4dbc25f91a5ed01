"""Sobol points and counter-based normals. References: SciPy's Sobol generator, and the normal distribution."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from engine.paths.blocks import SCRAMBLES, Block, path_blocks
from engine.paths.counter import counter_normals, path_ids
from engine.paths.sobol import DIMENSIONS, direction_numbers, sobol_normals


def sobol(block, dimensions, first=0):
    """(dimensions, scrambles, points) uniforms."""
    out = np.empty((dimensions, block.paths))
    sobol_normals(block, first, out)
    return ndtr(out).reshape(dimensions, block.scrambles, block.points)


def counter(block, drivers=1, *, stream=2, place=0):
    out = np.empty((drivers, block.paths))
    counter_normals(block.seed, stream, 0, place, path_ids(block), out)
    return out


def test_direction_numbers_match_scipy():
    """In SciPy's Gray-code order, point 2^(k + 1) - 1 is direction number k."""
    generator, drawn = stats.qmc.Sobol(DIMENSIONS, scramble=False, bits=32), 0
    for bit in range(20):
        generator.fast_forward(2 ** (bit + 1) - 1 - drawn)
        drawn = 2 ** (bit + 1)
        assert (generator.random(1)[0] * 2**32 == direction_numbers()[:, bit]).all()


def test_each_scramble_stays_stratified():
    """Every dimension has one point in each of n strata, and the first two have one in each box of area 1/n."""
    points = sobol(Block(3, 0, 4, 0, 1024), DIMENSIONS)
    assert (np.sort((points * 1024).astype(int)) == np.arange(1024)).all()
    for bits in range(11):
        boxes = (points[0] * 2**bits).astype(int) * 2 ** (10 - bits) + (points[1] * 2 ** (10 - bits)).astype(int)
        assert (np.sort(boxes) == np.arange(1024)).all()


def test_a_scrambled_point_is_uniform_and_independent_across_scrambles_and_dimensions():
    points = sobol(Block(1, 0, 20_000, 5, 1), 6)[..., 0]
    assert min(stats.kstest(row, "uniform").pvalue for row in points) > 1e-4
    assert_uncorrelated(np.vstack([points[:, 1:], points[:, :-1]]))


def test_scrambling_gives_owens_variance():
    """Reference: with one independent uniform in each of n strata, the mean has variance 1 / (12 n^3)."""
    means = sobol(Block(1, 0, 4000, 0, 64), 1)[0].mean(axis=1)
    assert means.var() * 12 * 64**3 == pytest.approx(1.0, abs=4 * np.sqrt(2 / 4000))


def test_a_draw_depends_on_its_address_alone():
    whole, part = Block(9, 0, 8, 0, 100), Block(9, 3, 2, 37, 21)
    assert (sobol(whole, 10)[4:, 3:5, 37:58] == sobol(part, 6, first=4)).all()
    assert (counter(whole, 2).reshape(2, 8, 100)[:, 3:5, 37:58] == counter(part, 2).reshape(2, 2, 21)).all()


@pytest.mark.parametrize("paths", [32, 48, 1040, 8192, 65536 + 16, 200_000])
def test_blocks_hold_each_path_once_and_in_order(paths):
    ids = np.concatenate([path_ids(block) for block in path_blocks(paths, 1)])
    assert (ids == path_ids(Block(1, 0, SCRAMBLES, 0, paths // SCRAMBLES))).all()


def test_counter_normals_are_normal_into_the_tails():
    draws = counter(Block(1, 0, 16, 0, 65536))[0]
    assert stats.kstest(draws, "norm").pvalue > 1e-4
    assert abs(draws.var() - 1.0) < 4 * np.sqrt(2 / draws.size)
    for level in (2.0, 3.0, 3.7):
        expected = draws.size * ndtr(-level)
        assert all(abs((side * draws > level).sum() - expected) < 4 * np.sqrt(expected) for side in (1, -1))


def test_counter_normals_at_neighbouring_addresses_are_independent():
    blocks = [Block(seed, scramble, 1, point, 100_000) for seed, scramble, point in np.eye(3, dtype=int).tolist()]
    block = Block(0, 0, 1, 0, 100_000)
    draws = np.vstack([counter(block, 3), counter(block, stream=3), counter(block, place=1), *map(counter, blocks)])
    assert_uncorrelated(np.vstack([draws, draws**2]))


def assert_uncorrelated(rows):
    assert np.abs(np.corrcoef(rows) - np.eye(len(rows))).max() < 4.5 / np.sqrt(rows.shape[1])
