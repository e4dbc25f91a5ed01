"""For each direction, which sets it reaches and what must be worked out for them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from engine.numerics.arrays import Bools, Floats
from grid.faults import Refusal
from grid.inputs.quotes import COMMODITY_KINDS, EQUITY_KINDS, PRICE_VOLATILITY_KINDS, SPOT_KINDS, Quote
from grid.job import Job
from grid.market.rate_smiles import rests_on
from grid.models.registry import ModelKey
from grid.risk.dependence import Dependence
from grid.risk.directions import VOLATILITY_KINDS, Direction
from grid.risk.recalibration import Recalibration, Turns, without_traces
from grid.risk.sides import RATES, WEIGHTS, Mover, Part, Side
from grid.running.calibration import calibrate
from grid.running.executor import Executor
from grid.scenario import Scenario

_NEAR = 1e-3  # of a step: the move that gives the derivatives of curves, weights and misses
_Fitting = Callable[[Mapping[float, Scenario]], list[Side]]  # gives models to scenarios, which are by size of move


@dataclass(frozen=True, eq=False)
class Difference:
    """Some sets are revalued on two sides, `width` apart."""

    sets: Bools
    sides: Sequence[tuple[Side, frozenset[Part] | None]]  # with what differs from the base; None if all is solved anew
    width: float


@dataclass
class Move:
    direction: Direction
    direct: Bools  # (sets,) those that it reaches at fixed parameters
    failure: str | None = None  # why it cannot be computed
    pillars: Floats | None = None  # their derivatives, if any moves
    on_grids: Bools | None = None  # with those, the sets whose adjoint differentiates a grid
    reweighed: tuple[Scenario, float] | None = None  # nearby and how far, if the adjustments' weights move
    difference: Difference | None = None
    turns: dict[tuple[ModelKey, int], float] = field(default_factory=dict)  # by dial, its steps for a unit
    refitted: Bools | bool = False  # the sets that those turns reach

    @property
    def reached(self) -> Bools:
        return self.direct | self.refitted


@dataclass(frozen=True)
class Moves:
    moves: list[Move]
    dials: Mapping[tuple[ModelKey, int], Difference]
    unused: list[Quote]  # volatilities and spots of the book's currencies on which nothing rests


class MovePlanner:
    def __init__(self, job: Job, mover: Mover, executor: Executor) -> None:
        assert job.risk
        self._job, self._mover, self._executor, self._settings = job, mover, executor, job.risk.settings
        self._dependence, recipes = Dependence(job), mover.base.scenario.recipes
        self._fitted = {quote for key in mover.dials for quote in recipes[key].basket}

    def plan(self, directions: Sequence[Direction]) -> Moves:
        is_fast = self._settings.method == "fast"
        moves, dials = self._by_jacobians(directions) if is_fast else ([*map(self._refitted, directions)], {})
        return Moves(moves, dials, [move.direction.quotes[0] for move in moves if self._is_unused(move)])

    def _by_jacobians(
        self, directions: Sequence[Direction]
    ) -> tuple[list[Move], dict[tuple[ModelKey, int], Difference]]:
        mover, found = self._mover, [each for direction in directions for each in self._nearby(direction)]
        recalibration = Recalibration(mover, self._executor, len(found))
        for number, (move, near) in enumerate(found):
            kind, quote = move.direction.kind, move.direction.quotes[0]
            if (
                near
                and move.direction.quote_of_set is None
                and (self._settings.recalibrate or kind in VOLATILITY_KINDS)
            ):
                recalibration.add_side(number, *near)
            elif kind in VOLATILITY_KINDS and quote in self._fitted and not move.failure:
                recalibration.add_quote(number, quote)
        turns, dials = recalibration.turns(), dict[tuple[ModelKey, int], Difference]()
        for number, (move, near) in enumerate(found):
            own = without_traces({key: each[:, number] for key, each in turns.items()}, move.direction.step)
            if near and move.direction.is_gamma:
                fitting = partial(_followed, recalibration, own) if self._settings.recalibrate else self._held
                self._add_difference(move, None, fitting)
                continue
            if near and (sets := self._dependence.to_revalue(near[2]) & move.direct).any():
                self._add_difference(move, sets, self._held)
            move.turns = {(key, int(k)): each[k] for key, each in own.items() for k in np.flatnonzero(each)}
            for dial in move.turns:
                dials[dial] = dials.get(dial) or self._of_dial(*dial)
                move.refitted = move.refitted | dials[dial].sets
        return [move for move, _ in found], dials

    def _is_unused(self, move: Move) -> bool:
        """Whether a set holds its currencies, and yet it reaches none."""
        direction = move.direction
        if direction.is_gamma or direction.kind not in (*SPOT_KINDS, *VOLATILITY_KINDS) or move.reached.any():
            return False
        return bool(self._dependence.holding(*self._currencies(direction.quotes[0])).any())

    def _currencies(self, quote: Quote) -> list[str]:
        if quote.kind in (*EQUITY_KINDS, *COMMODITY_KINDS):
            return [quote.name]
        if quote.kind in ("fx_spot", "fx_vol"):
            return [quote.name[:3], quote.name[3:]]
        return [self._job.settings.indices()[quote.name].currency]

    def _nearby(self, direction: Direction) -> Iterator[tuple[Move, tuple[float, Side, frozenset[Part]] | None]]:
        """Names that cannot be moved together are taken apart."""
        mover, move = self._mover, self._begun(direction)
        is_fitted = direction.kind in PRICE_VOLATILITY_KINDS and direction.quotes[0] in self._fitted
        is_smile = is_fitted or self._is_replicated(move)
        if direction.kind in VOLATILITY_KINDS and not is_smile:
            yield move, None
            return
        try:
            size, scenario = next(self._scenarios(direction, _NEAR * direction.step / self._settings.bump_scale))
        except Refusal as refusal:
            if direction.quote_of_set is not None and len(direction.quotes) > 1:
                yield from (each for half in direction.halves() for each in self._nearby(half))
            else:
                yield self._failed(move, refusal), None
            return
        parts = mover.moved_parts(side := mover.side(scenario))
        if (change := side.pillars.vector - mover.base.pillars.vector).any():
            move.pillars, move.on_grids = change / size, self._dependence.on_grids(parts)
        move.direct = move.direct | self._dependence.reached(parts)
        move.reweighed = (scenario, size) if (WEIGHTS,) in parts else None
        yield move, (size, side, parts)

    def _is_replicated(self, move: Move) -> bool:
        """Whether it is of an option that coupons are replicated on, and so reaches them past the model."""
        kind, smiles = move.direction.kind, self._mover.base.scenario.market.smiles.get(move.direction.name)
        return bool(smiles and rests_on(smiles, kind) and not move.failure)

    def _begun(self, direction: Direction) -> Move:
        quote, none = direction.quotes[0], np.zeros(len(self._job.netting_sets), np.bool_)
        if direction.kind not in VOLATILITY_KINDS or quote in self._fitted:
            return Move(direction, none if direction.quote_of_set is None else direction.quote_of_set >= 0)
        scenario, names = self._mover.base.scenario, self._currencies(quote)
        group = direction.kind.removesuffix("_vol") if direction.kind in PRICE_VOLATILITY_KINDS else RATES
        keys = [(group, name) for name in names]
        held = [key for key in keys if key in scenario.recipes and key not in self._mover.dials]
        held += [key for key in scenario.reused if key[1] == quote.name]
        if held and (reached := self._dependence.holding(*names)).any():
            return Move(direction, reached, f"model {'.'.join(held[0])} is given or reused, not fitted in this run")
        return Move(direction, none)

    def _failed(self, move: Move, refusal: Refusal) -> Move:
        """Without a moved market there is no telling which sets it leaves alone."""
        is_known = move.direction.quote_of_set is not None or move.direct.any()
        move.direct = move.direct if is_known else np.ones_like(move.direct)
        move.failure = f"when it is moved, {refusal.cause}"
        return move

    def _scenarios(self, direction: Direction, size: float) -> Iterator[tuple[float, Scenario]]:
        """Up and then down, leaving out one that makes no market. Raises `Refusal` if neither does."""
        try:
            yield size, self._mover.scenario(direction, size)
        except Refusal:
            yield -size, self._mover.scenario(direction, -size)
        else:
            with suppress(Refusal):
                yield -size, self._mover.scenario(direction, -size)

    def _add_difference(self, move: Move, sets: Bools | None, fitting: _Fitting) -> None:
        """For `sets`, or all that it reaches."""
        mover, direction = self._mover, move.direction
        try:
            moved = dict(self._scenarios(direction, direction.step))
            if direction.is_gamma and len(moved) < 2:
                raise Refusal("it makes no market on one side", "")
        except Refusal as refusal:
            self._failed(move, refusal)
            return
        sides = fitting(moved)
        if len(sides) < 2:  # at the end of a quote's range the difference is one-sided
            sides.insert(int(min(moved) > 0.0), mover.base)
        parts = [mover.moved_parts(side) for side in sides]
        if sets is None:
            sets = move.direct = move.direct | self._dependence.reached(parts[0] | parts[1])
        is_fast = self._settings.method == "fast"
        ready = [(mover.to_value_on(side), own if is_fast else None) for side, own in zip(sides, parts, strict=True)]
        move.difference = Difference(sets, ready, direction.step * len(moved))

    def _held(self, moved: Mapping[float, Scenario]) -> list[Side]:
        return [self._mover.side(each) for each in moved.values()]

    def _fitted_anew(self, moved: Mapping[float, Scenario]) -> list[Side]:
        fits = calibrate(replace(self._job, scenarios=[*moved.values()]), self._executor, lambda: None)
        return [Side(each.scenario, each.model()) for each in fits]

    def _of_dial(self, key: ModelKey, number: int) -> Difference:
        mover, step = self._mover, np.eye(self._mover.dials[key].count)[number]
        sides = [mover.side(mover.base.scenario, {key: sign * step}) for sign in (1.0, -1.0)]
        parts = [mover.moved_parts(side) for side in sides]
        return Difference(self._dependence.reached(parts[0] | parts[1]), [*zip(sides, parts, strict=True)], 2.0)

    def _refitted(self, direction: Direction) -> Move:
        """The check on all the rest: a whole run on each side."""
        move, is_volatility = self._begun(direction), direction.kind in VOLATILITY_KINDS
        if not is_volatility or direction.quotes[0] in self._fitted or self._is_replicated(move):
            refits = is_volatility or (self._settings.recalibrate and direction.quote_of_set is None)
            self._add_difference(move, None, self._fitted_anew if refits else self._held)
        return move


def _followed(recalibration: Recalibration, turns: Turns, moved: Mapping[float, Scenario]) -> list[Side]:
    """`turns` are for a unit of the move."""
    return [
        recalibration.settled(own, {key: size * each for key, each in turns.items()}) for size, own in moved.items()
    ]
