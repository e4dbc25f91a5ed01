"""What regression needs to know of an option."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from engine.backward.coordinates import Coordinates
from engine.backward.problem import Problem
from engine.models.affine import Affine
from engine.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class RegressedState(Coordinates):
    """Coordinates that explain most of an option's value. Arrays of them are (axes, paths)."""

    def alone(self) -> Self:
        """In the smallest model that holds them, in which the training paths are drawn."""
        raise NotImplementedError

    @property
    def explain(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        """A plain function from coordinates to (features, paths) features, of which the first matters most, and
        the (paths,) scale of the value in units of the numeraire."""
        raise NotImplementedError

    def gain(self, problem: Problem, day: int) -> Callable[[Floats], Floats]:
        """A plain function from coordinates to what exercise pays, in units of the numeraire."""
        raise NotImplementedError

    def hedge_series(self, days: Ints) -> list[Affine]:
        """(days,) quantities that `increments` needs on each day, of the step that ends there."""
        raise NotImplementedError

    def increments(self, days: Ints, before: Floats, after: Floats) -> Floats:
        """(m, paths) moves over a step between two days, with a mean of 0 given all that happened before it.

        `before` and `after` hold the coordinates, the log numeraire and then the `hedge_series`. The first move is
        of the underlying and the second is quadratic in it; both are in units of the value's scale at the start.
        """
        raise NotImplementedError


def hermite(w: Floats) -> list[Floats]:
    """The polynomials of degree 2 to 4 that have a mean of 0 if w is standard normal."""
    square = w * w
    return [square - 1.0, w * (square - 3.0), square * (square - 6.0) + 3.0]
