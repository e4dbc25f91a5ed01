"""One group's calls for its sensitivities, and the sum of their answers."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.measures.adjustments import KVA, weighted_sum
from engine.numerics.arrays import Bools, Floats
from engine.paths.blocks import SCRAMBLES
from grid.job import Job
from grid.risk import slices
from grid.risk.moves import Difference, Move, Moves
from grid.risk.sides import RATES, Part, Side
from grid.risk.tables import Method, RiskTables
from grid.running.executor import Call, Executor, Handle
from grid.running.group_terms import adjustment_weights, capital_on_epe, capital_terms, charge_terms, holdings_of
from grid.running.plan import Group, Selection
from grid.running.slices import joined
from grid.running.valuation import Holdings
from grid.running.wave import solve_calls

Calls = dict[Hashable, Call]
_SOLVE, _SOLUTIONS, _ADJOINT, _BLOCK, _CENTRE = range(5)


@dataclass(frozen=True)
class Shared:
    job: Job
    executor: Executor
    base: Side
    moves: Moves
    setting: slices.Setting
    scheme: Handle


class _Held(NamedTuple):
    selection: Selection
    holdings: Holdings
    handle: Handle


class GroupRisk:
    """Each of its `rounds` gives calls, whose outputs go into `outputs` before the next. Masks are of its own sets."""

    def __init__(self, shared: Shared, group: Group, charged: Mapping[str, Floats]) -> None:
        self._shared, self._group, self._charged = shared, group, charged
        self._sets, self._held = slice(group.sets.start, group.sets.stop), dict[bytes, _Held]()
        self._label = f"of netting sets {group.sets.start + 1} to {group.sets.stop}"
        self._moves = [move for move in shared.moves.moves if move.reached[self._sets].any()]
        differences = [move.difference for move in self._moves if move.difference] + [*shared.moves.dials.values()]
        self._differences = [each for each in differences if each.sets[self._sets].any()]
        self._adjoint = self._any([self._not_revalued(move) for move in self._moves if move.pillars is not None])
        self._centre = self._any([self._own(move.difference) for move in self._moves if move.direction.is_gamma])
        self.outputs: dict[Hashable, tuple[Handle, ...]] = {}
        self.rounds: Sequence[Callable[[], Calls]] = (self._solve, self._keep, self._build, self._walk)

    def _any(self, masks: Sequence[Bools]) -> Bools:
        return np.logical_or.reduce([self._own(None), *masks])

    def _own(self, difference: Difference | None) -> Bools:
        return difference.sets[self._sets] if difference else np.zeros(len(self._group.sets), np.bool_)

    def _not_revalued(self, move: Move) -> Bools:
        """Those that only a turn of the dials reaches have no derivative by the move's pillars."""
        return move.direct[self._sets] & ~self._own(move.difference) & (move.failure is None)

    def _hold(self, sets: Bools) -> _Held:
        if (key := sets.tobytes()) not in self._held:
            shared, selection = self._shared, self._group.only(sets)
            holdings = replace(holdings_of(shared.job, shared.base.scenario, selection), real_world=None, capital=None)
            self._held[key] = _Held(selection, holdings, shared.executor.share(holdings))
        return self._held[key]

    def _reusing(self) -> Bools:
        kept = (each for each in self._differences if each.sides[0][1] is not None)
        return self._any([self._adjoint, self._centre, *map(self._own, kept)])

    def _solve(self) -> Calls:
        if not (sets := self._reusing()).any():
            return {}
        shared, held, label = self._shared, self._hold(sets).holdings, f"a solve {self._label}"
        calls = solve_calls(
            shared.executor, shared.scheme, shared.base.scenario.market, held, shared.setting.solver, label
        )
        return {(_SOLVE, number): call for number, call in enumerate(calls)}

    def _keep(self) -> Calls:
        solved, self.outputs = [each for (each,) in self.outputs.values()], {}
        return (
            {_SOLUTIONS: Call(slices.keep_solutions, (self._hold(self._reusing()).selection.trades, *solved))}
            if solved
            else {}
        )

    @property
    def _solutions(self) -> Any:
        return self.outputs[_SOLUTIONS][0] if _SOLUTIONS in self.outputs else {}

    def _build(self) -> Calls:
        if not self._adjoint.any():
            return {}
        shared, held = self._shared, self._hold(self._adjoint)
        args = shared.scheme, shared.base.scenario.market, held.handle, held.selection.trades, self._solutions
        return {_ADJOINT: Call(slices.build_adjoint, args, 2, f"the adjoint {self._label}")}

    def _walk(self) -> Calls:
        shared, calls = self._shared, Calls()
        gammas = {move.difference for move in self._moves if move.direction.is_gamma}
        for difference in self._differences:
            for number, side in enumerate(difference.sides):
                calls[difference, number] = self._revalue(self._own(difference), *side, difference in gammas)
        if self._centre.any():
            calls[_CENTRE] = self._revalue(self._centre, shared.base, frozenset(), with_exposures=True)
        for block in shared.setting.blocks if self._adjoint.any() else ():
            args = shared.scheme, self.outputs[_ADJOINT][0], block
            calls[_BLOCK, block] = Call(slices.differentiate, args, 1, f"an adjoint slice {self._label}")
        return calls

    def _revalue(self, sets: Bools, side: Side, parts: frozenset[Part] | None, with_exposures: bool) -> Call:
        job, scenario, (selection, holdings, handle) = self._shared.job, side.scenario, self._hold(sets)
        on_epe = capital_on_epe(job, scenario, selection.sets)
        is_charged = KVA in job.settings.measures and not on_epe
        capital = capital_terms(job, scenario, selection, holdings.accounts.agreements) if is_charged else None
        moved = slices.Moved(
            side.model, scenario.market, charge_terms(job, scenario, selection), capital, on_epe, parts
        )
        known = {} if parts is None else self._solutions
        args = self._shared.setting, handle, selection.trades, known, moved, with_exposures
        return Call(slices.revalue, args, 1, f"a revaluation {self._label}")

    def add_to(self, tables: RiskTables) -> None:
        shared, fetch = self._shared, self._shared.executor.fetch
        sides = {each: [fetch(self.outputs[each, n][0]) for n in range(2)] for each in self._differences}
        centre = fetch(self.outputs[_CENTRE][0]) if self._centre.any() else None
        gradient, usual = self._gradient(), adjustment_weights(shared.job, shared.base.scenario, self._group)
        numbers = np.array(self._group.sets)
        for move in self._moves:
            reached = move.reached[self._sets]
            if move.direction.is_gamma:
                three = None
                if centre and move.difference:
                    up, down = sides[move.difference]
                    three = down, slices.Revalued(*(each[reached[self._centre]] for each in centre)), up
                tables.add_gamma(move.direction, numbers[reached], three)
                continue
            deltas, methods = np.zeros((*gradient.shape[:2], SCRAMBLES)), np.zeros(len(numbers), np.int64)
            for sets, part, method in self._parts(move, gradient, usual, sides):
                deltas[sets] += part
                methods[sets] |= method
            tables.add(move, numbers[reached], deltas[reached], methods[reached])

    def _gradient(self) -> Floats:
        """(sets, figures, pillars, SCRAMBLES)."""
        shared, fetch = self._shared, self._shared.executor.fetch
        size = len(shared.base.pillars.vector) * self._adjoint.any()
        found = np.zeros((len(self._adjoint), 1 + len(shared.job.settings.measures), size, SCRAMBLES))
        if self._adjoint.any():
            sums = joined([fetch(self.outputs[_BLOCK, block][0]) for block in shared.setting.blocks])
            found[self._adjoint, 0] = fetch(self.outputs[_ADJOINT][1])[..., None]
            found[self._adjoint, 1:] = sums / (shared.job.paths // SCRAMBLES)
        return found

    def _parts(
        self,
        move: Move,
        gradient: Floats,
        usual: Mapping[str, Floats],
        sides: Mapping[Difference, list[slices.Revalued]],
    ) -> Iterator[tuple[Bools, Floats, Any]]:
        """Some sets, a term of their (sets, figures, SCRAMBLES) deltas, and its method."""
        shared, others = self._shared, self._not_revalued(move)
        if move.pillars is not None and move.on_grids is not None and others.any():
            moving, methods = np.flatnonzero(move.pillars), Method.ADJOINT | Method.GRID * move.on_grids[self._sets]
            yield others, (gradient[:, :, moving][others] * move.pillars[moving, None]).sum(axis=2), methods[others]
        if move.reweighed:
            weights, size = adjustment_weights(shared.job, move.reweighed[0], self._group), move.reweighed[1]
            terms = [weighted_sum(self._charged[name], (weights[name] - usual[name]) / size) for name in usual]
            yield others, np.stack([0.0 * terms[0], *terms], axis=1)[others], Method.ADJOINT
        used: list[tuple[Difference, float, Method | None]] = [(move.difference, 1.0, None)] if move.difference else []
        for (key, number), steps in move.turns.items():
            is_hybrid = key[0] == RATES and key[1] in shared.base.model.market_models
            used.append((shared.moves.dials[key, number], steps, Method.HYBRID if is_hybrid else Method.JACOBIAN))
        for difference, times, method in used:
            if difference in sides:
                up, down = sides[difference]
                own = method or np.where(up.is_read & down.is_read, Method.GRID, Method.BUMP)
                yield self._own(difference), (up.figures - down.figures) * (times / difference.width), own
