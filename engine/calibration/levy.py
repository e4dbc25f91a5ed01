"""A Levy model's parameters from a smile, with the variance that the rates add counted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from engine.backward.diffusion import Diffusion
from engine.calibration.dials import STEP, Dials
from engine.calibration.fx_smile import Smile
from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.models.levy import Levy
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.numerics.black import implied_deviation

# The search is in y and the logs of the others, with the volatility in the place of c, which moves with them all.
# Below the least m a price has no variance, and so its paths no standard error.
BOUNDS = {"c": (1e-3, 3.0), "g": (0.1, 500.0), "m": (2.5, 500.0), "y": (-1.0, 1.9)}
_STARTS = (0.3, 1.3)  # of y


def _coordinate(name: str, value: float) -> float:
    return value if name == "y" else math.log(value)


def _coordinates(model: Levy, free: list[str]) -> Floats:
    return np.array([_coordinate(name, model.volatility if name == "c" else getattr(model, name)) for name in free])


def _bounds(free: list[str]) -> Floats:
    return np.array([[_coordinate(name, end) for end in BOUNDS[name]] for name in free]).T


def _model_at(model: Levy, free: list[str], x: Floats) -> Levy:
    values = {name: each if name == "y" else math.exp(each) for name, each in zip(free, x.tolist(), strict=True)}
    model = replace(model, **values)
    return replace(model, c=(model.c / replace(model, c=1.0).volatility) ** 2) if "c" in free else model


def levy_dials(fitted: Levy, held: Mapping[str, float]) -> Dials:
    """The free parameters of `fit_levy` that are not at a bound."""
    free = [name for name in BOUNDS if name not in held]
    x = _coordinates(fitted, free)
    moving = np.eye(len(free))[np.abs(_bounds(free) - x).min(axis=0) > 0.01 * STEP]
    return Dials(len(moving), lambda steps: _model_at(fitted, free, x + STEP * steps @ moving))


def fit_levy(
    smile: Smile,
    held: Mapping[str, float],
    with_model: Callable[[Levy], CrossAssetModel],
    market: Market,
    earlier: Levy | None = None,
) -> Levy:
    """Least squares in volatility for the model of `smile.first`; `with_model` puts one among the other models."""
    from scipy.optimize import least_squares  # slow to import

    free, level = [name for name in BOUNDS if name not in held], float(np.median(smile.volatilities))
    decay = min(max(4.0 / level, 5.0), 200.0)
    guesses = [replace(Levy(1.0, decay, decay, y), **held) for y in (_STARTS if "y" in free else _STARTS[:1])]
    guesses = [replace(each, c=held.get("c", (level / each.volatility) ** 2)) for each in guesses]
    guesses, bounds = [replace(earlier, **held)] if earlier else guesses, _bounds(free)
    expiries = [
        (
            day,
            rows,
            Diffusion.of_pair(with_model(guesses[0]), market, smile.first, smile.second, day).expected_variance(),
        )
        for day, rows in smile.by_expiry()
    ]

    def misses(x: Floats) -> Floats:
        model = _model_at(guesses[0], free, x)
        prices = [model.time_values(day / DAYS_PER_YEAR, added, smile.strikes[rows]) for day, rows, added in expiries]
        return implied_deviation(smile.strikes, np.concatenate(prices)) / smile.root_years - smile.volatilities

    fits = [
        least_squares(misses, np.clip(_coordinates(each, free), *bounds), "3-point", bounds, gtol=1e-13, ftol=1e-10)
        for each in guesses
    ]
    return _model_at(guesses[0], free, min(fits, key=lambda each: each.cost).x)
