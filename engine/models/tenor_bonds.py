"""The market model's bonds of any maturity, and the names under which a path records them.

A deflated bond Z(t, T) is linear in T between the tenor dates, and between t and the next of them. Each is thus a
mean of martingales, and the bank account 1 / Z(t, t) accrues at the rate of the period that is running.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from engine.models.affine import Affine
from engine.numerics.arrays import Floats, Ints, sum_by

MATURITY_BITS, MODEL_BITS = 17, 20  # a variable's number is: its model, its kind, its maturity


class Variable(IntEnum):
    LOG_BOND = 0  # log Z(t, T)
    BOND = 1  # Z(t, T) - 1
    VARIANCE = 2  # z(t) - 1


def path_variables(level: int, kind: Variable, days: Ints, maturities: Ints) -> Affine:
    """(n,) variables of the model whose first driver has `level`. They are numbered past all Gaussian ones."""
    numbers = ((level + 1) << MODEL_BITS) + (kind << MATURITY_BITS) + maturities.astype(np.int64)
    return Affine(np.zeros(len(days)), np.arange(len(days)), numbers, days.astype(np.int64), np.ones(len(days)))


def interpolation(nodes: Ints, maturities: Ints) -> tuple[Ints, Floats]:
    """For (n,) maturities, the node before each and the (n, 2) weights of that node and the next."""
    before = np.clip(np.searchsorted(nodes, maturities, side="right") - 1, 0, len(nodes) - 2)
    part = (maturities - nodes[before]) / (nodes[before + 1] - nodes[before])
    return before, np.column_stack([1.0 - part, part])


def on_nodes(nodes: Ints, holder: Ints, maturities: Ints, values: Floats, holders: int) -> Floats:
    """(holders, nodes) values of the nodes' bonds that make up (n,) bonds with the given holders and values."""
    before, weights = interpolation(nodes, maturities)
    cells = (holder * len(nodes) + before)[:, None] + np.arange(2)
    return sum_by(cells.ravel(), (weights * values[:, None]).ravel(), holders * len(nodes)).reshape(holders, -1)


@dataclass(frozen=True)
class TenorBonds:
    """A `BondExpansion` in the bonds of the day itself and of the tenor dates after it."""

    nodes: Ints

    @staticmethod
    def of(tenor_days: Ints, day: int, horizon: int) -> "TenorBonds":
        later = tenor_days[tenor_days > day]
        return TenorBonds(np.append(day, later[: np.searchsorted(later, horizon) + 1]))

    @property
    def size(self) -> int:
        return len(self.nodes)

    def coefficients(self, maturities: Ints) -> tuple[Ints, Floats]:
        return interpolation(self.nodes, maturities)

    def inputs(self, level: int) -> Affine:
        days = np.full(self.size, self.nodes[0])
        return Affine.of(np.ones(self.size)) + path_variables(level, Variable.BOND, days, self.nodes)

    def functions(self, log_fx: Floats, inputs: Floats) -> Floats:
        return np.multiply(inputs, np.exp(log_fx), out=inputs)
