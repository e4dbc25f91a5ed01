"""The bookkeeping of valuers that give each trade, or part of one, a row of values on the paths."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats, Ints, offsets
from engine.valuers.sparse import add_rows
from engine.valuers.valuer import Attribution


@dataclass(frozen=True)
class ByRow:
    """Trades must be numbered in order of netting set."""

    set_of_trade: Ints
    trades_by_date: list[Ints]  # the trade of each row that a date has, in order

    def _add(self, date: int, rows: Floats, out: Floats) -> Attribution:
        bounds, row = offsets(self.set_of_trade[self.trades_by_date[date]], len(out)), np.arange(len(rows))
        return add_rows(bounds, row, np.ones(len(rows)), rows, out)

    def tally(self, date: int, sums: Floats, set_weights: Floats, tally: Floats | None) -> Floats:
        tally, trades = (
            np.zeros((len(self.set_of_trade), sums.shape[1])) if tally is None else tally,
            self.trades_by_date[date],
        )
        np.add.at(tally, trades, set_weights[self.set_of_trade[trades], None] * sums)
        return tally

    def trade_shares(self, tally: Floats) -> Floats:
        return tally
