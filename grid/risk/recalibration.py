"""How the fits answer a move of the quotes, from Jacobians."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats
from grid.inputs.quotes import Quote
from grid.models.recipe import Tunable
from grid.models.registry import ModelKey
from grid.risk.sides import CORRELATION, FX, RATES, Mover, Part, Side
from grid.running.executor import Call, Executor

_ROUNDING = 1e-13  # of a volatility


def misses(model: CrossAssetModel, *variants: Tunable) -> tuple[Floats]:
    return (variants[0].misses(model, variants),)


class Recalibration:
    """Gathers the changes of the misses in `count` directions, and then works out the `turns`."""

    def __init__(self, mover: Mover, executor: Executor, count: int) -> None:
        self._mover, self._executor, self._count = mover, executor, count
        self._keys = [key for key, dials in mover.dials.items() if dials.count]  # each rests on earlier ones alone
        self._quotes: dict[int, Quote] = {}
        self._sides: list[tuple[int, float, Mapping[ModelKey, Tunable], CrossAssetModel | None]] = []

    def add_quote(self, direction: int, quote: Quote) -> None:
        """A rate model's volatility, which moves no miss but its own."""
        self._quotes[direction] = quote

    def add_side(self, direction: int, size: float, side: Side, parts: frozenset[Part]) -> None:
        moves_model = any(kind in (RATES, FX, CORRELATION) for kind, *_ in parts)
        self._sides.append((direction, size, self._recipes(side), side.model if moves_model else None))

    def turns(self) -> dict[ModelKey, Floats]:
        """(dials, directions) steps for a unit of each direction, for the models that move."""
        if not (self._quotes or self._sides):
            return {}
        usual, changes = self._changes()
        turns = {}
        for key in self._keys:
            if changes[key].any():
                slopes = self._slopes(key)
                turns[key] = self._mover.dials[key].answer(usual[key], slopes.pop(key), changes[key])
                for later, own in slopes.items():
                    changes[later] += own @ turns[key]
        return turns

    def _changes(self) -> tuple[dict[ModelKey, Floats], dict[ModelKey, Floats]]:
        """Each model's (points,) misses, and their (points, directions) derivatives at fixed parameters."""
        base, recipes = self._mover.base, self._recipes(self._mover.base)
        alike, apart = ([each for each in self._sides if (each[3] is None) == same] for same in (True, False))
        calls = []
        for key in self._keys:
            calls.append((base.model, recipes[key], *(own[key] for _, _, own, _ in alike)))
            calls += [(model, own[key]) for _, _, own, model in apart]
        found, usual, changes = iter(self._run(calls)), dict[ModelKey, Floats](), dict[ModelKey, Floats]()
        for key in self._keys:
            usual[key], *moved = np.vstack([next(found) for _ in range(1 + len(apart))])
            changes[key] = np.zeros((len(usual[key]), self._count))
            for (direction, size, _, _), own in zip(alike + apart, moved, strict=True):
                if np.abs(own - usual[key]).max() > _ROUNDING:
                    changes[key][:, direction] = (own - usual[key]) / size
            place = {quote: number for number, quote in enumerate(base.scenario.recipes[key].basket)}
            for direction, quote in self._quotes.items():
                if quote in place:
                    changes[key][place[quote], direction] = -1.0
        return usual, changes

    def _slopes(self, key: ModelKey) -> dict[ModelKey, Floats]:
        """(points, dials) by the dials of one model, of its own misses and those of the models that rest on it."""
        mover, count, recipes = self._mover, self._mover.dials[key].count, self._recipes(self._mover.base)
        scenario, later = mover.base.scenario, self._keys[self._keys.index(key) + 1 :]
        keys = [
            key,
            *(each for each in later if each[0] != RATES and key[1] in {each[1], *scenario.recipes[each].needs}),
        ]
        models = [mover.side(scenario, {key: sign * step}).model for step in np.eye(count) for sign in (1.0, -1.0)]
        found = iter(self._run([(model, recipes[each]) for each in keys for model in models]))
        sides = {each: np.vstack([next(found) for _ in models]) for each in keys}
        return {each: 0.5 * (own[::2] - own[1::2]).T for each, own in sides.items()}

    def _recipes(self, side: Side) -> dict[ModelKey, Tunable]:
        return {key: cast(Tunable, side.scenario.recipes[key]) for key in self._keys}

    def _run(self, arguments: Sequence[tuple[object, ...]]) -> list[Floats]:
        calls = [Call(misses, each, label="a Jacobian of the calibration") for each in arguments]
        return [self._executor.fetch(each) for (each,) in self._executor.run(calls, lambda: None)]
