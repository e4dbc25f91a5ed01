"""Quantities that are affine in what a path did on given days."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats, Ints, distinct_rows, offsets, ragged_range, sum_by

_NO_INTS, _NO_FLOATS = np.zeros(0, np.int64), np.zeros(0)


@dataclass(frozen=True)
class Affine:
    """n quantities: constant[i] + the sum, over terms with row = i, of weight * (the path's `variable` on `day`)."""

    constant: Floats  # (n,)
    row: Ints  # (terms,), as are the rest
    variable: Ints
    day: Ints
    weight: Floats

    @staticmethod
    def of(constant: Floats, days: Ints = _NO_INTS, *terms: tuple[int, Floats | float]) -> "Affine":
        """constant + sum of weight * variable(days), over the (variable, weight) pairs in `terms`."""
        n = len(constant)
        return Affine(
            constant,
            np.tile(np.arange(n), len(terms)),
            np.repeat(np.array([variable for variable, _ in terms], np.int64), n),
            np.tile(days.astype(np.int64), len(terms)),
            np.concatenate([_NO_FLOATS, *(np.broadcast_to(weight, n) for _, weight in terms)]),
        )

    @staticmethod
    def scattered(size: int, parts: Sequence[tuple[Ints, "Affine"]]) -> "Affine":
        """`size` quantities, each the sum of the parts that name its row."""
        constant = np.zeros(size)
        for rows, part in parts:
            constant[rows] += part.constant
        return Affine(
            constant,
            np.concatenate([_NO_INTS, *(rows[part.row] for rows, part in parts)]),
            np.concatenate([_NO_INTS, *(part.variable for _, part in parts)]),
            np.concatenate([_NO_INTS, *(part.day for _, part in parts)]),
            np.concatenate([_NO_FLOATS, *(part.weight for _, part in parts)]),
        )

    @staticmethod
    def stacked(parts: Sequence["Affine"]) -> "Affine":
        """The quantities of one part after those of another."""
        bounds = np.cumsum([0, *(len(part.constant) for part in parts)])
        return Affine.scattered(bounds[-1], [(np.arange(*bounds[i : i + 2]), part) for i, part in enumerate(parts)])

    @staticmethod
    def interleaved(parts: Sequence["Affine"]) -> "Affine":
        """The first quantity of each part, then the second of each, and so on."""
        rows, count = np.arange(len(parts[0].constant)), len(parts)
        return Affine.scattered(len(rows) * count, [(rows * count + i, part) for i, part in enumerate(parts)])

    def __add__(self, other: "Affine") -> "Affine":
        rows = np.arange(len(self.constant))
        return Affine.scattered(len(rows), [(rows, self), (rows, other)])

    def __neg__(self) -> "Affine":
        return Affine(-self.constant, self.row, self.variable, self.day, -self.weight)

    def __sub__(self, other: "Affine") -> "Affine":
        return self + -other

    def __getitem__(self, rows: Ints) -> "Affine":
        """The quantities at `rows`, which may repeat."""
        order = np.argsort(self.row, kind="stable")
        bounds = offsets(self.row[order], len(self.constant))
        row, place = ragged_range(np.diff(bounds)[rows])
        terms = order[bounds[rows[row]] + place]
        return Affine(self.constant[rows], row, self.variable[terms], self.day[terms], self.weight[terms])

    def times(self, factors: Floats) -> "Affine":
        return Affine(factors * self.constant, self.row, self.variable, self.day, factors[self.row] * self.weight)

    def simplified(self) -> "Affine":
        """Terms in order of row, like ones merged, and without those that cancel. Every variable is 0 on day 0."""
        position, number = distinct_rows(self.row, self.day, self.variable)
        weight = sum_by(number, self.weight, len(position))
        kept = (weight != 0.0) & (self.day[position] > 0)
        position = position[kept]
        return Affine(self.constant, self.row[position], self.variable[position], self.day[position], weight[kept])
