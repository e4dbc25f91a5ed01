"""Owen-scrambled Sobol points, addressed by dimension, scramble and point."""

import functools
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel
from engine.numerics.vector_math import normal_quantile
from engine.paths.blocks import Block
from engine.paths.counter import Stream, address, random_bits

DIMENSIONS = 512  # later ones are no better than counter-based draws
_BITS = 32
_SCRAMBLE = int(Stream.SCRAMBLE)


@functools.cache
def direction_numbers() -> Ints:
    """(DIMENSIONS, 32) direction numbers of Joe and Kuo (2008).

    They are read from SciPy's table because importing `scipy.stats` takes longer than a small run.
    """
    scipy = importlib.util.find_spec("scipy")
    assert scipy and scipy.origin
    with np.load(Path(scipy.origin).parent / "stats" / "_sobol_direction_numbers.npz") as table:
        polynomials, initial = table["poly"][:DIMENSIONS].astype(np.int64), table["vinit"][:DIMENSIONS]
    degree, dimension = np.frexp(polynomials)[1] - 1, np.arange(DIMENSIONS)
    m = np.zeros((DIMENSIONS, _BITS), np.int64)
    m[:, : initial.shape[1]] = initial
    for j in range(1, _BITS):
        following = m[dimension, np.maximum(j - degree, 0)]
        for k in range(1, min(j, degree.max()) + 1):
            tap = (k <= degree) & (polynomials >> np.maximum(degree - k, 0) & 1 == 1)
            following ^= np.where(tap, m[:, j - k] << k, 0)
        m[:, j] = np.where(j >= degree, following, m[:, j])
    m[0] = 1
    return m << np.arange(_BITS - 1, -1, -1)


def sobol_normals(block: Block, first_dimension: int, out: Floats) -> None:
    """Fill (dimensions, paths) `out` with standard normals."""
    directions = direction_numbers()[first_dimension : first_dimension + len(out)]
    shaped = out.reshape(len(out), block.scrambles, block.points)
    _scrambled(directions, first_dimension, block.seed, block.first_scramble, block.first_point, shaped)
    _to_normals(out.reshape(-1))


@kernel(writes="uniforms")
def _to_normals(uniforms: Floats) -> None:
    for i in range(len(uniforms)):
        uniforms[i] = normal_quantile(uniforms[i])


@inlined
def _owen(point: Any, key: Any) -> Any:
    """Owen's (1995) nested scrambling: flip each binary digit by a random function of the digits before it.

    One hash of the digits so far is a tree of 63 random bits, which holds the flips of the next six digits.
    The last eight digits, which no two of 2^24 points need to tell them apart, are drawn afresh.
    """
    one, marked = np.uint64(1), point | np.uint64(1 << _BITS)
    flips = random_bits(key, marked >> np.uint64(8)) >> np.uint64(56)
    for first in range(0, 24, 6):
        tree = random_bits(key, marked >> np.uint64(_BITS - first))
        digits = ((point >> np.uint64(_BITS - 6 - first)) & np.uint64(63)) | np.uint64(64)
        for j in range(6):
            flips |= ((tree >> (digits >> np.uint64(6 - j))) & one) << np.uint64(_BITS - 1 - first - j)
    return point ^ flips


@kernel(writes="out")
def _scrambled(
    directions: Ints, first_dimension: int, seed: int, first_scramble: int, first_point: int, out: Floats
) -> None:
    """Fill (dimensions, scrambles, points) `out` with uniforms."""
    dimensions, scrambles, points = out.shape
    plain = np.empty(points, np.uint64)
    for d in range(dimensions):
        plain[:] = 0
        for bit in range(_BITS):
            if (first_point + points) >> bit:
                for p in range(points):
                    plain[p] ^= np.uint64(directions[d, bit] * ((first_point + p) >> bit & 1))
        for s in range(scrambles):
            key = address(seed, _SCRAMBLE, first_dimension + d, first_scramble + s)
            row = out[d, s]
            for p in range(points):
                row[p] = (np.int64(_owen(plain[p], key)) + 0.5) * 2.0**-_BITS
