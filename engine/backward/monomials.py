"""Coefficients of a diffusion: sums of a function of time times powers of the coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.numerics.arrays import Floats

Powers = tuple[int, ...]  # coordinates, sorted, each standing for its square root: (1, 1) is y_1 and (1,) its root


@dataclass(frozen=True)
class Monomials:
    """The sum over `terms` of weight(t) times the powers. A weight is a number, or an array over time steps."""

    terms: dict[Powers, Any]

    @staticmethod
    def constant(weight: Floats | float) -> "Monomials":
        return Monomials({(): weight})

    @staticmethod
    def root_of(axis: int) -> "Monomials":
        return Monomials({(axis,): 1.0})

    @staticmethod
    def coordinate(axis: int) -> "Monomials":
        return Monomials({(axis, axis): 1.0})

    def __add__(self, other: "Monomials") -> "Monomials":
        both = {powers: self.terms[powers] + weight for powers, weight in other.terms.items() if powers in self.terms}
        return Monomials(self.terms | other.terms | both)

    def __sub__(self, other: "Monomials") -> "Monomials":
        return self + other * -1.0

    def __mul__(self, other: "Monomials | Floats | float") -> "Monomials":
        if not isinstance(other, Monomials):
            return Monomials({powers: weight * other for powers, weight in self.terms.items()})
        product = ZERO
        for powers, weight in other.terms.items():
            product += Monomials({tuple(sorted(own + powers)): w * weight for own, w in self.terms.items()})
        return product

    def at(self, coordinates: Sequence[Any] | Floats, step: Any = None) -> Any:
        """The value at broadcast `coordinates`, on the time steps that `step` indexes, or on all."""
        return sum(
            (weight if step is None or isinstance(weight, float | int) else weight[step]) * shape(powers, coordinates)
            for powers, weight in self.terms.items()
        )

    def linear_weight(self, axis: int, step: int) -> float:
        return float(Monomials.constant(self.terms.get((axis, axis), 0.0)).at((), step))


ZERO = Monomials({})


def shape(powers: Powers, coordinates: Sequence[Any] | Floats) -> Any:
    product = 1.0
    for axis in set(powers):
        whole, half = divmod(powers.count(axis), 2)
        product = product * coordinates[axis] ** (whole + 0.5 if half else whole)
    return product
