"""What a note reads from the tape, day by day. A day is read on the first stop that is not before it."""

from dataclasses import dataclass

import numpy as np

from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints, distinct_rows, offsets, ragged_range, sum_by
from engine.paths.tape import Readings, Tape
from engine.trades.cash_flows import currency_code
from engine.trades.notes import Reference
from engine.valuers.claims import split_into_claims


def on_day(days: Ints, day: int) -> slice:
    return slice(days.searchsorted(day), days.searchsorted(day, side="right"))


@dataclass(frozen=True)
class Rows:
    readings: Readings
    days: Ints  # (rows,) increasing

    @staticmethod
    def of(affine: Affine, days: Ints, stop_days: Ints) -> "Rows":
        return Rows(Readings.of(affine, np.searchsorted(stop_days, days), len(stop_days)), days)

    def on(self, tape: Tape, stop: int, day: int, *, exponentiate: bool = False) -> Floats:
        """(the day's rows, paths)."""
        own, first = on_day(self.days, day), self.readings.date_bounds[stop]
        return tape.read(
            self.readings, stop, exponentiate=exponentiate, part=slice(own.start - first, own.stop - first)
        )


@dataclass(frozen=True)
class BondSums:
    """Deflated values of portfolios of one currency's bonds. The market model's are affine in what it records."""

    rows: Rows
    days: Ints  # (portfolios,) increasing
    bounds: Ints | None  # (portfolios + 1,) of the rows, where those are log bonds
    values: Floats  # (rows,) today

    @staticmethod
    def of(
        model: CrossAssetModel, currency: str, stop_days: Ints, days: Ints, holder: Ints, maturity: Ints, value: Floats
    ) -> "BondSums":
        position, number = distinct_rows(holder, maturity)
        holder, maturity, value = holder[position], maturity[position], sum_by(number, value, len(position))
        if lmm := model.market_models.get(currency):
            sums = lmm.portfolios(model.level("rates", currency), days, holder, maturity, value)
            return BondSums(Rows.of(sums, days, stop_days), days, None, value)
        bonds = model.log_local_bond(np.full(len(holder), currency_code(currency)), days[holder], maturity)
        return BondSums(Rows.of(bonds, days[holder], stop_days), days, offsets(holder, len(days)), value)

    def on(self, tape: Tape, stop: int, day: int) -> Floats:
        if self.bounds is None:
            return self.rows.on(tape, stop, day)
        starts = self.bounds[on_day(self.days, day)]
        bonds = self.rows.on(tape, stop, day, exponentiate=True) * self.values[on_day(self.rows.days, day), None]
        return np.add.reduceat(bonds, starts - starts[0])


@dataclass(frozen=True)
class Ratios:
    """A reference rate as it is seen on given days, each time over some of its fixings that are still to come."""

    sums: tuple[BondSums, ...]  # above and below the line
    log_fx: Rows | None  # if those are in two currencies

    @staticmethod
    def of(
        model: CrossAssetModel, market: Market, reference: Reference, stop_days: Ints, days: Ints, fixings: list[Ints]
    ) -> "Ratios":
        """For each of (n,) increasing `days`, the places of its `fixings` among the reference's."""
        claims, trade, value = split_into_claims(reference.flows, market)
        claim, _, maturity, sign = claims.as_bonds()
        order = np.argsort(trade[claim], kind="stable")
        bounds, sums = offsets(trade[claim][order], 2 * len(reference.days)), []
        asker, place = np.repeat(np.arange(len(days)), [*map(len, fixings)]), np.concatenate(fixings)
        for side, currency in enumerate(reference.currencies):
            row, later = ragged_range(np.diff(bounds)[2 * place + side])
            own = order[bounds[2 * place[row] + side] + later]
            bonds = asker[row], maturity[own], (sign * value[claim])[own]
            sums.append(BondSums.of(model, currency, stop_days, days, *bonds))
        first, second = reference.currencies
        log_fx = model.log_fx(first, days) - model.log_fx(second, days)
        return Ratios(tuple(sums), None if first == second else Rows.of(log_fx, days, stop_days))

    @property
    def readings(self) -> list[Readings]:
        return [each.readings for each in (*(own.rows for own in self.sums), self.log_fx) if each]

    def has(self, day: int) -> bool:
        own = on_day(self.sums[0].days, day)
        return bool(own.stop > own.start)

    def on(self, tape: Tape, stop: int, day: int) -> Floats:
        """(the day's requests, paths)."""
        ratios = self.sums[0].on(tape, stop, day) / self.sums[1].on(tape, stop, day)
        return ratios * self.log_fx.on(tape, stop, day, exponentiate=True) if self.log_fx else ratios
