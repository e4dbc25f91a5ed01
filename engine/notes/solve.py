"""A note's values by regression on paths of their own, as in `engine.regression.roll_back`.

Sure flows need no regression. So R(t), the value of all others, takes in each flow on the day that it becomes sure:

    R(t) = E[ R(t') + the values on t' of the flows that became sure in (t, t'] ]

and on a call day the holder has instead, if that is better, the periods that began before it. Moves of a few bonds
have a mean of 0, and what they explain is taken off each path as a control variate.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.notes.features import Explained, Features
from engine.notes.fits import DayFits, Layers
from engine.notes.flows import Marks, NoteFlows
from engine.notes.market_values import closing_fees, market_rates
from engine.notes.readings import Rows
from engine.notes.state import Fixer
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.blocks import Block
from engine.paths.evolution import LONGEST_SMILE_STEP, Evolution, Scheme, step_grid
from engine.paths.tape import TapeLayout
from engine.regression.roll_back import mean_and_error, scramble_means, training_paths
from engine.regression.sampling import Purpose, apart, sample_blocks
from engine.trades.cash_flows import CashFlows, currency_code
from engine.trades.notes import Note

_LONGEST_STEP = 190  # days


class NoteProblem(NamedTuple):
    note: Note
    flows: NoteFlows
    model: CrossAssetModel
    market: Market
    date_days: Ints

    @staticmethod
    def of(note: Note, underlying: CashFlows, model: CrossAssetModel, market: Market, date_days: Ints) -> "NoteProblem":
        return NoteProblem(note, NoteFlows.of(note, underlying, market), model, market, date_days)

    @property
    def last_sure(self) -> int:
        return int(self.flows.sure.max())


@dataclass(frozen=True)
class NoteSolution:
    today: float  # of the flows that are not yet sure
    values: Mapping[int, DayFits]  # by later day, before the last flow is sure
    policy: Mapping[int, DayFits]  # by call day
    standard_error: float = 0.0
    scatter: Floats | float = 0.0  # (SCRAMBLES,) each one's value today, less their mean
    error: float = 0.0  # what a second policy says that the first forgoes
    fees: Floats | None = None  # as `Note` has them
    adjustment: float = 0.0  # their value today, if no period is cancelled


class _Sample(NamedTuple):
    """Lists are by day. The note is never called."""

    seen: list[Explained]
    running: list[Bools]
    increments: list[Floats]  # (m, paths) until the next day
    sure: Floats  # (claims, paths) values on the first day on which each is sure

    @staticmethod
    def joined(parts: "list[_Sample]") -> "_Sample":
        """The paths of all `parts`, side by side."""
        return _Sample(
            [Explained.joined(each) for each in zip(*(part.seen for part in parts), strict=True)],
            [np.hstack(each) for each in zip(*(part.running for part in parts), strict=True)],
            [np.hstack(each) for each in zip(*(part.increments for part in parts), strict=True)],
            np.hstack([part.sure for part in parts]),
        )


def solve_note(problem: NoteProblem, accuracy: float, seed: int) -> NoteSolution:
    """Where the market's smile values its coupons, each gets the fee that makes the model agree (Andersen and
    Piterbarg, 2010, 21.3). Unless it can be called, today's value is then the market's own, without noise."""
    note, flows = problem.note, problem.flows
    if problem.last_sure == 0:
        return NoteSolution(0.0, {}, {})
    if (rates := market_rates(note, problem.market, problem.model)) is None:
        return _regressed(problem, accuracy, seed)
    sampler, units = _Sampler(problem), flows.values[: len(rates)]
    modelled = _coupon_values(
        sampler.draw(apart(seed, Purpose.ADJUSTMENT), training_paths(accuracy)), sampler.days, problem
    )
    modelled = np.divide(modelled, units, out=rates.copy(), where=units != 0.0)
    gaps = np.nan_to_num(rates - modelled)
    fees = closing_fees(note.rule, modelled, gaps)
    found = _regressed(problem._replace(note=replace(note, fees=fees)), accuracy, seed)
    found = replace(found, fees=fees, adjustment=float(gaps @ units))
    if len(note.exercise_days):
        return found
    return replace(found, today=float(np.nansum(rates * units)), standard_error=0.0, scatter=0.0)


def _coupon_values(sample: _Sample, days: Ints, problem: NoteProblem) -> Floats:
    """(coupons,) the model's values today. The bonds' moves up to each one's day are control variates."""
    count = len(problem.note.coupons)
    moves, found = np.cumsum([0.0 * sample.increments[0], *sample.increments], axis=0), np.empty(count)
    for number, entry in enumerate(np.searchsorted(days, problem.flows.sure[:count]).tolist()):
        design = np.vstack([np.ones(moves.shape[2]), moves[entry]]).T
        found[number] = np.linalg.lstsq(design, sample.sure[number], rcond=1e-8)[0][0]
    return found


