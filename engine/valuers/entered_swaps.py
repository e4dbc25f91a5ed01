"""The swaps that physically settled swaptions have become, on the paths where they were exercised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import kernel
from engine.paths.tape import Readings
from engine.trades.cash_flows import CashFlows
from engine.valuers.by_row import ByRow
from engine.valuers.linear import linear_valuers
from engine.valuers.surface_options import EXERCISED_ON, Holding
from engine.valuers.valuer import Attribution, Paths, Valuer


@dataclass(frozen=True)
class EnteredSwaps(ByRow):
    """A `Valuer` that must follow the `SurfaceOptions` with the same holdings.

    Each underlying is cut into tranches, one for each exercise day that is the last to enter some periods. The
    tranches are valued as linear netting sets of their own, and count on paths exercised by that day.
    """

    tranches: Sequence[Valuer]
    holding: Ints  # (tranches,), as are the rest
    last_entry: Ints
    sign: Floats
    rows_by_date: list[Ints]  # its trade's place among the date's trades, or -1

    @staticmethod
    def of(
        underlyings: CashFlows,
        holdings: Sequence[Holding],
        market: Market,
        model: CrossAssetModel,
        date_days: Ints,
        horizon: int,
        set_of_trade: Ints,
    ) -> "EnteredSwaps":
        tables, described = [], list[tuple[int, ...]]()
        for number, holding in enumerate(holdings):
            if holding.settles_later:
                table, days = underlyings.of_trades(np.array([holding.trade])).table, holding.problem.exercise_days
                last, tranche = np.unique(
                    np.searchsorted(days, table["period_start"], side="right") - 1, return_inverse=True
                )
                table["trade"] = len(described) + tranche
                tables.append(table)
                described += [
                    (number, holding.trade, days[k], days[0], table["pay"][tranche == i].max())
                    for i, k in enumerate(last)
                ]
        held, trade, last_entry, first_entry, paid = np.array(described).T
        flows, count = replace(underlyings, table=np.concatenate(tables)), len(described)
        valuers = linear_valuers(flows, market, model, date_days, horizon, np.arange(count), count)
        alive = [(first_entry <= day) & (day < paid) for day in date_days]
        trades = [np.unique(trade[each]) for each in alive]
        rows = [np.where(each, np.searchsorted(own, trade), -1) for each, own in zip(alive, trades, strict=True)]
        return EnteredSwaps(
            set_of_trade, trades, valuers, held, last_entry, np.sign([holdings[i].weight for i in held]), rows
        )

    @property
    def readings(self) -> list[Readings]:
        return [reading for valuer in self.tranches for reading in valuer.readings]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        rows = np.zeros((len(self.trades_by_date[date]), paths.block.paths))
        if len(rows):
            values = np.zeros((len(self.holding), paths.block.paths))
            for valuer in self.tranches:
                valuer.value(date, paths, values)
            _enter(
                values,
                self.holding,
                self.last_entry,
                self.sign,
                self.rows_by_date[date],
                paths.carry[EXERCISED_ON],
                rows,
            )
        return self._add(date, rows, out)


@kernel(writes="out")
def _enter(
    values: Floats, holding: Ints, last_entry: Ints, sign: Floats, row: Ints, exercised_on: Ints, out: Floats
) -> None:
    for k in range(len(values)):
        if row[k] >= 0:
            total, value, day, last, weight = out[row[k]], values[k], exercised_on[holding[k]], last_entry[k], sign[k]
            for p in range(len(total)):
                total[p] += weight * value[p] if day[p] <= last else 0.0
