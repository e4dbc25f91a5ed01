"""The valuers of flows that fell due in a margin period. Each is converted on its day, and earns the base rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.market.curves import Market
from engine.netting.timeline import Windows
from engine.numerics.arrays import Ints
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import CERTAIN, HELD, UNDERLYING, WRITTEN, CashFlows
from engine.trades.options import FxOption
from engine.valuers.claims import split_into_claims
from engine.valuers.entered_swaps import EnteredSwaps
from engine.valuers.exchanges import ExchangeOptions, Exchanges
from engine.valuers.exercise_proceeds import ExerciseProceeds
from engine.valuers.fixed_claims import FixedClaims
from engine.valuers.solves import Position
from engine.valuers.surface_options import Holding
from engine.valuers.valuer import Valuer


def arrears_valuers(
    scheme: Scheme,
    market: Market,
    flows: CashFlows,
    positions: Sequence[Position],
    holdings: Sequence[Holding],
    set_of_trade: Ints,
    sets: int,
    windows: Windows,
) -> list[Valuer]:
    """They must follow the `SurfaceOptions` with the same holdings. Trades of period 0 have no arrears."""
    model, is_watched = scheme.model, windows.period > 0
    own = replace(flows, table=flows.table[is_watched[flows.table["trade"]]])
    claims = split_into_claims(own.in_roles(CERTAIN), market)
    valuers: list[Valuer] = (
        [FixedClaims.in_arrears(model, windows, set_of_trade, sets, *claims)] if len(claims[1]) else []
    )
    if len((optionlets := own.in_roles(HELD, WRITTEN)).table):
        valuers.append(
            ExchangeOptions.in_arrears(model, windows, set_of_trade, Exchanges.of_optionlets(optionlets, market))
        )
    europeans = [
        (trade, option)
        for trade, option, _, _ in positions
        if isinstance(option, FxOption) and option.is_european and is_watched[trade]
    ]
    if europeans:
        valuers.append(
            ExchangeOptions.in_arrears(model, windows, set_of_trade, Exchanges.of_fx_options(europeans, market))
        )
    if any(each.enters and is_watched[each.trade] for each in holdings):
        valuers.append(
            EnteredSwaps.in_arrears(flows.in_roles(UNDERLYING), holdings, market, model, windows, set_of_trade)
        )
    if paying := [number for number, each in enumerate(holdings) if each.reports_proceeds]:
        valuers.append(ExerciseProceeds.of(holdings, np.array(paying), windows, set_of_trade))
    return valuers
