"""Surfaces that are plain functions of the coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Formula:
    """A `Surface`. Its function maps (axes, paths) coordinates to (paths,) values."""

    axes: int
    function: Callable[[Floats], Floats]

    @staticmethod
    def constant(value: float) -> "Formula":
        return Formula(1, partial(_constant, value))

    @classmethod
    def bank(cls, surfaces: Sequence["Formula"]) -> "Formulas":
        return Formulas(surfaces)


def _constant(value: float, coordinates: Floats) -> Floats:
    return np.full(coordinates.shape[1], value)


@dataclass(frozen=True)
class Formulas:
    surfaces: Sequence[Formula]

    def read(self, surfaces: Ints, rows: Ints, shifts: Floats, coordinates: Floats) -> tuple[Floats, int]:
        formulas = [self.surfaces[number] for number in surfaces.tolist()]
        return np.array([f.function(coordinates[own[: f.axes]]) for f, own in zip(formulas, rows, strict=True)]), 0