def _regressed(problem: NoteProblem, accuracy: float, seed: int) -> NoteSolution:
    """The policy and the hedges come from one sample, and the values from another, so that they are not biased."""
    sampler, paths = _Sampler(problem), training_paths(accuracy)
    policy: dict[int, DayFits] = {}
    _roll_back(problem, sampler.days, sampler.draw(apart(seed, Purpose.TRAINING), paths), policy, None)
    values: dict[int, DayFits] = {}
    today, forgone = _roll_back(
        problem, sampler.days, sampler.draw(apart(seed, Purpose.PRICING), paths), policy, values
    )
    (price, error), calls = mean_and_error(today), problem.note.exercise_days.tolist()
    wanted = {day: values[day] for day in problem.date_days.tolist() if day in values}
    scatter = scramble_means(today) - price
    return NoteSolution(price, wanted, {day: policy[day] for day in calls if day in policy}, error, scatter, forgone)


def _roll_back(
    problem: NoteProblem, days: Ints, sample: _Sample, policy: dict[int, DayFits], refits: dict[int, DayFits] | None
) -> tuple[Floats, float]:
    """(paths,) R(0), and what the policy seems to forgo. It fills `refits` if there are any, and else the `policy`."""
    note, flows = problem.note, problem.flows
    entry, calls = np.searchsorted(days, flows.sure), np.append(np.iinfo(np.int32).min, note.exercise_days)
    value, forgone = np.zeros((2, sample.sure.shape[1]))
    for k in range(len(days) - 1, -1, -1):
        day = int(days[k])
        is_closing = (entry > k) & (flows.start < calls[calls.searchsorted(day, side="right") - 1])
        closing = sample.sure[is_closing].sum(axis=0)
        if k < len(days) - 1:
            seen, running, increments = sample.seen[k], sample.running[k], sample.increments[k]
            closed = Layers.fit(seen, increments[:0], closing, running & is_closing.any())
            last = int(flows.start[is_closing].max()) if closed else 0
            if refits is None:
                policy[day] = DayFits(Layers.fit(seen, increments, value, running), closed, last)
            if fit := policy[day].running:
                value = value - fit.value_and_hedge(seen, increments, running)[1]
            if refits is not None and k and (day in problem.date_days or day in calls):
                refits[day] = DayFits(Layers.fit(seen, increments[:0], value, running), closed, last)
        is_new = (entry == k) & (k > 0)
        if day in calls:
            newly_sure, none = sample.sure[is_new & (flows.start >= day)].sum(axis=0), DayFits(None)
            seen = sample.seen[min(k, len(days) - 2)]  # on the last day nothing is left to explain
            called = note.holder * policy.get(day, none).margin(seen, newly_sure) < 0.0
            if refits is not None:
                margin = refits.get(day, none).margin(seen, newly_sure) * note.holder
                forgone = np.where(called, 0.0, forgone) + np.maximum(np.where(called, margin, -margin), 0.0)
            value = np.where(called, closing, value + newly_sure)
            is_new &= flows.start < day
        value = value + sample.sure[is_new].sum(axis=0)
    return value, float(forgone.mean())


class _Sampler:
    """Draws in the smallest model that holds the note, up to the day on which all is sure."""

    def __init__(self, problem: NoteProblem) -> None:
        (note, flows, model, market, date_days), last = problem, problem.last_sure
        base = note.currency if len(note.currencies) == 1 else model.base
        model, needed = model.among({*note.currencies, base}, base), np.append(note.exercise_days, last)
        self.days = days = step_grid(np.union1d(date_days[date_days < last], needed), needed, _LONGEST_STEP)
        self._scheme = Scheme.of(model, days, step_grid(days, model.knots(), LONGEST_SMILE_STEP))
        self._fixer = Fixer.of(model, market, note, days, note.coupons["pay"])
        self._features, self._claims = Features.of(model, market, note, days, days[:-1]), len(flows.sure)
        entry = np.searchsorted(days, flows.sure)
        self._marks = Marks.of(model, flows, days, *flows.between(days, entry, entry + 1))
        self._hedges = _bond_moves(model, note, days)
        readings = [*self._fixer.readings, *self._features.readings, self._marks.rows.readings, self._hedges.readings]
        self._layout = TapeLayout.of(readings, days)

    def draw(self, seed: int, paths: int) -> _Sample:
        return _Sample.joined([self._walk(block) for block in sample_blocks(seed, paths)])

    def _walk(self, block: Block) -> _Sample:
        evolution, rows, before = Evolution(self._scheme, self._layout, block, 0, None), None, -1
        tape, sample = evolution.tape, _Sample([], [], [], np.zeros((self._claims, block.paths)))
        for stop, day in enumerate(self.days.tolist()):
            evolution.advance_to(stop)
            state = self._fixer.opened(stop, rows, block.paths)
            self._fixer.advance(state, tape, stop, before, day)
            own, values = self._marks.on(tape, stop, day, state)
            sample.sure[self._marks.claim[own]], rows, before = values, state.rows, day
            if stop:
                moves = self._hedges.on(tape, stop, day, exponentiate=True) - 1.0
                sample.increments.append(np.vstack([moves[1:] - moves[0], moves[:1]]))
            if day < self.days[-1]:
                sample.seen.append(self._features.on(tape, stop, day, state))
                sample.running.append(np.isinf(state.ended))
        return sample


def _bond_moves(model: CrossAssetModel, note: Note, days: Ints) -> Rows:
    """Logs of each step's growth of some bonds' discounted values. The first bond matures as the step ends."""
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
    return Rows.of(Affine.interleaved(moves), after.repeat(len(moves)), days)
