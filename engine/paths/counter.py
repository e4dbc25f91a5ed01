"""Counter-based random numbers: each is a hash of its address, so any slice can make just those it needs."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import inlined, kernel
from engine.numerics.vector_math import cos_sin, log
from engine.paths.blocks import Block

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Stream(IntEnum):
    """What a draw is for."""

    SCRAMBLE = 1
    BRIDGE_NODE = 2
    STEP_SHAPE = 3
    CALENDAR_DAY = 4
    EXTREME = 5


@inlined
def mix(z: Any) -> Any:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014), a bijection of 64-bit words."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def address(seed: int, stream: int, driver: int, place: int) -> Any:
    """The key of one random variable, which has a draw on every path."""
    word = (np.uint64(stream) << np.uint64(56)) | (np.uint64(driver) << np.uint64(32)) | np.uint64(place)
    return mix(mix(np.uint64(seed) + _GOLDEN) ^ mix(word))


@inlined
def random_bits(key: Any, path_id: Any) -> Any:
    return mix(key + np.uint64(path_id) * _GOLDEN)


@inlined
def normal_pair(key: Any, path_id: Any) -> tuple[float, float]:
    """Two independent standard normals by Box and Muller: 40 bits for the radius, 24 for the angle."""
    bits = random_bits(key, path_id)
    radius = math.sqrt(-2.0 * log((np.int64(bits >> np.uint64(24)) + 0.5) * 2.0**-40))
    cos, sin = cos_sin(((np.int64(bits & np.uint64(0x7FFFFF)) + 0.5) * 2.0**-23 - 0.5) * math.pi)
    radius = radius if bits & np.uint64(0x800000) else -radius
    return radius * cos, radius * sin


def path_ids(block: Block) -> Ints:
    """(paths,) numbers that name each path whatever the path count."""
    scrambles = block.first_scramble + np.arange(block.scrambles)
    return ((scrambles[:, None] << 32) + block.first_point + np.arange(block.points)).ravel()


@kernel(writes="out")
def counter_normals(seed: int, stream: int, first_driver: int, place: int, ids: Ints, out: Floats) -> None:
    """Fill (drivers, paths) `out` with standard normals."""
    for i in range(out.shape[0]):
        key = address(seed, stream, first_driver + i, place)
        row = out[i]
        for p in range(len(ids)):
            row[p] = normal_pair(key, ids[p])[0]
