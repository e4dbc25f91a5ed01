"""Moves a block of paths from one simulation date to the next, recording on the tape what valuers will read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.commodities.paths import CommodityPaths
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.correlation import lower_root
from engine.paths.blocks import Block
from engine.paths.brownian import BrownianBridge
from engine.paths.counter import Stream, counter_normals, path_ids
from engine.paths.daily_bridge import DailyBridge
from engine.paths.gaussian_step import GaussianStep
from engine.paths.lmm_paths import LmmPaths
from engine.paths.price_paths import PricePaths
from engine.paths.tape import Tape, TapeLayout

LONGEST_STEP = 366  # days; bounds the memory and the cross-factor error of the daily bridge
LONGEST_SMILE_STEP = (
    92  # under Heston, so that more of a variance comes from Sobol points; under the LMM, for its drift
)

Carry = dict[str, np.ndarray]


def step_grid(date_days: Ints, knots: Ints, longest: int = LONGEST_STEP) -> Ints:
    """Days from 0: every simulation date, every earlier change of a volatility, and enough between."""
    days = np.union1d(date_days, knots[knots < date_days[-1]])
    pieces = [np.linspace(a, b, -((a - b) // longest) + 1).astype(np.int64) for a, b in pairwise(days)]
    return np.unique(np.concatenate([days, *pieces])).astype(np.int64)


@dataclass(frozen=True)
class Scheme:
    """A model on a step grid."""

    model: CrossAssetModel
    date_days: Ints  # on which trades are valued, from 0. One inside a step is read from the daily bridge
    step_days: Ints
    steps: list[GaussianStep]
    volatilities: Floats  # (steps, factors)
    bridges: Mapping[int, DailyBridge]  # by the length of a step
    root: Floats  # of the correlation

    @staticmethod
    def of(model: CrossAssetModel, date_days: Ints, step_days: Ints, drifts: Floats | float = 0.0) -> "Scheme":
        """`drifts` are added to those of the (factors,) Brownian motions."""
        factors, rho, lengths = model.factors, model.correlations.matrix, np.diff(step_days)
        if not np.isin((knots := model.knots())[knots < step_days[-1]], step_days).all():
            raise ValueError("a volatility changes inside a step")
        reversions = np.array([factor.reversion for factor in factors])
        volatilities = np.array([f.volatility_after(step_days[:-1]) for f in factors]).reshape(-1, len(lengths)).T
        steps = [
            GaussianStep.of(length / DAYS_PER_YEAR, reversions, sigma, model.quanto_drifts(day) + drifts, rho)
            for day, length, sigma in zip(step_days, lengths, volatilities, strict=False)
        ]
        bridges = {int(length): DailyBridge.of(length, reversions) for length in np.unique(lengths)}
        return Scheme(model, date_days, step_days, steps, volatilities, bridges, lower_root(rho))

    def steps_between(self, first_date: int, last_date: int) -> range:
        return range(*np.searchsorted(self.step_days, self.date_days[[first_date, last_date]]))

    @cached_property
    def reached_days(self) -> Ints:
        """How far the paths have been stepped on each date."""
        return self.step_days[np.searchsorted(self.step_days, self.date_days)]


class Evolution:
    """One block's paths, standing on simulation date `date`: today, or where `carry` left them."""

    def __init__(self, scheme: Scheme, layout: TapeLayout, block: Block, date: int, carry: Carry | None) -> None:
        self._scheme, self._block, self._ids = scheme, block, path_ids(block)
        self._brownian = BrownianBridge(scheme.step_days, len(scheme.root), block)
        self._date = date
        self._state: Floats = np.zeros((2 * len(scheme.root), block.paths))
        model = scheme.model
        self._lmms = {name: LmmPaths(model, name, layout, block.paths) for name in model.market_models}
        self._curves = {n: CommodityPaths(model, n, layout, block.paths, self._lmms) for n in model.commodities}
        rates_read = {name: lmm.last_read for name, lmm in self._lmms.items()}
        for curve in self._curves.values():
            rates_read[curve.currency] = max(rates_read.get(curve.currency, 0), curve.last_read)
        self._prices = PricePaths(model, layout, block.paths, rates_read)
        lent = len(self._prices.brownians(0)) + sum(len(each.variables) for each in self._stateful.values())
        self.tape = Tape(layout, np.empty((layout.size + lent * np.diff(scheme.step_days).max(), block.paths)))
        if carry is not None:
            self._state = carry["state"]
            self._prices.state = {name: carry[name].copy() for name in self._prices.state}
            self.tape.memory[self._remembered()] = carry["fixings"]
            for name, each in self._stateful.items():
                each.state = carry[f"forwards/{name}"].copy()

    @property
    def _stateful(self) -> Mapping[str, LmmPaths | CommodityPaths]:
        """The models of a whole curve."""
        return {**self._lmms, **self._curves}

    @property
    def gaussian_state(self) -> Floats:
        """(variables, paths) before any model has rewritten its own, as Heston's does on the tape."""
        return self._state

    def carry(self) -> Carry:
        forwards = {f"forwards/{name}": each.state.copy() for name, each in self._stateful.items()}
        fixings = self.tape.memory[self._remembered()]
        prices = {name: state.copy() for name, state in self._prices.state.items()}
        return {"state": self._state, **prices, "fixings": fixings} | forwards

    def advance_to(self, date: int, moves: Floats | None = None) -> None:
        """(steps, drivers, paths) standard normal `moves` take the place of the block's own."""
        for place, step in enumerate(self._scheme.steps_between(self._date, date)):
            self._step(step, self._brownian.increments(step) if moves is None else moves[place])
        self._date = date

    def _remembered(self) -> Ints:
        return self.tape.layout.needed_after(self._date, self._scheme.reached_days[self._date])

    def _step(self, step: int, moves: Floats) -> None:
        scheme, seed, memory = self._scheme, self._block.seed, self.tape.memory
        first_day, last_day = (int(day) for day in scheme.step_days[step : step + 2])
        shapes = np.empty(moves.shape)
        counter_normals(seed, int(Stream.STEP_SHAPE), 0, last_day, self._ids, shapes)
        ends = self._state, scheme.steps[step].advance(self._state, moves, shapes)
        slots = self.tape.layout.slots(first_day, last_day, len(self._state))
        lmms = [(lmm, lmm.days(first_day, last_day)) for lmm in self._lmms.values() if first_day < lmm.last_read]
        curves = [curve for curve in self._curves.values() if first_day < curve.last_read]
        # These models step on their Brownian motions, for which they borrow rows past the layout's.
        borrowed = np.zeros(slots.shape, bool)
        borrowed[1:, self._prices.brownians(first_day)] = True
        for lmm, days in lmms:
            borrowed[np.ix_(days - first_day, lmm.variables)] = True
        for curve in curves:
            borrowed[1:, curve.variables] = True
        borrowed &= slots < 0
        slots[borrowed] = self.tape.layout.size + np.arange(borrowed.sum())
        bridge = scheme.bridges[last_day - first_day]
        bridge.fill(first_day, ends, scheme.volatilities[step], scheme.root, seed, self._ids, slots, memory)
        self._state = ends[1]
        memory[slots[-1, slots[-1] >= 0]] = self._state[slots[-1] >= 0]
        self._prices.advance(first_day, ends[0], slots[1:], memory)
        for lmm, days in lmms:
            lmm.advance(first_day, days, slots[np.ix_(days - first_day, lmm.variables)], memory)
        for curve in curves:
            curve.advance(first_day, ends[0], slots[1:], memory)
