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
from grid.scenario import Scenario

Turns = dict[ModelKey, Floats]  # steps of each model's dials
_ROUNDING = 1e-13  # of a volatility
_NEGLIGIBLE = 1e-7  # of a dial's step


def without_traces(turns: Turns, size: float = 1.0) -> Turns:
    """With 0 for those that are mere rounding in a move of `size`."""
    return {key: each * (np.abs(each) * size > _NEGLIGIBLE) for key, each in turns.items()}


def misses(model: CrossAssetModel, *variants: Tunable) -> tuple[Floats]:
    return (variants[0].misses(model, variants),)


def _change(moved: Floats, usual: Floats) -> Floats:
    return (moved - usual) * (np.abs(moved - usual).max() > _ROUNDING)


class Recalibration:
    """Gathers the changes of the misses in `count` directions, and then works out the `turns`."""

    def __init__(self, mover: Mover, executor: Executor, count: int) -> None:
        self._mover, self._executor, self._count = mover, executor, count
        self._keys = [key for key, dials in mover.dials.items() if dials.count]  # each rests on earlier ones alone
        self._quotes: dict[int, Quote] = {}
        self._sides: list[tuple[int, float, Mapping[ModelKey, Tunable], CrossAssetModel | None]] = []
        self._usual: dict[ModelKey, Floats] = {}  # (points,) misses
        self._jacobians: dict[ModelKey, dict[ModelKey, Floats]] = {}  # the `_slopes` of the models that move

    def add_quote(self, direction: int, quote: Quote) -> None:
        """A rate model's volatility, which moves no miss but its own."""
        self._quotes[direction] = quote

    def add_side(self, direction: int, size: float, side: Side, parts: frozenset[Part]) -> None:
        moves_model = any(kind in (RATES, FX, CORRELATION) for kind, *_ in parts)
        self._sides.append((direction, size, self._recipes(side), side.model if moves_model else None))

    def turns(self) -> Turns:
        """(dials, directions) steps for a unit of each direction, for the models that move."""
        if not (self._quotes or self._sides):
            return {}
        self._usual, changes = self._changes()
        return self._answer(changes)

    def settled(self, scenario: Scenario, turns: Turns) -> Side:
        """The side whose fits are right to second order, as a gamma needs, from (dials,) `turns` that are to first.

        One chord step takes up the misses that those leave.
        """
        side = self._mover.side(scenario, turns)
        found = self._run([(side.model, recipe) for recipe in self._recipes(side).values()])
        changes = {key: _change(own[0], self._usual[key]) for key, own in zip(self._keys, found, strict=True)}
        for key, steps in turns.items():
            for other, slopes in self._jacobians[key].items():
                changes[other] -= slopes @ steps
        answer = self._answer({key: each[:, None] for key, each in changes.items()})
        return self._mover.side(scenario, without_traces({key: each[:, 0] for key, each in answer.items()}))

    def _answer(self, changes: dict[ModelKey, Floats]) -> Turns:
        """To (points, directions) `changes` of the misses at fixed parameters."""
        turns = {}
        for key in self._keys:
            if changes[key].any():
                slopes = self._jacobians[key] = self._jacobians.get(key) or self._slopes(key)
                turns[key] = self._mover.dials[key].answer(self._usual[key], slopes[key], changes[key])
                changes |= {other: changes[other] + own @ turns[key] for other, own in slopes.items() if other != key}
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
                changes[key][:, direction] = _change(own, usual[key]) / size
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
