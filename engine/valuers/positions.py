"""Who holds how much of which unit, netted by set, and the way back from a set's figures to its trades."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats, Ints, distinct_rows, sum_by
from engine.numerics.jit import kernel


@dataclass(frozen=True)
class Positions:
    trades: int
    netting_set: Ints  # (entries,), in order of set and then of unit
    unit: Ints  # (entries,)
    amount: Floats  # (entries,)
    holder: Ints  # (holdings,) trades
    entry: Ints  # (holdings,)
    held: Floats  # (holdings,)

    @staticmethod
    def of(trade: Ints, unit: Ints, amount: Floats, set_of_trade: Ints) -> "Positions":
        position, entry = distinct_rows(set_of_trade[trade], unit)
        netted = sum_by(entry, amount, len(position))
        holdings = trade.astype(np.int32), entry.astype(np.int32), amount
        return Positions(len(set_of_trade), set_of_trade[trade[position]], unit[position], netted, *holdings)

    def shares(self, per_unit: Floats) -> Floats:
        """(trades, scrambles) sums of what each trade holds times the (entries, scrambles) figures for one unit."""
        shares = np.zeros((self.trades, per_unit.shape[1]))
        _add_shares(self.holder, self.entry, self.held, per_unit, shares)
        return shares


@kernel(writes="out")
def _add_shares(holder: Ints, entry: Ints, held: Floats, per_unit: Floats, out: Floats) -> None:
    for i in range(len(holder)):
        for s in range(out.shape[1]):
            out[holder[i], s] += held[i] * per_unit[entry[i], s]
