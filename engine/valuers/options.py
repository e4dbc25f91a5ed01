"""Which solves a group's options need, and the valuers made from them."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.backward import contracts
from engine.backward.cos import solve_cos
from engine.backward.jamshidian import solve_european_swaption
from engine.backward.pde import solve_pde
from engine.backward.problem import Problem, Solution
from engine.backward.sgbm import solve_sgbm
from engine.market.curves import Market
from engine.numerics.arrays import Floats, Ints, sum_by
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import HELD, UNDERLYING, WRITTEN, CashFlows
from engine.trades.options import FxOption, Option, Swaption
from engine.valuers.entered_swaps import EnteredSwaps
from engine.valuers.exchanges import ExchangeOptions, Exchanges
from engine.valuers.surface_options import Holding, SurfaceOptions
from engine.valuers.valuer import Surfaces, Valuer

CLOSED_FORM, PDE, COS, SGBM = "closed_form", "pde", "cos", "sgbm"
_SOLVERS: dict[str, Callable[[Problem, float], Solution]] = {
    CLOSED_FORM: solve_european_swaption,
    PDE: solve_pde,
    COS: solve_cos,
    SGBM: solve_sgbm,
}
Solved = dict[Hashable, tuple[Problem, Solution]]  # by a solve's key


class Position(NamedTuple):
    trade: int
    option: Option
    method: str


class Solve(NamedTuple):
    """One backward solve. Positions whose solves have the same `key` share it."""

    key: Hashable
    position: Position
    delivered: bool = False  # of the right that a knock-in delivers

    def problem(self, scheme: Scheme, market: Market, underlyings: CashFlows) -> Problem:
        trade, option, _ = self.position
        if isinstance(option, Swaption):
            swap = underlyings.of_trades(np.array([trade]))
            return contracts.swaption_problem(option, swap, scheme.model, market, scheme.date_days)
        if option.is_european:
            return contracts.european_problem(option, scheme.model, market, scheme.date_days)
        problem = contracts.spot_problem(option, scheme.model, market, scheme.date_days)
        return problem.knocks_into or problem if self.delivered else problem

    def run(self, scheme: Scheme, market: Market, underlyings: CashFlows, accuracy: float) -> tuple[Problem, Solution]:
        problem = self.problem(scheme, market, underlyings)
        return problem, _SOLVERS[self.position.method](problem, accuracy)


def solves_of(position: Position) -> list[Solve]:
    trade, option, method = position
    if isinstance(option, Swaption):
        return [Solve(trade, position)]
    if method == CLOSED_FORM:
        return []
    key: tuple[Hashable, ...] = (
        option.first,
        option.second,
        option.exercise_days.tobytes(),
        option.side,
        option.digital,
    )
    if option.is_european:
        return [Solve(key, position)]
    barriers = (*key, option.strike, option.lower, option.upper, option.knocks_in)
    return [
        Solve(barriers, position),
        *[Solve((*key, option.strike, 0.0, math.inf, False), position, True)] * option.knocks_in,
    ]


def distinct_solves(positions: Sequence[Position]) -> list[Solve]:
    return list({solve.key: solve for position in positions for solve in solves_of(position)}.values())


@dataclass(frozen=True)
class OptionValuers:
    valuers: list[Valuer]
    surfaces: Surfaces
    errors: Floats  # (trades,) estimated discretisation errors of today's values

    @staticmethod
    def of(
        scheme: Scheme,
        market: Market,
        flows: CashFlows,
        positions: Sequence[Position],
        solved: Solved,
        set_of_trade: Ints,
        horizon: int,
    ) -> "OptionValuers":
        """`positions` are in order of trade, and trades in order of netting set."""
        model, days, exchanges = scheme.model, scheme.date_days, []
        if len((optionlets := flows.in_roles(HELD, WRITTEN)).table):
            exchanges.append(Exchanges.of_optionlets(optionlets, market))
        if lognormal := [
            (p.trade, p.option) for p in positions if isinstance(p.option, FxOption) and p.method == CLOSED_FORM
        ]:
            exchanges.append(Exchanges.of_fx_options(lognormal, market))
        valuers: list[Valuer] = [ExchangeOptions.of(model, days, set_of_trade, each) for each in exchanges]
        holdings = [holding for position in positions for holding in _holdings(position, solved, market)]
        if not holdings:
            return OptionValuers(valuers, {}, np.zeros(len(set_of_trade)))
        on_surfaces, surfaces = SurfaceOptions.of(days, set_of_trade, holdings)
        valuers.append(on_surfaces)
        if any(holding.settles_later for holding in holdings):
            valuers.append(
                EnteredSwaps.of(flows.in_roles(UNDERLYING), holdings, market, model, days, horizon, set_of_trade)
            )
        trades, errors = np.array([(holding.trade, holding.error()) for holding in holdings]).T
        return OptionValuers(valuers, surfaces, sum_by(trades.astype(np.int64), errors, len(set_of_trade)))


def _holdings(position: Position, solved: Solved, market: Market) -> list[Holding]:
    trade, option, _ = position
    if not (parts := [solved[solve.key] for solve in solves_of(position)]):
        return []
    problem, solution = parts[0]
    if isinstance(option, Swaption):
        return [Holding(trade, option.quantity, 0.0, problem, solution, settles_later=option.physical)]
    weight = option.quantity * market.spot[option.second]
    if option.is_european:
        weight *= market.discount[option.second](option.exercise_days)[0] * (1.0 if option.digital else option.strike)
        moneyness = problem.diffusion.log_carry(option.exercise_days)[0] - math.log(option.strike)
        return [Holding(trade, weight, moneyness, problem, solution)]
    barriers = problem if problem.has_barrier else None
    return [Holding(trade, weight, 0.0, *part, barriers, after_knock=bool(k)) for k, part in enumerate(parts)]
