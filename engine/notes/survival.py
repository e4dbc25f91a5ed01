"""A TARN's value today on paths that are kept alive (Andersen and Piterbarg, 2010, 25.2.4).

Between two fixings, let Z be the move of the drivers along the direction that raises the coupon, and Z* the move at
which the coupon reaches the target. The coupon itself is valued on Z. The path then goes on from
Phi^-1(q Phi(Z)), with q = Phi(Z*), and its weight is multiplied by q. No payoff jumps, so a bump
has little noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.notes.features import Explained, Features
from engine.notes.fits import Layers
from engine.notes.flows import Marks
from engine.notes.problem import NoteProblem
from engine.notes.sampler import Hedges
from engine.notes.state import Fixer, NoteState
from engine.numerics.arrays import Floats
from engine.numerics.special import ndtr, ndtri
from engine.paths.blocks import Block
from engine.paths.brownian import BrownianBridge
from engine.paths.evolution import LONGEST_SMILE_STEP, Carry, Evolution, Scheme, step_grid
from engine.paths.tape import TapeLayout
from engine.regression.sampling import Purpose, apart, sample_blocks
from engine.trades.notes import Note

_REACH, _REFINEMENTS = 6.0, 2  # of Z*, and the secant steps towards it
_LEAST_TRAINING = 4096


class KeptAlive(NamedTuple):
    values: Floats  # (paths,) of the flows that are not yet sure
    weights: Floats  # (paths,) whose mean is the chance that no coupon reaches the target


def can_be_kept_alive(note: Note) -> bool:
    """Whether it is a TARN whose coupons are set one by one, and each rises with a sum of rates."""
    is_plain = note.rule.digital is None and note.rule.is_signed and not any(r.scales for r in note.references)
    return bool(note.target and is_plain and (np.diff(note.set_on[note.set_on > 0]) > 0).all())


def value_kept_alive(problem: NoteProblem, paths: int, seed: int) -> KeptAlive:
    """Bonds' moves on Z are control variates, with coefficients from a smaller sample."""
    plan, hedges = _Plan.of(problem), dict[int, Layers | None]()
    _roll_back(_draw(plan, apart(seed, Purpose.TRAINING), max(paths // 4, _LEAST_TRAINING)), hedges)
    steps = _draw(plan, apart(seed, Purpose.PRICING), paths)
    return KeptAlive(_roll_back(steps, hedges), np.prod([each.chances for each in steps], axis=0))


class _Step(NamedTuple):
    """From one stop to the next. Arrays are (paths,) unless they say otherwise."""

    seen: Explained
    increments: Floats  # (m, paths)
    paid: Floats  # the values of the flows that become sure, each times the chance that it does not lapse
    chances: Floats


def _roll_back(steps: list[_Step], hedges: dict[int, Layers | None]) -> Floats:
    value, every = np.zeros(len(steps[0].paid)), np.ones(len(steps[0].paid), np.bool_)
    for number, (seen, increments, paid, chances) in reversed(list(enumerate(steps))):
        value = paid + chances * value
        if number not in hedges:
            hedges[number] = Layers.fit(seen, increments, value, every)
        if fit := hedges[number]:
            value = value - fit.value_and_hedge(seen, increments, every)[1]
    return value


class _Plan(NamedTuple):
    """With a stop on each day that sets a coupon."""

    scheme: Scheme
    layout: TapeLayout
    fixer: Fixer
    marks: Marks
    features: Features
    hedges: Hedges

    @staticmethod
    def of(problem: NoteProblem) -> "_Plan":
        (note, flows, _, market, _), model, days = problem, problem.own_model, np.union1d(0, problem.note.set_on)
        fixer, entry = Fixer.of(model, market, note, days, note.coupons["pay"]), days.searchsorted(flows.sure)
        marks = Marks.of(model, flows, days, *flows.between(days, entry, entry + 1))
        features, hedges = Features.of(model, market, note, days, days[:-1]), Hedges.of(model, note, days)
        layout = TapeLayout.of([*fixer.readings, marks.rows.readings, *features.readings, hedges.rows.readings], days)
        scheme = Scheme.of(model, days, step_grid(days, model.knots(), LONGEST_SMILE_STEP))
        return _Plan(scheme, layout, fixer, marks, features, hedges)


def _draw(plan: _Plan, seed: int, paths: int) -> list[_Step]:
    by_step = zip(*(_walk(plan, block) for block in sample_blocks(seed, paths)), strict=True)
    columns = (zip(*blocks, strict=True) for blocks in by_step)
    return [_Step(Explained.joined(seen), *map(np.hstack, arrays)) for seen, *arrays in columns]


def _walk(plan: _Plan, block: Block) -> Iterator[_Step]:
    (scheme, layout, fixer, marks, features, hedges), days = plan, plan.scheme.date_days.tolist()
    evolution, state = Evolution(scheme, layout, block, 0, None), fixer.opened(0, None, block.paths)
    fixer.advance(state, evolution.tape, 0, -1, 0)
    bridge, was_alive = BrownianBridge(scheme.step_days, len(scheme.root), block), np.isinf(state.ended)
    for stop, day in enumerate(days[1:], 1):
        seen = features.on(evolution.tape, stop - 1, days[stop - 1], state)
        moves = np.array([bridge.increments(step) for step in scheme.steps_between(stop - 1, stop)])
        period = _Period(plan, block, stop, evolution.carry(), state, moves)
        evolution, state, sums = period.taken(moves)
        (own, paid), increments = (
            marks.on(evolution.tape, stop, day, state, in_full=True),
            hedges.on(evolution.tape, stop, day),
        )
        surviving, chances = period.surviving(sums)
        evolution, state, _ = period.taken(surviving)
        lasting = marks.on(evolution.tape, stop, day, state, in_full=True)[1]
        lapses = marks.start[own] >= state.note.coupons["stop"][period.number]
        paid = paid[~lapses].sum(axis=0) + chances * lasting[lapses].sum(axis=0)
        yield _Step(seen, increments, was_alive * paid, was_alive * chances)


class _Period(NamedTuple):
    """The steps up to a stop, which can be taken again with other moves."""

    plan: _Plan
    block: Block
    stop: int
    carry: Carry
    before: NoteState
    moves: Floats  # (steps, drivers, paths)

    @property
    def number(self) -> int:
        """Of the coupon that it sets."""
        return int(self.before.note.set_on.searchsorted(self.plan.scheme.date_days[self.stop]))

    def taken(self, moves: Floats) -> tuple[Evolution, NoteState, Floats]:
        """With the coupon's sum, before any cap or floor."""
        (scheme, layout, fixer, *_), stop = self.plan, self.stop
        evolution = Evolution(scheme, layout, self.block, stop - 1, self.carry)
        evolution.advance_to(stop, moves)
        state = fixer.opened(stop, self.before.rows, self.block.paths)
        fixer.advance(state, evolution.tape, stop, *scheme.date_days[stop - 1 : stop + 1].tolist(), sets=False)
        sums = state.note.rule.sum(state.levels[self.number - state.first], state.previous)
        fixer.settle(state, self.number)
        return evolution, state, sums

    def surviving(self, sums: Floats) -> tuple[Floats, Floats]:
        """Moves on which the target is not reached, and the (paths,) chances of such."""
        scheme, note = self.plan.scheme, self.before.note
        lengths = np.diff(scheme.step_days)[scheme.steps_between(self.stop - 1, self.stop)]
        shares = np.sqrt(lengths / lengths.sum())
        normals = np.tensordot(shares, self.moves, 1)
        slopes = normals @ (sums - sums.mean()) / len(sums)
        slope = float(np.linalg.norm(slopes)) + 1e-300
        along, z = np.outer(shares, slopes / slope)[:, :, None], slopes @ normals / slope
        assert note.target
        needed = (note.target.total - 1e-12 - self.before.total) / max(note.coupons["accrual"][self.number], 1e-12)
        earlier, miss, edge = z, sums - needed, np.clip(z - (sums - needed) / slope, -_REACH, _REACH)
        for _ in range(_REFINEMENTS):
            new = self.taken(self.moves + along * (edge - z))[2] - needed
            secants = np.divide(
                new - miss, edge - earlier, out=np.full(len(z), slope), where=abs(edge - earlier) > 1e-6
            )
            earlier, miss, edge = edge, new, np.clip(edge - new / np.maximum(secants, 1e-3 * slope), -_REACH, _REACH)
        chances = np.where(needed > note.rule.cap, 1.0, ndtr(edge) * (needed > note.rule.floor))
        return self.moves + along * (np.clip(ndtri(chances * ndtr(z)), -_REACH, _REACH) - z), chances
