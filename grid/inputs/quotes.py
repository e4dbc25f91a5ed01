"""market.csv: the kinds of quote, and their reader."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from grid.conventions.days import LAST_DAY, Period, Spread, day_of, to_date
from grid.conventions.indices import Index
from grid.faults import Findings, Refusal, closest, suggest
from grid.inputs import cells
from grid.inputs.source import Source
from grid.inputs.spelling import spelt
from grid.inputs.table import Cells, Table
from grid.inputs.units import DoubtfulUnits, is_doubtful_forward, is_doubtful_quote


class Strike(NamedTuple):
    style: str  # "rate", "ATM" (the level is an offset from the forward), or a delta's "C", "P", "RR" or "BF"
    level: float


class Quote(NamedTuple):
    kind: str
    name: str
    expiry: Any  # a Period or a day, as is the tenor; None where the kind has none
    tenor: Any
    strike: Any
    value: float
    row: int
    written: tuple[str, str, str]  # expiry, tenor and strike
    weight: float = 1.0  # of its squared error in a fit
    shift: float = 0.0  # added to a Black volatility's forward and strike

    def __str__(self) -> str:
        return " ".join(filter(None, (self.kind, self.name, *self.written)))


def rate_strike(cell: str) -> Strike:
    if match := re.fullmatch(r"ATM(?:([+-]\d{1,4}(?:\.\d+)?)bp)?", cell, re.ASCII):
        return Strike("ATM", float(match[1] or 0) * 1e-4)
    if cell[0].isalpha():
        raise Refusal("is not a strike", "write a rate, ATM or ATM+50bp")
    return Strike("rate", cells.rate(cell))


def fx_strike(cell: str) -> Strike:
    if match := re.fullmatch(r"([1-4]\d|[1-9])(C|P|RR|BF)", cell, re.ASCII):
        return Strike(match[2], int(match[1]) / 100.0)
    if cell != "ATM" and (cell[0].isalpha() or cell[-1].isalpha()):
        raise Refusal("is not a strike", "write a rate, ATM, or a delta below 50 such as 25C, 10P, 25RR or 25BF")
    return Strike("ATM", 0.0) if cell == "ATM" else Strike("rate", cells.positive(cell))


def commodity_strike(cell: str) -> Strike:
    """The level of ATM is relative."""
    if match := re.fullmatch(r"ATM(?:(-\d\d?(?:\.\d+)?|\+\d{1,3}(?:\.\d+)?)%)?", cell, re.ASCII):
        return Strike("ATM", float(match[1] or 0) / 100.0)
    with suppress(Refusal):
        if (strike := fx_strike(cell)).style not in ("RR", "BF"):
            return strike
    raise Refusal("is not a strike", "write a price, ATM, ATM-15%, or a delta below 50 such as 25C or 10P")


def plain_strike(cell: str) -> str:
    """As a clean file has it: ATM+50bp, 25RR, 0.025."""
    word = "".join(cell.upper().split())
    if word.startswith("ATM") or word.endswith(("C", "RR", "BF")) or re.fullmatch(r"\d+P", word):
        return re.sub("BPS?$", "bp", word)
    with suppress(Refusal):
        return repr(cells.fraction(cell)) if word.endswith(("%", "BP", "BPS")) else cell
    return cell


def with_plain_strike(kind: str, given: Cells) -> Cells:
    if "strike" in given and (
        kind not in PRICE_VOLATILITY_KINDS or not re.fullmatch(r"(?i)[^a]*(%|bps?)", given["strike"])
    ):
        given["strike"] = plain_strike(given["strike"])
    return given


def _weight(cell: str) -> float:
    if not 1e-9 <= (value := cells.number(cell)) <= 1e9:
        raise Refusal("is not from 1e-9 to 1e9", "give a positive weight, or remove the quote")
    return value


def _black_shift(cell: str) -> float:
    if not 0.0 <= (value := cells.fraction(cell)) <= 0.2:
        raise Refusal("is not from 0 to 0.2", "write it as a decimal: 0.03 for 3%")
    return value


def _futures_rate(cell: str) -> float:
    """A price is 100 less the rate in percent."""
    value = cells.fraction(cell)
    return round(1.0 - value / 100.0, 14) if 50.0 < value < 110.0 else value


class Kind(NamedTuple):
    subject: str  # what its name must be
    columns: Mapping[str, cells.Parser]
    allows: Callable[[float], bool]
    allowed: str
    optional: tuple[str, ...] = ()
    value: cells.Parser = cells.fraction


_TENOR, _EXPIRY = {"tenor": cells.period_or_day}, {"expiry": cells.period_or_day}
_SWAPTION = _EXPIRY | _TENOR | {"strike": rate_strike}
_CAP = _TENOR | {"strike": rate_strike}
_OPTIONAL = {"weight": _weight, "shift": _black_shift}
REQUIRED, OPTIONAL = ("kind", "name", "value"), ("expiry", "tenor", "strike", *_OPTIONAL)
RATE_KINDS = ("zero", "discount", "deposit", "futures", "swap")  # which a parallel move of rates takes along
SPOT_KINDS, PRICE_VOLATILITY_KINDS = ("fx_spot", "equity_spot"), ("fx_vol", "equity_vol", "commodity_vol")
COMMODITY_KINDS = ("commodity_futures", "commodity_vol")
EQUITY_KINDS = ("equity_spot", "dividend_yield", "dividend", "equity_vol")
_NORMAL = (lambda value: 1e-9 < value < 0.1, "between 1e-9 and 0.1", ("weight",))
_BLACK = (lambda value: 1e-9 < value < 5.0, "between 1e-9 and 5", ("weight", "shift"))
_ON_PRICE = (_EXPIRY | {"strike": fx_strike}, lambda value: 1e-9 < value < 3.0, "between 1e-9 and 3")
_RATE = (lambda value: abs(value) < 1.0, "between -1 and 1")
_SPREAD = (lambda value: -0.05 < value < 0.25, "between -0.05 and 0.25")
KINDS = {
    "zero": Kind("curve", _TENOR, *_RATE),
    "discount": Kind("curve", _TENOR, lambda value: 0.0 < value < 5.0, "between 0 and 5"),
    "deposit": Kind("index", _TENOR, *_RATE),
    "futures": Kind(
        "index",
        {**_EXPIRY, **_TENOR},
        lambda value: -0.1 < value < 0.5,
        "a price or a rate below 0.5",
        value=_futures_rate,
    ),
    "futures_volatility": Kind("index", {}, lambda value: 0.0 <= value < 0.05, "from 0 to below 0.05"),
    "swap": Kind("index", _TENOR, *_RATE),
    "fx_spot": Kind("pair", {}, cells.is_fx_rate, "between 1e-9 and 1e9", value=cells.number),
    "fx_forward_points": Kind(
        "pair", _TENOR, lambda value: abs(value) < 1e9, "between -1e9 and 1e9", value=cells.number
    ),
    "cross_currency_basis": Kind("indices", _TENOR, lambda value: abs(value) < 0.1, "between -0.1 and 0.1"),
    "fx_vol": Kind("pair", *_ON_PRICE),
    "equity_spot": Kind("asset", {}, cells.is_fx_rate, "between 1e-9 and 1e9", value=cells.number),
    "dividend_yield": Kind("asset", _TENOR, *_RATE),
    "dividend": Kind("asset", _TENOR, cells.is_fx_rate, "between 1e-9 and 1e9", value=cells.number),
    "equity_vol": Kind("asset", *_ON_PRICE),
    "commodity_futures": Kind("asset", _EXPIRY, cells.is_fx_rate, "between 1e-9 and 1e9", value=cells.number),
    "commodity_vol": Kind("asset", _EXPIRY | {"strike": commodity_strike}, *_ON_PRICE[1:], ("weight",)),
    "swaption_normal_vol": Kind("index", _SWAPTION, *_NORMAL),
    "swaption_black_vol": Kind("index", _SWAPTION, *_BLACK),
    "cap_normal_vol": Kind("index", _CAP, *_NORMAL),
    "cap_black_vol": Kind("index", _CAP, *_BLACK),
    "cms_spread_normal_vol": Kind("index", _SWAPTION | {"tenor": cells.spread}, *_NORMAL),
    "hazard_rate": Kind("name", _TENOR, lambda value: 0.0 <= value <= 100.0, "from 0 to 100"),
    "survival": Kind("name", _TENOR, lambda value: 0.0 < value <= 1.0, "above 0 and at most 1"),
    "cds_spread": Kind("name", _TENOR, lambda value: 0.0 <= value < 5.0, "from 0 to below 5"),
    "funding_spread": Kind("name", _TENOR, *_SPREAD),
    "lending_spread": Kind("name", _TENOR, *_SPREAD),
    "recovery": Kind("name", {}, lambda value: 0.0 <= value <= 1.0, "from 0 to 1"),
    "correlation": Kind("drivers", {}, lambda value: abs(value) <= 1.0, "from -1 to 1"),
}


def out_of_range(quote: Quote) -> Refusal | None:
    kind = KINDS[quote.kind]
    is_difference = quote.strike is not None and quote.strike.style in ("RR", "BF")
    allows, allowed = _RATE if is_difference else (kind.allows, kind.allowed)
    if allows(quote.value):
        return None
    if quote.kind in ("hazard_rate", "cds_spread") and quote.value < 0.0:
        return Refusal(f"{quote} is {quote.value:g}, which would need survival to rise", "give 0 or more")
    fix = "values are decimals, or have their unit: 0.025, 2.5% or 250bp"
    return Refusal(f"{quote} is {quote.value:g}, not {allowed}", fix)


@dataclass(frozen=True)
class Quotes:
    """One scenario's quotes, in an order that does not depend on the file's."""

    file: str
    findings: Findings
    quotes: list[Quote]
    damaged: set[str] = field(default_factory=set)  # names in rows with a fault, whose absence is no news
    scenario: str | None = None
    damaged_kinds: set[str] = field(default_factory=set)  # the kinds of those rows

    @cached_property
    def _by_kind(self) -> dict[str, dict[str, list[Quote]]]:
        found: dict[str, dict[str, list[Quote]]] = defaultdict(lambda: defaultdict(list))
        for quote in self.quotes:
            found[quote.kind][quote.name].append(quote)
        return found

    def named(self, name: str, *kinds: str) -> list[Quote]:
        return [quote for kind in kinds for quote in self._by_kind[kind].get(name, ())]

    def of_kind(self, *kinds: str) -> list[Quote]:
        return [quote for kind in kinds for quotes in self._by_kind[kind].values() for quote in quotes]

    def fault(self, quote: Quote | None, cause: str, fix: str) -> None:
        self.findings.fault(self.file, quote.row if quote else None, self._under_scenario(cause), fix)

    def warn(self, message: str) -> None:
        if f"{self.file}: {message}" not in self.findings.warnings:
            self.findings.warn(f"{self.file}: {self._under_scenario(message)}")

    def _under_scenario(self, message: str) -> str:
        return message if self.scenario is None else f"under scenario {self.scenario!r}, {message}"

    def one_for_each_day(self, dated: Iterable[tuple[int, Quote]]) -> list[tuple[int, Quote]]:
        """In order of day. A quote for a day that another has is a fault, unless they say the same."""
        by_day: dict[int, Quote] = {}
        for day, quote in dated:
            first = by_day.setdefault(day, quote)
            if (first.kind, first.name, first.value) != (quote.kind, quote.name, quote.value):
                self.fault(quote, f"{quote} ends on the same day as {first} in row {first.row}", "keep one of them")
        return sorted(by_day.items())


def read_quotes(source: Source | None, indices: Mapping[str, Index], as_of: int, findings: Findings) -> Quotes | None:
    """None if there is no telling which names the faulty rows quote."""
    if (table := Table.open(source, REQUIRED, OPTIONAL, findings)) is None:
        return None
    parsers, damaged, kinds, unnamed = quote_parsers(indices), set(), set[str](), False
    distinct: dict[tuple[Any, ...], Quote] = {}
    for row, own in table:
        word, name, faults = spelt(own.get("kind", ""), KINDS), own.get("name", ""), len(findings.faults)
        given = with_plain_strike(word, own)
        values = None
        if (kind := KINDS.get(word)) is None:
            if row not in table.ragged:
                table.fault(row, f"kind {word!r} is not known" if word else "kind is missing", suggest(word, KINDS))
        elif values := table.parse(
            row,
            given,
            *parsers[word],
            word,
        ):
            name = values["name"]
            written = (
                _plain_time(given, values, "expiry"),
                _plain_time(given, values, "tenor"),
                given.get("strike", ""),
            )
            where = (values.get("expiry"), values.get("tenor"), values.get("strike"))
            quote = Quote(word, name, *where, values["value"], row, written)
            quote = quote._replace(**{column: values[column] for column in kind.optional if column in values})
            if refusal := out_of_range(quote) or _out_of_time(quote, as_of):
                table.fault(row, refusal.cause, refusal.fix)
            elif (first := distinct.setdefault(quote[:5], quote)).value != quote.value:
                fix = "keep one" + ", or give their sum if both are paid" * (word == "dividend")
                table.fault(row, f"{quote} is {quote.value} here and {first.value} in row {first.row}", fix)
            elif (first.weight, first.shift) != (quote.weight, quote.shift):
                table.fault(row, f"{quote} has another weight or shift in row {first.row}", "keep one")
            elif written < first.written:  # so that the order of rows does not choose the spelling
                distinct[quote[:5]] = quote
        if values is None or len(findings.faults) > faults:
            damaged.add(name)
            kinds.update([word] if kind else KINDS)
            unnamed |= not name
    if not (distinct or damaged or table.cut_short):
        findings.fault(table.name, None, "there are no quotes", "check that the file is whole")
    if unnamed or table.cut_short or not distinct:
        return None
    damaged |= {meant for name in damaged for meant in _likely_names(name, indices)}
    ordered = sorted(distinct.values(), key=lambda quote: (quote.kind, quote.name, quote.written))
    _doubtful_units(ordered, indices, as_of).warn(table.name, findings)
    return Quotes(table.name, findings, ordered, damaged, damaged_kinds=kinds)


def _doubtful_units(quotes: list[Quote], indices: Mapping[str, Index], as_of: int) -> DoubtfulUnits:
    units, spots = DoubtfulUnits(), {each.name: each.value for each in quotes if each.kind == "fx_spot"}
    spots = {pair[3:] + pair[:3]: 1.0 / spot for pair, spot in spots.items()} | spots
    for quote in quotes:
        currency = indices[quote.name].currency if quote.name in indices else quote.name
        if quote.kind == "fx_forward_points" and (spot := spots.get(quote.name)):
            if is_doubtful_forward(quote.name, 1.0 + quote.value / spot, day_of(quote.tenor, as_of) - as_of):
                units.add(str(quote), quote.value, spot)
        elif is_doubtful_quote(quote.kind, quote.value, currency, quote.strike == ("ATM", 0.0)):
            units.add(str(quote), quote.value)
    return units


def _plain_time(given: Mapping[str, str], values: Mapping[str, Any], column: str) -> str:
    if isinstance(values.get(column), Spread):
        return "-".join(map(cells.capitals, given[column].split("-")))
    return (
        str(to_date(values[column])) if isinstance(values.get(column), int) else cells.capitals(given.get(column, ""))
    )


def _likely_names(name: str, indices: Mapping[str, Index]) -> list[str]:
    """What the name in a faulty row may stand for: `eur/usd` for EURUSD, `ESTER` for ESTR."""
    parts = [re.sub(r"[\W_]", "", part).upper() for part in name.split(":")]
    return [*parts, name.upper()] + [index for part in parts if (index := closest(part, indices))]


def _out_of_time(quote: Quote, as_of: int) -> Refusal | None:
    expiry = as_of if quote.expiry is None else day_of(quote.expiry, as_of)
    if quote.expiry is not None and expiry <= as_of:
        return Refusal(f"{quote} does not expire after as_of", "remove it")
    if isinstance(quote.tenor, int) and quote.tenor <= expiry:
        return Refusal(f"{quote} does not end after {'as_of' if quote.expiry is None else 'its expiry'}", "remove it")
    tenor = max(quote.tenor) if isinstance(quote.tenor, Spread) else quote.tenor
    if isinstance(tenor, Period) and expiry + 31 * tenor.months + tenor.days > LAST_DAY:
        return Refusal(f"{quote} ends too late for the calendars", "remove it")
    return None


def quote_parsers(indices: Mapping[str, Index]) -> dict[str, tuple[dict[str, cells.Parser], dict[str, cells.Parser]]]:
    """By kind, of its required and its optional columns."""
    names = _name_parsers(indices)
    return {
        word: (
            {"kind": cells.text, "name": names[kind.subject], "value": kind.value, **kind.columns},
            {column: _OPTIONAL[column] for column in kind.optional},
        )
        for word, kind in KINDS.items()
    }


def _name_parsers(indices: Mapping[str, Index]) -> dict[str, cells.Parser]:
    """Each gives the name in our own spelling."""
    index = cells.index_among(indices)

    def curve(cell: str) -> str:
        is_currency = spelt(cell, indices) not in indices and cells.is_currency(cells.capitals(cell))
        return cells.capitals(cell) if is_currency or cells.is_currency(cell) else index(cell).name

    def two_indices(cell: str) -> str:
        parts = [spelt(part, indices) for part in cell.split(":")]
        if len(parts) != 2 or len({indices[part].currency for part in parts if part in indices}) != 2:
            raise Refusal("is not two indices of different currencies", "write it as ESTR:SOFR")
        return ":".join(parts)

    def two_drivers(cell: str) -> str:
        name = cells.capitals(cell).replace(".VARIANCE", ".variance")
        parts = [part.removesuffix(".variance") for part in name.split(":")]
        if len(parts) != 2 or not all(map(cells.is_asset, parts)):
            raise Refusal("is not two drivers", "write currencies, pairs or assets, such as EUR:USD or EURUSD:EUR")
        return name

    return {
        "curve": curve,
        "index": lambda cell: index(cell).name,
        "indices": two_indices,
        "pair": lambda cell: "".join(cells.pair(cell)),
        "asset": cells.asset,
        "drivers": two_drivers,
        "name": cells.text,
    }
