"""The history's rows: those of market.csv, each with a date."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from grid.conventions.days import to_date
from grid.conventions.indices import Index
from grid.faults import Findings, suggest
from grid.inputs import cells, quotes
from grid.inputs.quotes import KINDS, Quote, out_of_range, with_plain_strike
from grid.inputs.source import Source
from grid.inputs.spelling import spelt
from grid.inputs.table import Table

Key = tuple[Any, ...]  # a quote's kind, name, expiry, tenor and strike by meaning, so that 12M is 1Y
_Columns = dict[str, cells.Parser]


@dataclass(frozen=True)
class History:
    file: str
    values: Mapping[Key, Mapping[int, float]]  # by day
    shifts: Mapping[Key, set[float]]  # of Black volatilities

    def of(self, quote: Quote) -> Mapping[int, float]:
        """A spot may be given in either direction."""
        own = self.values.get(quote[:5], {})
        if quote.kind != "fx_spot":
            return own
        inverse = self.values.get((quote.kind, quote.name[3:] + quote.name[:3], *quote[2:5]), {})
        return {day: 1.0 / value for day, value in inverse.items()} | dict(own)


def read_history(source: Source | None, indices: Mapping[str, Index], findings: Findings) -> History | None:
    if (table := Table.open(source, ("date", *quotes.REQUIRED), quotes.OPTIONAL, findings)) is None:
        return None
    parsers, kind_of = _parsers(indices), cache(lambda cell: spelt(cell, KINDS))
    values: dict[Key, dict[int, float]] = defaultdict(dict)
    shifts: dict[Key, set[float]] = defaultdict(set)
    for row, given in table:
        if (kind := kind_of(given.get("kind", ""))) not in KINDS:
            if row not in table.ragged:
                table.fault(row, f"kind {kind!r} is not known" if kind else "kind is missing", suggest(kind, KINDS))
        elif parsed := table.parse(row, with_plain_strike(kind, given), *parsers[kind], kind):
            key = (kind, parsed["name"], parsed.get("expiry"), parsed.get("tenor"), parsed.get("strike"))
            written = (given.get("expiry", ""), given.get("tenor", ""), given.get("strike", ""))
            quote, day = Quote(*key, parsed["value"], row, written), parsed["date"]
            if refusal := out_of_range(quote):
                table.fault(row, refusal.cause, refusal.fix)
            elif (first := values[key].setdefault(day, quote.value)) != quote.value:
                table.fault(row, f"{quote} on {to_date(day)} is {quote.value} here and {first} above", "keep one")
            shifts[key].add(parsed.get("shift", 0.0))
    return History(table.name, dict(values), dict(shifts))


def _parsers(indices: Mapping[str, Index]) -> dict[str, tuple[_Columns, _Columns]]:
    """By kind, of its required and its optional columns. A key's cells recur on every day, so each is parsed once."""
    found: dict[str, tuple[_Columns, _Columns]] = {}
    for word, (required, optional) in quotes.quote_parsers(indices).items():
        key = {column: parser if column == "value" else cache(parser) for column, parser in required.items()}
        found[word] = {"date": cells.day, **key}, optional
    return found
