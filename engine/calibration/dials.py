"""The ways in which a fit can move a model, and how far it moves them when its quotes move."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.models.factor import Factor
from engine.numerics.arrays import Bools, Floats

STEP = 0.02  # of a volatility, relative to it


@dataclass(frozen=True)
class Dials:
    """k directions, each in steps that suit a central difference."""

    count: int
    turned: Callable[[Floats], Any]  # the model after (k,) steps
    weights: Floats | float = 1.0  # of each miss in the fit
    pulls: Callable[[Floats], Floats] | None = None  # from the misses, the (n, k) slopes of further residuals
    cutoff: float = 1e-9  # a combination of dials that moves the misses this much less than another is not turned

    def answer(self, misses: Floats, slopes: Floats, changes: Floats) -> Floats:
        """(k, n) steps that restore the least squares after (points, n) `changes` of the (points,) `misses`.

        By Gauss and Newton they minimise |weights (slopes steps + changes)|^2 + |pulls steps|^2, for (points, k)
        `slopes`.
        """
        weights = np.broadcast_to(self.weights, len(misses))[:, None]
        matrix = np.vstack([weights * slopes, *([self.pulls(misses)] if self.pulls else [])])
        sizes = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
        inverse = np.linalg.pinv(matrix / sizes, rcond=self.cutoff)[:, : len(misses)] / sizes[:, None]
        return -inverse @ (weights * changes)


def piece_dials(factor: Factor, is_free: Bools, model: Callable[[Factor], Any]) -> Dials:
    """Of a volatility with a piece for each quote. A piece that is at a bound stays there, and its quote is missed."""

    def turned(steps: Floats) -> Any:
        volatilities = factor.volatilities.copy()
        volatilities[is_free] *= 1.0 + STEP * steps
        return model(replace(factor, volatilities=volatilities))

    return Dials(int(is_free.sum()), turned, 1.0 * is_free)
