"""fixings.csv: past values of rate indices, of swap rates, of currency pairs and of commodities."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Floats, Ints, distinct_rows
from grid.conventions.days import Period, to_date
from grid.conventions.indices import Index
from grid.faults import Findings, Refusal, suggest
from grid.inputs import cells
from grid.inputs.source import Source
from grid.inputs.spelling import spelt
from grid.inputs.table import Table
from grid.inputs.units import DoubtfulUnits, is_doubtful_rate

COLUMNS = ("index", "date", "value")


@dataclass(frozen=True)
class Fixings:
    by_name: Mapping[str, Mapping[int, float]]

    def on(self, name: str, days: Ints) -> Floats:
        """The fixings of an index on `days`; NaN where there is none."""
        known, (position, which) = self.by_name.get(name, {}), distinct_rows(days)
        return np.array([known.get(day, np.nan) for day in days[position].tolist()], np.float64)[which]

    def fx_on(self, source: str, target: str, days: Ints) -> Floats:
        """Units of `target` for one of `source`, from the pair in either direction."""
        direct = self.on(source + target, days)
        return np.where(np.isnan(direct), 1.0 / self.on(target + source, days), direct)


def swap_rate_name(index: str, tenor: Period) -> str:
    return f"{index}:{tenor.months}M" if tenor.months % 12 else f"{index}:{tenor.months // 12}Y"


def _swap_rate(cell: str, indices: Mapping[str, Index]) -> tuple[str, Index] | None:
    """A name such as EURIBOR6M:10Y in our own spelling, and its index."""
    name, _, tenor = cell.rpartition(":")
    with suppress(Refusal):
        if (index := indices.get(spelt(name, indices))) and (period := cells.period(tenor.strip())).months:
            return swap_rate_name(index.name, period), index
    return None


def _swap_rate_fix(cell: str, indices: Mapping[str, Index]) -> str:
    name, form = cell.rpartition(":")[0], "write an index and a tenor in months or years, as in EURIBOR6M:10Y"
    return form if spelt(name, indices) in indices else suggest(name, indices, form)


def read_fixings(
    source: Source | None,
    indices: Mapping[str, Index],
    as_of: int,
    findings: Findings,
    commodities: Collection[str] = (),
) -> Fixings | None:
    """None if a row is too faulty to tell which fixing it gives."""

    rates = dict(indices)  # and the swap rates among the rows

    def index_or_pair(cell: str) -> str:
        if cell not in rates and ":" in cell:
            raise Refusal("is no swap rate", _swap_rate_fix(cell, indices))
        if cell not in rates and cell not in commodities and not cells.is_pair(cell):
            raise Refusal(
                "is neither an index nor a currency pair" + " nor a commodity" * bool(commodities),
                suggest(cell, [*indices, *commodities]),
            )
        return cell

    of_rate: dict[str, cells.Parser] = {"index": index_or_pair, "date": cells.day, "value": cells.rate}
    of_pair, of_commodity = of_rate | {"value": cells.fx_rate}, of_rate | {"value": cells.number}
    if (table := Table.open(source, COLUMNS, (), findings)) is None:
        return None
    by_name: dict[str, dict[int, float]] = defaultdict(dict)
    later, faulty, unplaced, units = 0, [], False, DoubtfulUnits()
    for row, given in table:
        if (name := spelt(given.get("index", ""), indices)) not in indices and cells.is_pair(cells.capitals(name)):
            name = cells.capitals(name)
        name = name.upper() if name.upper() in commodities else name
        if name not in rates and (swap_rate := _swap_rate(name, indices)):
            name, rates[swap_rate[0]] = swap_rate
        given |= {"index": name} if name else {}
        parsers = (
            of_commodity if name in commodities else of_pair if name not in indices and cells.is_pair(name) else of_rate
        )
        if values := table.parse(row, given, parsers, {}, "fixing"):
            day, value = values["date"], values["value"]
            inverse = by_name[name[3:] + name[:3]].get(day) if parsers is of_pair else None
            if name in rates and day <= as_of and is_doubtful_rate(value, rates[name].currency):
                units.add(f"{name} on {to_date(day)}", value)
            if day > as_of:
                later += 1
            elif by_name[name].setdefault(day, value) != value or (inverse and abs(inverse * value - 1.0) > 1e-4):
                table.fault(row, f"{name} already has another fixing on {to_date(day)}", "keep the right one")
        else:
            try:  # a stand-in, so that no trade reports the fixing as missing
                faulty.append((index_or_pair(name), cells.day(given.get("date", ""))))
            except Refusal:
                unplaced = True
    for name, day in faulty:
        by_name[name].setdefault(day, 1.0)
    units.warn(table.name, findings)
    if later:
        findings.warn(f"{table.name}: {later:,} fixings dated after as_of are not used.")
    return None if unplaced or table.cut_short else Fixings(dict(by_name))
