"""Paths of a note's own, on which it is never called."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.slv_lmm import lmm_drivers
from engine.notes.features import Explained, Features
from engine.notes.flows import Marks
from engine.notes.problem import NoteProblem
from engine.notes.readings import Rows
from engine.notes.state import Fixer
from engine.numerics.arrays import DAYS_PER_YEAR, Bools, Floats, Ints
from engine.paths.blocks import Block
from engine.paths.evolution import LONGEST_SMILE_STEP, Evolution, Scheme, step_grid
from engine.paths.tape import Tape, TapeLayout
from engine.regression.sampling import sample_blocks
from engine.regression.state import hermite
from engine.trades.cash_flows import currency_code
from engine.trades.notes import Note

_LONGEST_STEP = 190  # days
_SIZE = 0.01  # of a polynomial among the hedges, near that of the bonds' moves


class NoteSample(NamedTuple):
    """Lists are by day."""

    seen: list[Explained]
    running: list[Bools]
    increments: list[Floats]  # (m, paths) until the next day
    sure: Floats  # (claims, paths) values on the first day on which each is sure

    @staticmethod
    def joined(parts: "list[NoteSample]") -> "NoteSample":
        """The paths of all `parts`, side by side."""
        return NoteSample(
            [Explained.joined(each) for each in zip(*(part.seen for part in parts), strict=True)],
            [np.hstack(each) for each in zip(*(part.running for part in parts), strict=True)],
            [np.hstack(each) for each in zip(*(part.increments for part in parts), strict=True)],
            np.hstack([part.sure for part in parts]),
        )


class NoteSampler:
    """Draws up to the day on which all is sure."""

    def __init__(self, problem: NoteProblem) -> None:
        (note, flows, _, market, date_days), last, model = problem, problem.last_sure, problem.own_model
        note, needed = replace(note, enters=False, band=None), np.append(note.exercise_days, last)
        self.days = days = step_grid(np.union1d(date_days[date_days < last], needed), needed, _LONGEST_STEP)
        self._scheme = Scheme.of(model, days, step_grid(days, model.knots(), LONGEST_SMILE_STEP))
        self._fixer = Fixer.of(model, market, note, days, note.coupons["pay"])
        self._features, self._claims = Features.of(model, market, note, days, days[:-1]), len(flows.sure)
        entry = np.searchsorted(days, flows.sure)
        self._marks = Marks.of(model, flows, days, *flows.between(days, entry, entry + 1))
        self._hedges = Hedges.of(model, note, days)
        readings = [
            *self._fixer.readings,
            *self._features.readings,
            self._marks.rows.readings,
            self._hedges.rows.readings,
        ]
        self._layout = TapeLayout.of(readings, days)

    def draw(self, seed: int, paths: int) -> NoteSample:
        return NoteSample.joined([self._walk(block) for block in sample_blocks(seed, paths)])

    def _walk(self, block: Block) -> NoteSample:
        evolution, rows, before = Evolution(self._scheme, self._layout, block, 0, None), None, -1
        tape, sample = evolution.tape, NoteSample([], [], [], np.zeros((self._claims, block.paths)))
        for stop, day in enumerate(self.days.tolist()):
            evolution.advance_to(stop)
            state = self._fixer.opened(stop, rows, block.paths)
            self._fixer.advance(state, tape, stop, before, day)
            own, values = self._marks.on(tape, stop, day, state)
            sample.sure[self._marks.claim[own]], rows, before = values, state.rows, day
            if stop:
                sample.increments.append(self._hedges.on(tape, stop, day))
            if day < self.days[-1]:
                sample.seen.append(self._features.on(tape, stop, day, state))
                sample.running.append(np.isinf(state.ended))
        return sample


class Hedges(NamedTuple):
    """Each step's growth of some bonds' discounted values, which has a mean of 0.

    Under the market model, so have Hermite polynomials of its drivers' moves, which hedge the gamma and the vega.
    """

    rows: Rows  # logs of the growths, of which the first bond's matures as the step ends; then the drivers' moves
    bonds: int

    @staticmethod
    def of(model: CrossAssetModel, note: Note, days: Ints) -> "Hedges":
        before, after = days[:-1], days[1:]
        reach: dict[str, list[int | Ints]] = {note.currency: [0, note.end, (after + note.end) // 2]}
        for each in note.references:
            for name in each.currencies:
                reach.setdefault(name, [0]).append(int(each.flows.table["pay"].max()))
        moves = []
        for name, maturities in reach.items():
            codes = np.full(len(after), currency_code(name))
            for ends in np.unique([np.maximum(after, each) for each in maturities], axis=0):
                moves.append(model.log_bond(codes, after, ends) - model.log_bond(codes, before, ends))
        moves += moves[-1:] * (3 - len(moves))  # a fit asks for two increments beside the first bond's
        bonds, lmm = len(moves), model.market_models.get(model.base)
        if lmm and note.currency == model.base:
            per_root = np.sqrt(DAYS_PER_YEAR / (after - before))
            for kind in lmm_drivers(min(lmm.loadings.shape[2], 2), lmm.vol_of_variance > 0.0):
                later, earlier = (
                    Affine.of(0.0 * per_root, own, (model.level(kind, model.base), per_root)) for own in (after, before)
                )
                moves.append(later - earlier)
        return Hedges(Rows.of(Affine.interleaved(moves), after.repeat(len(moves)), days), bonds)

    def on(self, tape: Tape, stop: int, day: int) -> Floats:
        """(m, paths)."""
        logs, normals = np.split(self.rows.on(tape, stop, day), [self.bonds])
        moves = np.expm1(logs)
        moves = np.vstack([moves[1:] - moves[0], moves[:1]])
        if not len(normals):
            return moves
        (square, cube, _), others = hermite(normals[0]), normals[1:]
        products = np.vstack([cube[None], others, others * normals[0], others * square, others * others - 1.0])
        return np.vstack([moves[1:2], _SIZE * square[None], moves[:1], moves[2:], _SIZE * products])
