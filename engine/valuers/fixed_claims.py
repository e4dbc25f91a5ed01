"""Flows that have begun to fix on the path and are not yet paid. Each keeps the state of its own fixing days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.netting.timeline import Windows
from engine.numerics.arrays import Bools, Floats, Ints, distinct_rows, offsets, ragged_range
from engine.numerics.jit import kernel
from engine.paths.tape import Readings
from engine.valuers.claims import Claims
from engine.valuers.positions import Positions
from engine.valuers.sparse import WeightedRows, add_rows
from engine.valuers.valuer import Attribution, Paths


@dataclass(frozen=True)
class FixedClaims:
    """A `Valuer` that values each distinct claim once, however many trades and sets hold it."""

    positions: Positions
    ratios: Readings  # of the claims alive on each date
    bounds: Sequence[Ints]  # by date, (sets + 1,) of the entries that are alive, by set
    entry: Ints
    row: Ints  # each one's claim among its date's ratios

    @staticmethod
    def of(
        model: CrossAssetModel,
        date_days: Ints,
        set_of_trade: Ints,
        sets: int,
        claims: Claims,
        trade: Ints,
        value: Floats,
    ) -> "FixedClaims":
        claims, number = claims.distinct()
        positions = Positions.of(trade, number, value, set_of_trade)
        first, stop = np.searchsorted(date_days, claims.first_fixing()), np.searchsorted(date_days, claims.pay)
        entry, later = ragged_range((stop - first)[positions.unit])
        date = first[positions.unit[entry]] + later
        order = np.argsort(date, kind="stable")
        return FixedClaims._on_dates(model, date_days, sets, claims, positions, entry[order], date[order])

    @staticmethod
    def in_arrears(
        model: CrossAssetModel,
        windows: Windows,
        set_of_trade: Ints,
        sets: int,
        claims: Claims,
        trade: Ints,
        value: Floats,
    ) -> "FixedClaims":
        """Each claim as it was paid, on the dates whose margin periods hold that day."""
        claims, number = claims.distinct()
        positions = Positions.of(trade, number, value, set_of_trade)
        entry, date = windows.covering(np.searchsorted(set_of_trade, positions.netting_set), claims.pay[positions.unit])
        return FixedClaims._on_dates(model, windows.timeline.value_days, sets, claims, positions, entry, date)

    @staticmethod
    def _on_dates(
        model: CrossAssetModel,
        date_days: Ints,
        sets: int,
        claims: Claims,
        positions: Positions,
        entry: Ints,
        date: Ints,
    ) -> "FixedClaims":
        position, row = distinct_rows(date, positions.unit[entry])
        alive = claims[positions.unit[entry[position]]]
        seen = np.minimum(date_days[date[position]], alive.pay)
        ratios = Readings.of(alive.log_ratio(model, seen), date[position], len(date_days))
        by_date = bounds_by_date(date, positions.netting_set[entry], len(date_days), sets)
        return FixedClaims(positions, ratios, by_date, entry, row - ratios.date_bounds[date])

    @property
    def readings(self) -> list[Readings]:
        return [self.ratios]

    def merged(self, starts: Sequence[Ints], is_wanted: Sequence[Bools]) -> "FixedClaims":
        """As `Ladder.merged`."""
        return replace(
            self, bounds=[own[np.append(firsts, -1)] for own, firsts in zip(self.bounds, starts, strict=True)]
        )

    def _alive(self, date: int) -> tuple[Ints, Ints, Ints]:
        bounds = self.bounds[date]
        return bounds - bounds[0], self.entry[bounds[0] : bounds[-1]], self.row[bounds[0] : bounds[-1]]

    def weighted_rows(self, date: int, paths: Paths, sets: int) -> WeightedRows:
        bounds, entry, row = self._alive(date)
        ratios = paths.tape.read(self.ratios, date, exponentiate=True)
        return WeightedRows(bounds, row, self.positions.amount[entry], ratios)

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        return add_rows(*self.weighted_rows(date, paths, len(out)), out)

    def tally(self, date: int, sums: Floats, set_weights: Floats, tally: Floats | None) -> Floats:
        tally = np.zeros((len(self.positions.unit), sums.shape[1])) if tally is None else tally
        _, entry, _ = self._alive(date)
        _add_at(entry, set_weights[self.positions.netting_set[entry]], sums, tally)
        return tally

    def trade_shares(self, tally: Floats) -> Floats:
        return self.positions.shares(tally)


def bounds_by_date(date: Ints, netting_set: Ints, dates: int, sets: int) -> list[Ints]:
    """`FixedClaims.bounds`, of entries in order of date and then of set."""
    bounds = offsets(date * sets + netting_set, dates * sets)
    return [bounds[first : first + sets + 1] for first in range(0, len(bounds) - 1, sets)]


@kernel(writes="out")
def _add_at(rows: Ints, weights: Floats, sums: Floats, out: Floats) -> None:
    for k in range(len(rows)):
        for scramble in range(sums.shape[1]):
            out[rows[k], scramble] += weights[k] * sums[k, scramble]
