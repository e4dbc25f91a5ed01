"""Makes the trades' shares of an adjustment add up to their netting set's."""

import numpy as np

from engine.measures.profiles import Estimate
from engine.numerics.arrays import Bools, Floats, Ints, sum_by


def reconciled(shares: Floats, set_of_trade: Ints, totals: Floats, is_scaled: Bools, is_alive: Bools) -> Estimate:
    """From (trades, SCRAMBLES) parts and (sets, SCRAMBLES) `totals`.

    A set that `is_scaled` has parts that give only the proportions of its total. What belongs to no
    trade, such as an independent amount, goes by the size of the shares, or equally to the trades that are alive.
    """
    sets, mean = len(totals), shares.mean(axis=1)
    own = sum_by(set_of_trade, mean, sets)
    scale = np.divide(totals.mean(axis=1), own, out=np.ones(sets), where=is_scaled & (own > 0.0))[set_of_trade]
    shares = shares * scale[:, None]
    left = totals - np.column_stack([sum_by(set_of_trade, column, sets) for column in shares.T])
    left[is_scaled] = left[is_scaled].mean(axis=1, keepdims=True)
    is_alive = is_alive | (sum_by(set_of_trade, 1.0 * is_alive, sets) == 0.0)[set_of_trade]
    size = np.where(sum_by(set_of_trade, np.abs(mean), sets)[set_of_trade] > 0.0, np.abs(mean), is_alive)
    whole = sum_by(set_of_trade, size, sets)[set_of_trade]
    return Estimate.of(
        shares + np.divide(size, whole, out=np.zeros(len(size)), where=whole > 0.0)[:, None] * left[set_of_trade]
    )
