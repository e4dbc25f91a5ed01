"""Karlsson's fit: volatility and skew on a grid of time by time to fixing, kept smooth by penalties."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.calibration.lmm.correlations import FAMILIES
from engine.calibration.lmm.problem import LEAST_VOL_OF_VARIANCE, MOST_VOL_OF_VARIANCE, Problem, minimise
from engine.calibration.lmm.shape import LEAST_SKEW, MOST_SKEW, Abcd, Shape, Surface
from engine.calibration.lmm.smiles import SmileFit
from engine.calibration.lmm.targets import Targets
from engine.numerics.arrays import DAYS_PER_YEAR, Floats

_TIMES = np.array([0.0, 2.0, 5.0, 10.0, 20.0, 30.0])
_LEFT = np.array([0.0, 1.0, 2.5, 5.0, 10.0, 20.0, 30.0, 50.0])
_PULL = 1e-3  # of the correlation towards its usual parameters, which settles what the spreads leave open


class Penalties(NamedTuple):
    """What differences between neighbouring knots cost, against errors as a share of the mean quote."""

    volatility: float  # in its logarithm
    skew: float


def flat_start(problem: Problem, smiles: Sequence[SmileFit]) -> Shape:
    volatility, skew, eta = np.median([smile[:3] for smile in smiles], axis=0).tolist()
    return replace(problem.usual, volatility=Abcd.flat(volatility), skew=Abcd.flat(skew), vol_of_variance=eta)


def fit_surfaces(problem: Problem, start: Shape, penalties: Penalties) -> Shape:
    """Minimise |misses|^2 + sum over both surfaces of penalty^2 mean(first differences^2).

    The correlation is free only beside CMS spread quotes: without them, surfaces this free can make up for any.
    """
    times, left = _knots(problem.targets)
    size, knots = len(times) * len(left), (times, np.tile(left, (len(times), 1)))
    blocks = {
        "volatility": (np.log(np.maximum(_sizes(start.volatility.at(*knots)), 1e-3)).ravel(), -8.0, 1.5),
        "skew": (start.skew.at(*knots).ravel(), LEAST_SKEW, MOST_SKEW),
        "vol_of_variance": (np.array([start.vol_of_variance]), LEAST_VOL_OF_VARIANCE, MOST_VOL_OF_VARIANCE),
    }
    family = FAMILIES[problem.usual.correlation.family].parameters
    for name, (least, usual, most) in family.items():
        blocks[name] = np.array([start.correlation.parameters.get(name, usual)]), least, most
    blocks = {name: block for name, block in blocks.items() if name in problem.free}

    def grids(x: Floats) -> dict[str, Floats]:
        names = [name for name in blocks if name in penalties._fields]
        return {name: x[i * size : (i + 1) * size].reshape(len(times), -1) for i, name in enumerate(names)}

    def numbers(x: Floats) -> dict[str, float]:
        names = [name for name in blocks if name not in penalties._fields]
        return dict(zip(names, x[len(x) - len(names) :].tolist(), strict=True))

    def shape(x: Floats) -> Shape:
        fields = vars(problem.usual).copy()
        for name, values in grids(x).items():
            fields[name] = Surface(times, left, np.exp(values) if name == "volatility" else values)
        parameters = dict(problem.usual.correlation.parameters)
        for name, value in numbers(x).items():
            (parameters if name in family else fields)[name] = value
        fields["correlation"] = replace(problem.usual.correlation, parameters=parameters)
        return Shape(**fields)

    def residuals(x: Floats) -> Floats:
        parts = [problem.targets.misses(shape(x))]
        for name, values in grids(x).items():
            steps = np.append(np.diff(values, axis=0), np.diff(values, axis=1))
            parts.append(getattr(penalties, name) / np.sqrt(len(steps)) * steps)
        parts += [
            _PULL * np.array([value - family[name].usual]) for name, value in numbers(x).items() if name in family
        ]
        return np.concatenate(parts)

    x, low, high = np.hstack([np.broadcast_arrays(*block) for block in blocks.values()])
    return shape(minimise(residuals, x, low, high, 1e-5, near=0.1)[0])


def _sizes(volatilities: Floats) -> Floats:
    return np.linalg.norm(np.atleast_3d(volatilities), axis=2)


def _knots(targets: Targets) -> tuple[Floats, Floats]:
    """Round years, so that they stay from one day to the next, up to the first that the quotes need."""
    last = targets.tenor_days[np.flatnonzero(targets.denominators.any(axis=0))[-1]]
    times, left = (
        knots[: max(np.searchsorted(knots, 0.75 * days / DAYS_PER_YEAR) + 1, 2)]
        for knots, days in ((_TIMES, targets.expiries.max()), (_LEFT, 0.95 * last))
    )
    return times, left
