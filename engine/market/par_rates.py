"""The par rates of swaps on today's curves."""

from engine.market.curves import Market
from engine.market.swap_rates import Rate
from engine.numerics.arrays import DAYS_PER_YEAR, offsets
from engine.trades.cash_flows import CashFlows
from engine.valuers.claims import split_into_claims


def par_rates(legs: CashFlows, market: Market, expiries: list[int]) -> list[Rate]:
    """Trade 2 i of `legs` is the floating leg of expiry i, and trade 2 i + 1 its fixed leg at a rate of 1 or -1."""
    claims, leg, value = split_into_claims(legs, market)
    claim, _, maturity, sign = claims.as_bonds()
    order = leg[claim].argsort(kind="stable")
    bounds, maturity, value = (
        offsets(leg[claim][order], 2 * len(expiries)),
        maturity[order],
        (sign * value[claim])[order],
    )
    rates = []
    for i, expiry in enumerate(expiries):
        floating, fixed = slice(*bounds[2 * i : 2 * i + 2]), slice(*bounds[2 * i + 1 : 2 * i + 3])
        annuity, bonds = (
            abs(value[fixed].sum()),
            ((maturity[floating], value[floating]), (maturity[fixed], abs(value[fixed]))),
        )
        rates.append(Rate(expiry, expiry / DAYS_PER_YEAR, value[floating].sum() / annuity, annuity, *bonds))
    return rates
