"""Which backward solves a group's options need, and the solver of each."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.backward import contracts
from engine.backward.cos import solve_cos
from engine.backward.diffusion import Diffusion
from engine.backward.fem import solve_fem
from engine.backward.jamshidian import solve_european_swaption
from engine.backward.past_fixing import WithFixing, american_problem, solve_with_fixing
from engine.backward.pde import solve_pde
from engine.backward.problem import Problem, Solution
from engine.backward.sgbm import solve_sgbm
from engine.market.curves import Market
from engine.notes.problem import NoteProblem
from engine.notes.solve import solve_note
from engine.paths.evolution import Scheme
from engine.regression.bounds import price_bounds
from engine.regression.european_swaption import solve_lmm_european
from engine.regression.fx_state import FxState
from engine.regression.roll_back import solve_by_regression
from engine.regression.short_rate_state import ShortRateState
from engine.regression.swaption_state import SwaptionState
from engine.trades.cash_flows import CashFlows
from engine.trades.notes import Note
from engine.trades.options import Option, Swaption

CLOSED_FORM, PDE, FEM, COS, SGBM, LSM = "closed_form", "pde", "fem", "cos", "sgbm", "lsm"
_ON_DIFFUSIONS: dict[str, Callable[[Problem, float], Solution]] = {
    CLOSED_FORM: solve_european_swaption,
    PDE: solve_pde,
    FEM: solve_fem,
    COS: solve_cos,
    SGBM: solve_sgbm,
}
_MOST_LAYERS = 2**16
Solved = dict[Hashable, tuple[Any, Any]]  # by a solve's key: a `Problem` and its `Solution`, or those of a note


class Position(NamedTuple):
    trade: int
    option: Option
    method: str
    regressed: bool = False  # its coordinates are a `RegressedState`, rather than a `Diffusion`


class Own(NamedTuple):
    """The key of a solve that serves one trade alone."""

    trade: int
    layer: int = 0


class SolverSettings(NamedTuple):
    accuracy: float
    seed: int
    bounds: bool


class Solve(NamedTuple):
    """One backward solve. Positions whose solves have the same `key` share it."""

    key: Hashable
    position: Position
    delivered: bool = False  # of the right that a knock-in delivers

    def problem(self, scheme: Scheme, market: Market, underlyings: CashFlows) -> Any:
        (trade, option, _, regressed), model, days = self.position, scheme.model, scheme.date_days
        if isinstance(option, Note):
            return NoteProblem.of(option, underlyings.of_trades(np.array([trade])), model, market, days)
        if isinstance(option, Swaption):
            swap, number = option.underlying(underlyings, trade), trade * _MOST_LAYERS + option.layer
            if option.currency in model.market_models:
                return SwaptionState.of(number, option, swap, model, market).problem(days)
            if option.enters_fixed_rates:
                return american_problem(number, option, swap, model, market, days)
            problem = contracts.swaption_problem(option, swap, model, market, days)
            return (
                replace(problem, diffusion=ShortRateState(model, market, problem.diffusion.axes))
                if regressed
                else problem
            )
        if regressed:
            problem = contracts.spot_problem(option, FxState.of(option, model, market), days)
        elif option.is_european:
            return contracts.european_problem(option, model, market, days)
        else:
            problem = contracts.spot_problem(
                option, Diffusion.of_pair(model, market, option.first, option.second, None), days
            )
        return problem.knocks_into or problem if self.delivered else problem

    def run(self, scheme: Scheme, market: Market, underlyings: CashFlows, settings: SolverSettings) -> tuple[Any, Any]:
        problem, (_, option, method, regressed) = self.problem(scheme, market, underlyings), self.position
        if isinstance(option, Note):
            return problem, solve_note(problem, settings.accuracy, settings.seed, by_pde=method == PDE)
        if isinstance(problem.diffusion, WithFixing):
            return problem, solve_with_fixing(problem, settings.accuracy)
        if not regressed:
            solution = _ON_DIFFUSIONS[method](problem, settings.accuracy)
        elif method == CLOSED_FORM:
            solution = solve_lmm_european(problem)
        else:
            solution = solve_by_regression(problem, settings.accuracy, settings.seed, hedged=method == SGBM)
        if settings.bounds and has_bounds(option):
            on_paths = self._replace(position=self.position._replace(regressed=True)).problem(
                scheme, market, underlyings
            )
            solution = replace(solution, bounds=price_bounds(on_paths, settings.accuracy, settings.seed))
        return problem, solution


def has_bounds(option: Option) -> bool:
    """Whether `price_bounds` covers it."""
    if isinstance(option, Note) or (isinstance(option, Swaption) and option.enters_fixed_rates):
        return False
    return len(option.exercise_days) > 1


def solves_of(position: Position) -> list[Solve]:
    trade, option, method, regressed = position
    if isinstance(option, Swaption | Note):
        return [Solve(Own(trade, option.layer if isinstance(option, Swaption) else 0), position)]
    if method == CLOSED_FORM:
        return []
    key = option.first, option.second, option.exercise_days.tobytes(), option.side, option.digital
    if option.is_european and not regressed:
        return [Solve(key, position)]
    return [
        Solve((*key, option.strike, option.lower, option.upper, option.knocks_in), position),
        *[Solve((*key, option.strike, 0.0, math.inf, False), position, True)] * option.knocks_in,
    ]


def distinct_solves(positions: Sequence[Position]) -> list[Solve]:
    return list({solve.key: solve for position in positions for solve in solves_of(position)}.values())
