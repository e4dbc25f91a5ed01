"""Families of correlation between two forwards, by their years to fixing, and their reduction to a few factors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Floats

_NODES = np.linspace(0.0, 1.0, 33) ** 2  # of the span; they crowd where the curve moves most freely


class Range(NamedTuple):
    low: float
    usual: float
    high: float


class Family(NamedTuple):
    formula: Callable[..., Floats]  # of x, y, the span and the parameters
    parameters: Mapping[str, Range]


def _exponential(x: Floats, y: Floats, span: float, far: float, decay: float, power: float) -> Floats:
    return far + (1.0 - far) * np.exp(-decay * np.abs(x**power - y**power))


def _rebonato(x: Floats, y: Floats, span: float, far: float, decay: float, flattening: float) -> Floats:
    return far + (1.0 - far) * np.exp(-decay * (1.0 - flattening * np.maximum(x, y) / span) * np.abs(x - y))


def _stable(x: Floats, y: Floats, span: float, far: float, flattening: float) -> Floats:
    return far ** (np.abs(x - y) / span * (1.0 + flattening * (1.0 - (x + y) / span)))


def _improved(x: Floats, y: Floats, span: float, far: float, flattening: float) -> Floats:
    u, v = x / span, y / span
    return far ** (np.abs(u - v) * (1.0 + flattening * (u * u + v * v + u * v - 3.0 * (u + v) + 2.0)))


def _karlsson(x: Floats, y: Floats, span: float, far: float, decay: float, late_decay: float, speed: float) -> Floats:
    rate = late_decay + (decay - late_decay) * np.exp(-speed * np.minimum(x, y))
    return far + (1.0 - far) * np.exp(-rate * np.abs(x - y))


_FLOOR, _DECAY = Range(0.0, 0.5, 0.99), Range(0.005, 0.1, 2.0)
_SCHOENMAKERS = {"far": Range(0.01, 0.5, 0.99), "flattening": Range(0.0, 0.5, 1.0)}
FAMILIES = {
    "schoenmakers": Family(_stable, _SCHOENMAKERS),
    "schoenmakers_improved": Family(_improved, _SCHOENMAKERS),
    "exponential": Family(_exponential, {"far": _FLOOR, "decay": _DECAY, "power": Range(0.1, 1.0, 1.5)}),
    "rebonato": Family(_rebonato, {"far": _FLOOR, "decay": _DECAY, "flattening": Range(0.0, 0.2, 1.0)}),
    "karlsson": Family(
        _karlsson,
        {"far": _FLOOR, "decay": _DECAY, "late_decay": Range(0.005, 0.05, 2.0), "speed": Range(0.0, 0.2, 2.0)},
    ),
}


@dataclass(frozen=True)
class Correlation:
    family: str
    parameters: Mapping[str, float]
    span: float  # years to fixing; later forwards move as the last one does

    @property
    def nodes(self) -> Floats:
        return self.span * _NODES

    def matrix(self) -> Floats:
        """(nodes, nodes), before any reduction."""
        return FAMILIES[self.family].formula(self.nodes[:, None], self.nodes, self.span, **self.parameters)

    def directions(self, factors: int, volatilities: Floats) -> Floats:
        """(m, nodes, factors) unit vectors from the principal components of v C v, for (m, nodes) volatilities v.

        Each factor raises the first node. All of C is positive, so the first raises every node (Perron).
        """
        values, vectors = np.linalg.eigh(volatilities[:, :, None] * self.matrix() * volatilities[:, None])
        values, vectors = values[:, None, : -factors - 1 : -1], vectors[:, :, : -factors - 1 : -1]
        return unit(vectors * np.copysign(np.sqrt(np.maximum(values, 0.0)), vectors[:, :1]))


def unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(np.einsum("...f,...f->...", vectors, vectors))[..., None]
