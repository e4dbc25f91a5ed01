"""The valuers of a group's options."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.backward.problem import Bound
from engine.market.curves import Market
from engine.numerics.arrays import Bools, Floats, Ints, sum_by
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import HELD, UNDERLYING, WRITTEN, CashFlows, currency_code
from engine.trades.notes import Note
from engine.trades.options import FxOption, Option, Swaption
from engine.valuers.entered_swaps import EnteredSwaps
from engine.valuers.exchanges import ExchangeOptions, Exchanges
from engine.valuers.lmm_caplets import LmmCaplets
from engine.valuers.notes import HeldNote, Notes
from engine.valuers.solves import CLOSED_FORM, Position, Solved, solves_of
from engine.valuers.surface_options import Holding, SurfaceOptions
from engine.valuers.valuer import Surfaces, Valuer


@dataclass(frozen=True)
class OptionValuers:
    valuers: list[Valuer]
    surfaces: Surfaces
    errors: Floats  # (trades,) estimated discretisation errors of today's values
    standard_errors: Floats  # (trades,) of those that come from paths
    bounds: list[tuple[int, Bound]]  # with the trade
    holdings: list[Holding]

    @staticmethod
    def of(
        scheme: Scheme,
        market: Market,
        flows: CashFlows,
        positions: Sequence[Position],
        solved: Solved,
        set_of_trade: Ints,
        horizon: int,
        has_arrears: Bools,
    ) -> "OptionValuers":
        """`positions` are in order of trade, and trades in order of netting set. `has_arrears` is (trades,)."""
        model, days, exchanges = scheme.model, scheme.date_days, []
        optionlets, valuers = flows.in_roles(HELD, WRITTEN), list[Valuer]()
        for name in model.market_models:
            own = optionlets.table["currency"] == currency_code(name)
            if own.any():
                caplets = Exchanges.of_optionlets(replace(optionlets, table=optionlets.table[own]), market)
                valuers.append(LmmCaplets.of(model, name, days, set_of_trade, caplets))
            optionlets = replace(optionlets, table=optionlets.table[~own])
        if len(optionlets.table):
            exchanges.append(Exchanges.of_optionlets(optionlets, market))
        if lognormal := [
            (p.trade, p.option) for p in positions if isinstance(p.option, FxOption) and p.method == CLOSED_FORM
        ]:
            exchanges.append(Exchanges.of_fx_options(lognormal, market))
        valuers += [ExchangeOptions.of(model, days, set_of_trade, each) for each in exchanges]
        holdings = [
            holding._replace(reports_proceeds=bool(has_arrears[position.trade]) and _pays_on_exercise(position.option))
            for position in positions
            for holding in holdings_of(position, solved, market)
        ]
        if not holdings:
            return OptionValuers(valuers, {}, np.zeros(len(set_of_trade)), np.zeros(len(set_of_trade)), [], [])
        on_surfaces, surfaces = SurfaceOptions.of(days, set_of_trade, holdings)
        valuers.append(on_surfaces)
        if any(holding.enters for holding in holdings):
            valuers.append(
                EnteredSwaps.of(flows.in_roles(UNDERLYING), holdings, market, model, days, horizon, set_of_trade)
            )
        trades, by_holding = np.array([h.trade for h in holdings]), np.array([h.errors() for h in holdings])
        errors, standard_errors = (sum_by(trades, each, len(set_of_trade)) for each in by_holding.T)
        bounds = [(h.trade, each.times(h.weight)) for h in holdings if h.is_alive_today for each in h.solution.bounds]
        return OptionValuers(valuers, surfaces, errors, standard_errors, bounds, holdings)

    def with_notes(self, notes: Sequence[HeldNote], set_of_trade: Ints, stops: int) -> "OptionValuers":
        if not notes:
            return self
        errors, standard_errors = self.errors.copy(), self.standard_errors.copy()
        for each in notes:
            errors[each.trade], standard_errors[each.trade] = each.solution.error, each.solution.standard_error
        valuers = [*self.valuers, Notes.of(notes, set_of_trade, stops)]
        return replace(self, valuers=valuers, errors=errors, standard_errors=standard_errors)


def _pays_on_exercise(option: Option) -> bool:
    """Leaving out the Europeans on FX, whose payoff needs no exercise rule."""
    return not option.physical if isinstance(option, Swaption) else not option.is_european


def holdings_of(position: Position, solved: Solved, market: Market) -> list[Holding]:
    trade, option, _, regressed = position
    if isinstance(option, Note) or not (parts := [solved[solve.key] for solve in solves_of(position)]):
        return []
    problem, solution = parts[0]
    if isinstance(option, Swaption):
        return [Holding(trade, option.quantity, 0.0, problem, solution, enters=option if option.physical else None)]
    weight = option.quantity * market.spot[option.second]
    if option.is_european and not regressed:
        weight *= market.discount[option.second](option.exercise_days)[0] * (1.0 if option.digital else option.strike)
        moneyness = problem.diffusion.log_carry(option.exercise_days)[0] - math.log(option.strike)
        return [Holding(trade, weight, moneyness, problem, solution)]
    barriers = problem if problem.has_barrier else None
    return [Holding(trade, weight, 0.0, *part, barriers, after_knock=bool(k)) for k, part in enumerate(parts)]
