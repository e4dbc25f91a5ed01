"""The valuers of linear trades: a flow stands on a ladder until it begins to fix, and is then valued by itself."""

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Ints
from engine.trades.cash_flows import CashFlows, by_currency
from engine.valuers.claims import split_into_claims
from engine.valuers.fixed_claims import FixedClaims
from engine.valuers.ladder import Ladder


def linear_valuers(
    flows: CashFlows,
    market: Market,
    model: CrossAssetModel,
    date_days: Ints,
    horizon: int,
    set_of_trade: Ints,
    sets: int,
) -> list[Ladder | FixedClaims]:
    """`horizon` is the last day on which any flow of the job depends; `set_of_trade` is (trades,) in 0 .. sets - 1."""
    claims, trade, value = split_into_claims(flows, market)
    fixes, paid = np.searchsorted(date_days, claims.first_fixing()), np.searchsorted(date_days, claims.pay)
    valuers: list[Ladder | FixedClaims] = []
    claim, currency, maturity, sign = claims.as_bonds()
    for name, rows in by_currency(currency):
        rows = rows[fixes[claim[rows]] > 0]
        if len(rows):
            held = claim[rows]
            bonds = trade[held], maturity[rows], fixes[held], sign[rows] * value[held]
            valuers.append(Ladder.of(model, name, date_days, horizon, set_of_trade, *bonds))
    seen = np.flatnonzero(fixes < paid)
    if len(seen):
        valuers.append(FixedClaims.of(model, date_days, set_of_trade, sets, claims[seen], trade[seen], value[seen]))
    return valuers
