"""The parts of a netting set's value, each a function of the factors of one or two currencies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from engine.backward.grids import GridBank
from engine.decomposition.frame import SURE, Entries, Scaling
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import kernel
from engine.numerics.vector_math import exp, normal_cdf

NODES, _REACH = 193, 9.0  # of a table, out to so many deviations of the short rate
_SPACING = 2.0 * _REACH / (NODES - 1)


class Part(Protocol):
    @property
    def factors(self) -> list[int]: ...

    def value(self, dates: Ints, coordinates: Sequence[Floats]) -> Floats:
        """(dates, points) undiscounted values in base currency, from such an array for each of its factors."""


@dataclass(frozen=True)
class CurrencyPart:
    """All that is owed in one currency and does not depend on another: the spot times a table in the short rate."""

    rate: Scaling  # without a factor if the rate is still
    spot: list[int]  # empty for the base currency
    table: Floats  # (dates, NODES)

    @property
    def factors(self) -> list[int]:
        return self.rate.factors + self.spot

    def value(self, dates: Ints, coordinates: Sequence[Floats]) -> Floats:
        if not coordinates:
            return self.table[dates, :1]
        out, none = np.empty(coordinates[0].shape), np.zeros((len(dates), 1))
        centre, per_unit = (each[dates] if self.rate.factors else none for each in self.rate[1:])
        _look_up(self.table, dates, centre, per_unit, coordinates[0], coordinates[-1], bool(self.spot), out)
        return out


def tabulate(row: Ints, entries: Entries, tables: Floats) -> None:
    """Add entries in at most one factor to their rows of (rows, dates, NODES) `tables`."""
    exponent, gate = (np.pad(each, [(0, 0), (0, 2 - each.shape[1])]) for each in (entries.exponent, entries.gate))
    _tabulate(row, entries.date, entries.amount, exponent, gate, np.linspace(-_REACH, _REACH, NODES), tables)


@kernel(writes="tables")
def _tabulate(row: Ints, date: Ints, amount: Floats, exponent: Floats, gate: Floats, z: Floats, tables: Floats) -> None:
    for e in range(len(row)):
        table, size = tables[row[e], date[e]], amount[e]
        a, b, g, h = exponent[e, 0], exponent[e, 1], gate[e, 0], gate[e, 1]
        if g >= SURE and h == 0.0:
            for i in range(len(z)):
                table[i] += size * exp(a + b * z[i])
        else:
            for i in range(len(z)):
                table[i] += size * exp(a + b * z[i]) * normal_cdf(g + h * z[i])


@kernel(writes="out")
def _look_up(
    tables: Floats, dates: Ints, centre: Floats, per_unit: Floats, u: Floats, x: Floats, is_foreign: bool, out: Floats
) -> None:
    """Cubic between the nodes, and flat beyond them."""
    for d in range(len(dates)):
        table, row, level, spot = tables[dates[d]], out[d], u[d], x[d]
        middle, scale = centre[d, 0], per_unit[d, 0] / _SPACING
        for p in range(len(row)):
            place = min(max((level[p] - middle) * scale + 0.5 * (NODES - 1), 1.0), NODES - 2.001)
            i = np.uint64(place)
            t, one = place - i, np.uint64(1)
            low, left, right, high = table[i - one], table[i], table[i + one], table[i + one + one]
            bend = (2.0 - t) * (low - 2.0 * left + right) + (1.0 + t) * (left - 2.0 * right + high)
            row[p] = left + t * (right - left - (1.0 - t) * bend * (1.0 / 6.0))
        if is_foreign:
            for p in range(len(row)):
                row[p] *= exp(spot[p])


@dataclass(frozen=True)
class PairPart:
    """Lognormal FX options, and flows that are converted at a past FX fixing."""

    scaling: Scaling
    entries: Entries  # in order of date

    @property
    def factors(self) -> list[int]:
        return self.scaling.factors

    def value(self, dates: Ints, coordinates: Sequence[Floats]) -> Floats:
        out, (_, date, amount, exponent, gate) = np.zeros(coordinates[0].shape), self.entries
        bounds, z = np.searchsorted(date, [dates, dates + 1]), self.scaling.standardised(dates, coordinates)
        _add_entries(bounds, amount, exponent, gate, z, out)
        return out


@kernel(writes="out")
def _add_entries(bounds: Ints, amount: Floats, exponent: Floats, gate: Floats, z: Floats, out: Floats) -> None:
    power, opening = np.empty(out.shape[1]), np.empty(out.shape[1])
    for d in range(len(out)):
        row = out[d]
        for e in range(bounds[0, d], bounds[1, d]):
            power[:], opening[:] = exponent[e, 0], gate[e, 0]
            for k in range(z.shape[1]):
                b, g, level = exponent[e, k + 1], gate[e, k + 1], z[d, k]
                for p in range(len(row)):
                    power[p] += b * level[p]
                    opening[p] += g * level[p]
            size = amount[e]
            for p in range(len(row)):
                row[p] += size * exp(power[p]) * normal_cdf(opening[p])


class SolvedOption(NamedTuple):
    """A European under Heston, on the dates before its expiry."""

    bank: GridBank  # a grid for each date
    variances: list[int]  # the place of each of its grids' among those of the part
    amount: Floats  # (dates,)
    numeraire: Floats  # (dates, 1 + k) the log, as a function of (1, z), as is the next
    moneyness: Floats


@dataclass(frozen=True)
class SolvedPart:
    scaling: Scaling
    variances: list[int]
    options: Sequence[SolvedOption]

    @property
    def factors(self) -> list[int]:
        return self.scaling.factors + self.variances

    def value(self, dates: Ints, coordinates: Sequence[Floats]) -> Floats:
        z, out = self.scaling.standardised(dates, coordinates), np.zeros(coordinates[0].shape)
        variances = coordinates[len(self.scaling.factors) :]
        for option in self.options:
            if count := int(np.searchsorted(dates, len(option.amount))):
                alive = dates[:count]
                numeraire, moneyness = (
                    each[alive, :1] + (each[alive, None, 1:] @ z[:count])[:, 0]
                    for each in (option.numeraire, option.moneyness)
                )
                stacked = np.concatenate([moneyness, *(variances[k][:count] for k in option.variances)])
                rows = np.arange(len(stacked)).reshape(-1, count).T
                values = option.bank.read(alive, rows, np.zeros(count), stacked)[0]
                out[:count] += option.amount[alive, None] * np.exp(numeraire) * np.maximum(values, 0.0)
        return out
