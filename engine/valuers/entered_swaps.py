"""The swaps that physically settled swaptions have become, on the paths where they were exercised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.netting.timeline import Windows
from engine.numerics.arrays import Bools, Floats, Ints
from engine.numerics.jit import kernel
from engine.paths.tape import Readings
from engine.trades.cash_flows import CashFlows
from engine.valuers.by_row import ByRow
from engine.valuers.claims import split_into_claims
from engine.valuers.fixed_claims import FixedClaims
from engine.valuers.ladder import Ladder
from engine.valuers.linear import linear_valuers
from engine.valuers.surface_options import EXERCISED_ON, Holding
from engine.valuers.valuer import Attribution, Paths

_TILE = 256  # paths at a time, so that a bundle's values never leave the cache


class _Cut(NamedTuple):
    """Arrays are (tranches,)."""

    holding: Ints
    trade: Ints
    last_entry: Ints
    first_entry: Ints
    paid: Ints


class _Bundles(NamedTuple):
    """Runs of tranches that count on the same paths on one date. Arrays are (bundles,)."""

    holding: Ints
    last_entry: Ints
    quantity: Floats
    row: Ints  # its trade's place among the date's trades, or -1


@dataclass(frozen=True)
class EnteredSwaps(ByRow):
    """A `Valuer` that must follow the `SurfaceOptions` with the same holdings.

    Each underlying is cut into tranches, one for each exercise day that is the last to enter some periods. The
    tranches are valued as linear netting sets of their own, and count on paths exercised by that day. Those whose day
    is still to come count on the same paths, and so are valued together.
    """

    tranches: Sequence[Ladder | FixedClaims]
    bundles: list[_Bundles]  # by date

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
        flows, cut = _tranches(underlyings, holdings)
        count = len(cut.trade)
        valuers = linear_valuers(flows, market, model, date_days, horizon, np.arange(count), count)
        alive = [(cut.first_entry <= day) & (day < cut.paid) for day in date_days]
        return EnteredSwaps._of_tranches(valuers, cut, alive, date_days, holdings, set_of_trade)

    @staticmethod
    def in_arrears(
        underlyings: CashFlows,
        holdings: Sequence[Holding],
        market: Market,
        model: CrossAssetModel,
        windows: Windows,
        set_of_trade: Ints,
    ) -> "EnteredSwaps":
        """Their flows that fell due in each date's margin period."""
        flows, cut = _tranches(underlyings, holdings)
        count, timeline, period = len(cut.trade), windows.timeline, windows.period[cut.trade]
        claims = split_into_claims(flows, market)
        valuer = FixedClaims.in_arrears(model, Windows(timeline, period), np.arange(count), count, *claims)
        alive = [
            (period > 0) & (cut.first_entry <= day) & (since[period] < cut.paid)
            for day, since in zip(timeline.value_days, timeline.since.T, strict=True)
        ]
        return EnteredSwaps._of_tranches([valuer], cut, alive, timeline.value_days, holdings, set_of_trade)

    @staticmethod
    def _of_tranches(
        valuers: Sequence[Ladder | FixedClaims],
        cut: _Cut,
        alive: list[Bools],
        days: Ints,
        holdings: Sequence[Holding],
        set_of_trade: Ints,
    ) -> "EnteredSwaps":
        trades, starts, bundles = [np.unique(cut.trade[each]) for each in alive], [], []
        quantity = np.array([holdings[i].weight for i in cut.holding])
        for day, is_alive, own in zip(days, alive, trades, strict=True):
            keys = np.where(is_alive, [cut.holding, np.minimum(cut.last_entry, day)], -1)
            starts.append(first := np.flatnonzero(np.diff(keys, prepend=-2).any(axis=0)))
            rows = np.where(is_alive[first], np.searchsorted(own, cut.trade[first]), -1)
            bundles.append(_Bundles(cut.holding[first], cut.last_entry[first], quantity[first], rows))
        is_wanted = [each.row >= 0 for each in bundles]
        return EnteredSwaps(set_of_trade, trades, [each.merged(starts, is_wanted) for each in valuers], bundles)

    @property
    def readings(self) -> list[Readings]:
        return [reading for valuer in self.tranches for reading in valuer.readings]

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        rows = np.zeros((len(self.trades_by_date[date]), paths.block.paths))
        for valuer in self.tranches if len(rows) else ():
            values = valuer.weighted_rows(date, paths, len(self.bundles[date].row))
            _enter(*values, *self.bundles[date], paths.carry[EXERCISED_ON], rows)
        return self._add(date, rows, out)


def _tranches(underlyings: CashFlows, holdings: Sequence[Holding]) -> tuple[CashFlows, _Cut]:
    """The flows, with each tranche as a trade."""
    tables, described = [], list[tuple[int, ...]]()
    for number, holding in enumerate(holdings):
        if holding.enters:
            table, days = holding.enters.underlying(underlyings, holding.trade).table, holding.problem.exercise_days
            last, tranche = np.unique(
                np.searchsorted(days, table["period_start"], side="right") - 1, return_inverse=True
            )
            table["trade"] = len(described) + tranche
            tables.append(table)
            described += [
                (number, holding.trade, days[k], days[0], table["pay"][tranche == i].max()) for i, k in enumerate(last)
            ]
    return replace(underlyings, table=np.concatenate(tables)), _Cut(*np.array(described).T)


@kernel(writes="out")
def _enter(
    bounds: Ints,
    row: Ints,
    weight: Floats,
    rows: Floats,
    holding: Ints,
    last_entry: Ints,
    quantity: Floats,
    trade: Ints,
    exercised_on: Ints,
    out: Floats,
) -> None:
    """Add each bundle's `WeightedRows` to its trade's (paths,) row of `out`, on the paths exercised in time."""
    value = np.empty(_TILE)
    for begin in range(0, out.shape[1], _TILE):
        first, width = np.uint64(begin), np.uint64(min(_TILE, out.shape[1] - begin))
        for s in range(len(trade)):
            if trade[s] < 0 or bounds[s] == bounds[s + 1]:
                continue
            value[:], last = 0.0, bounds[s + 1] - 1
            for k in range(bounds[s], last + 1, 4):
                h, i, j = min(k + 1, last), min(k + 2, last), min(k + 3, last)
                a, b, c, d = row[k], row[h], row[i], row[j]
                w_a, w_b, w_c, w_d = weight[k], weight[h] * (h > k), weight[i] * (i > h), weight[j] * (j > i)
                for p in range(width):
                    q = first + p
                    value[p] += w_a * rows[a, q] + w_b * rows[b, q] + w_c * rows[c, q] + w_d * rows[d, q]
            own, option, day, held = trade[s], holding[s], last_entry[s], quantity[s]
            for p in range(width):
                out[own, first + p] += held * value[p] if exercised_on[option, first + p] <= day else 0.0
