"""The cash-flow ladder: all that a netting set is owed in one currency and that has not begun to fix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.rates import BondExpansion
from engine.numerics.arrays import Bools, Floats, Ints, distinct_rows
from engine.numerics.jit import kernel
from engine.numerics.wide_rows import WIDTH, add_combination
from engine.paths.tape import Readings
from engine.valuers.positions import Positions
from engine.valuers.sparse import WeightedRows, add_rows
from engine.valuers.valuer import Attribution, Paths


@dataclass(frozen=True)
class Rungs:
    """Bonds of one currency, each held on the simulation dates before `until`."""

    date_days: Ints
    expansions: list[BondExpansion]  # by date
    maturities: Ints  # distinct and increasing
    maturity: Ints  # (entries,) positions in `maturities`
    until: Ints  # (entries,)

    def expanded(self, date: int) -> tuple[Ints, Ints, int, Ints, Floats]:
        """The kernels' arguments from `bond` to `coefficients`."""
        day, expansion = int(self.date_days[date]), self.expansions[date]
        past = int(np.searchsorted(self.maturities, day))
        return self.maturity - past, self.until, date, *expansion.coefficients(self.maturities[past:])


@dataclass(frozen=True)
class Ladder:
    """A `Valuer` whose cost on the paths does not depend on the number of flows: see `BondExpansion`."""

    positions: Positions
    rungs: Rungs
    sets: Ints  # those that hold the currency
    member: Ints  # (entries,) positions in `sets`
    weights: list[Floats]  # by date, (sets, functions), until the last rung has gone
    log_fx: Readings
    inputs: Readings  # of the expansions

    @staticmethod
    def of(
        model: CrossAssetModel,
        currency: str,
        date_days: Ints,
        horizon: int,
        set_of_trade: Ints,
        trade: Ints,
        maturity: Ints,
        until: Ints,
        value: Floats,
    ) -> "Ladder":
        """From (n,) bonds: who holds each, its maturity, the date on which it leaves, and its value today."""
        position, rung = distinct_rows(maturity, until)
        positions = Positions.of(trade, rung, value, set_of_trade)
        maturities, which = np.unique(maturity[position], return_inverse=True)
        rates, days = model.rates[currency], date_days[: until.max()]
        expansions = [rates.expansion(int(day), horizon) for day in days]
        rungs = Rungs(date_days, expansions, maturities, which[positions.unit], until[position][positions.unit])
        sets, member = np.unique(positions.netting_set, return_inverse=True)
        weights: list[Floats] = [np.zeros((len(sets), e.size)) for e in expansions]
        for date, out in enumerate(weights):
            _collapse(member, positions.amount, *rungs.expanded(date), out)
        dates, inputs = np.arange(len(days)), [e.inputs(model.level("rates", currency)) for e in expansions]
        readings = (
            Readings.of(model.log_fx(currency, days), dates, len(date_days)),
            Readings.of(
                Affine.stacked(inputs), np.repeat(dates, [len(each.constant) for each in inputs]), len(date_days)
            ),
        )
        return Ladder(positions, rungs, sets, member, weights, *readings)

    @property
    def readings(self) -> list[Readings]:
        return [self.log_fx, self.inputs]

    def merged(self, starts: Sequence[Ints], is_wanted: Sequence[Bools]) -> "Ladder":
        """For values alone: on each date, the sets from each of its `starts` share a row, which need not be wanted."""
        weights: list[Floats] = []
        for own, firsts, wanted in zip(self.weights, starts, is_wanted, strict=False):
            rows = np.zeros((len(firsts), own.shape[1]))
            used, first = np.unique(firsts.searchsorted(self.sets, "right") - 1, return_index=True)
            rows[used] = np.add.reduceat(own, first) * wanted[used, None]
            weights.append(rows)
        return replace(self, weights=weights, sets=np.arange(max(map(len, starts))))

    def weighted_rows(self, date: int, paths: Paths, sets: int) -> WeightedRows:
        if date >= len(self.weights):
            return WeightedRows(np.zeros(sets + 1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)))
        weights, expansion = self.weights[date], self.rungs.expansions[date]
        count = weights.shape[1]
        functions = expansion.functions(paths.tape.read(self.log_fx, date)[0], paths.tape.read(self.inputs, date))
        bounds, row = count * np.searchsorted(self.sets, np.arange(sets + 1)), np.arange(weights.size) % count
        return WeightedRows(bounds, row, weights.ravel(), functions)

    def value(self, date: int, paths: Paths, out: Floats) -> Attribution:
        return add_rows(*self.weighted_rows(date, paths, len(out)), out)

    def tally(self, date: int, sums: Floats, set_weights: Floats, tally: Floats | None) -> Floats:
        tally = np.zeros((len(self.member), sums.shape[1])) if tally is None else tally
        if date < len(self.weights):
            weighted = sums.reshape(*self.weights[date].shape, -1) * set_weights[self.sets, None, None]
            _spread(self.member, *self.rungs.expanded(date), weighted, tally)
        return tally

    def trade_shares(self, tally: Floats) -> Floats:
        return self.positions.shares(tally)


@kernel(writes="out")
def _collapse(
    member: Ints, amount: Floats, bond: Ints, until: Ints, date: int, column: Ints, coefficients: Floats, out: Floats
) -> None:
    """Add each entry's amount times its bond's coefficients to its set's row of (sets, functions) `out`."""
    totals, sources, terms = out.reshape(-1), coefficients.reshape(-1), np.uint64(coefficients.shape[1])
    for e in range(len(member)):
        if until[e] > date:
            b, held = bond[e], amount[e]
            total, source = np.uint64(member[e] * out.shape[1] + column[b]), np.uint64(b) * terms
            for n in range(terms):
                totals[total + n] += held * sources[source + n]


@kernel(writes="out")
def _spread(
    member: Ints, bond: Ints, until: Ints, date: int, column: Ints, coefficients: Floats, sums: Floats, out: Floats
) -> None:
    """The transpose of `_collapse`: from (sets, functions, scrambles) `sums` to (entries, scrambles) `out`."""
    terms = coefficients.shape[1]
    for e in range(len(member)):
        if until[e] <= date:
            continue
        s, b = member[e], bond[e]
        if sums.shape[2] == out.shape[1] == WIDTH:
            add_combination(out, e, coefficients, b * terms, sums, s * sums.shape[1] + column[b], terms)
        else:
            for n in range(terms):
                for scramble in range(out.shape[1]):
                    out[e, scramble] += coefficients[b, n] * sums[s, column[b] + n, scramble]
