"""Parsers of single cells. Each takes trimmed text that is not empty, and returns a value or raises `Refusal`."""

import functools
import math
import re
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

from engine.trades.cash_flows import ASSET_SIGNS, LONGEST_ASSET
from grid.conventions.calendars import CALENDAR_NAMES
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import FIRST_YEAR, LAST_YEAR, Period, Spread, to_day
from grid.conventions.indices import Index
from grid.conventions.schedules import ONCE
from grid.faults import Refusal, suggest
from grid.inputs.spelling import DATE_FORMS, folded, spelt, written_date

Parser = Callable[[str], Any]

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?) ?(%|bps?)", re.ASCII | re.IGNORECASE)
_PERIOD = re.compile(r"([1-9]\d{0,4}) ?([DWMY])", re.ASCII | re.IGNORECASE)
_SPACED_DATE = re.compile(r"(?<!\S)([0-9]{1,2}) ([^\W\d_]{3,9}) ([0-9]{4})\b")
_FLAGS = dict.fromkeys(("true", "yes", "wahr", "vrai"), True) | dict.fromkeys(("false", "no", "falsch", "faux"), False)
_FREQUENCIES = {
    "annual": Period(12),
    "semiannual": Period(6),
    "quarterly": Period(3),
    "monthly": Period(1),
    "once": ONCE,
}
_LARGEST = 1e18


def text(cell: str) -> str:
    return cell


def number(cell: str) -> float:
    if not _NUMBER.fullmatch(cell):
        if _WITH_UNIT.fullmatch(cell):
            raise Refusal("is an amount or a price, which cannot be in % or bp", "write the figure itself")
        raise Refusal("is not a number", "write it as 0.025 or 1250000, without a currency or other letters")
    if not math.fabs(value := float(cell)) < _LARGEST:
        raise Refusal("is too large", f"keep it below {_LARGEST:g}")
    return value


def fraction(cell: str) -> float:
    """A number, or one in % or bp, which gives exactly what its decimal would."""
    if match := _WITH_UNIT.fullmatch(cell):
        sign, digits, power = Decimal(match[1]).as_tuple()
        return number(str(Decimal((sign, digits, int(power) - (2 if match[2] == "%" else 4)))))
    return number(cell)


def positive(cell: str) -> float:
    if (value := number(cell)) <= 0.0:
        raise Refusal("is not positive", "give a number above 0; `position` carries a trade's direction")
    return value


def not_negative(cell: str) -> float:
    if (value := number(cell)) < 0.0:
        raise Refusal("is negative", "give 0 or more; `position` carries a trade's direction")
    return value


def is_fx_rate(value: float) -> bool:
    return 1e-9 < value < 1e9


def fx_rate(cell: str) -> float:
    if not is_fx_rate(value := number(cell)):
        raise Refusal("is not between 1e-9 and 1e9", "give the price of the pair's first currency in its second")
    return value


def rate(cell: str) -> float:
    if abs(value := fraction(cell)) >= 1.0:
        raise Refusal("is 100% or more", "write rates as decimals, or with their unit: 0.025, 2.5% or 250bp")
    return value


def business_days(cell: str) -> int:
    if (value := number(cell)) not in range(31):
        raise Refusal("is not a whole number from 0 to 30", "give a number of business days")
    return int(value)


@functools.lru_cache(maxsize=1 << 16)
def day(cell: str) -> int:
    if not FIRST_YEAR <= (value := written_date(cell)).year <= LAST_YEAR:
        raise Refusal("is out of range", f"use a date from {FIRST_YEAR} to {LAST_YEAR}")
    return to_day(value)


def entries(cell: str) -> list[str]:
    """Of a list that spaces separate, in which a date may have spaces of its own."""
    is_one_date = any(form.fullmatch(cell) for form in DATE_FORMS)
    return [cell] if is_one_date else _SPACED_DATE.sub(r"\1-\2-\3", cell).split()


def period(cell: str) -> Period:
    if not (match := _PERIOD.fullmatch(cell)):
        raise Refusal("is not a period", "write it as 2D, 1W, 6M or 10Y")
    count = int(match[1]) * {"D": 1, "W": 7, "M": 1, "Y": 12}[unit := match[2].upper()]
    value = Period(days=count) if unit in "DW" else Period(months=count)
    if value.months > 1200 or value.days > 36_525:
        raise Refusal("is too long", "use a period of at most 100 years")
    return value


def spread(cell: str) -> Spread:
    parts = [part.strip() for part in cell.split("-")]
    if len(parts) != 2 or not all(_PERIOD.fullmatch(part) and period(part).months for part in parts):
        raise Refusal("is not the tenors of two swap rates", "write it as 10Y-2Y")
    if period(parts[0]) == period(parts[1]):
        raise Refusal("has the same tenor twice", "write it as 10Y-2Y")
    return Spread(period(parts[0]), period(parts[1]))


def any_tenor(cell: str) -> Period | Spread | int:
    return spread(cell) if _PERIOD.fullmatch(cell.partition("-")[0].strip()) and "-" in cell else period_or_day(cell)


def period_or_day(cell: str) -> Period | int:
    if _PERIOD.fullmatch(cell):
        return period(cell)
    try:
        return day(cell)
    except Refusal as refusal:
        if refusal.cause != "is not a date":
            raise
        raise Refusal("is neither a period nor a date", "write it as 6M, 10Y or YYYY-MM-DD") from None


def frequency(cell: str) -> Period:
    if folded(cell) not in _FREQUENCIES and not _PERIOD.fullmatch(cell):
        raise Refusal("is not a frequency", suggest(cell, [*_FREQUENCIES, "3M"]))
    return _FREQUENCIES.get(folded(cell)) or period(cell)


def one_of(choices: Collection[str]) -> Callable[[str], str]:
    def parse(cell: str) -> str:
        if (word := spelt(cell, choices)) not in choices:
            raise Refusal("is not known", suggest(cell, choices))
        return word

    return parse


day_count = one_of(DAY_COUNTS)


def index_among(indices: Mapping[str, Index]) -> Callable[[str], Index]:
    def parse(cell: str) -> Index:
        if (name := spelt(cell, indices)) not in indices:
            raise Refusal("is not a known index", suggest(cell, indices, "define it under [index] in the job file"))
        return indices[name]

    return parse


def flag(cell: str) -> bool:
    if cell.lower() not in _FLAGS:
        raise Refusal("is not known", suggest(cell, ("true", "false")))
    return _FLAGS[cell.lower()]


def calendar_name(cell: str) -> str:
    return "+".join(map(one_of(CALENDAR_NAMES), cell.split("+")))


def is_currency(cell: str) -> bool:
    return len(cell) == 3 and cell.isascii() and cell.isalpha() and cell.isupper()


def is_pair(cell: str) -> bool:
    return is_currency(cell[:3]) and is_currency(cell[3:]) and cell[:3] != cell[3:]


def capitals(cell: str) -> str:
    """EURUSD for eur/usd, and 10Y for 10 y."""
    return folded(cell).replace("/", "").upper() if cell.isascii() else "".join(cell.split()).replace("/", "")


def currency(cell: str) -> str:
    if not is_currency(name := capitals(cell)):
        raise Refusal("is not a currency", "write three capital letters, such as EUR")
    return name


def pair(cell: str) -> tuple[str, str]:
    if not is_pair(name := capitals(cell)):
        raise Refusal("is not a currency pair", "write two different currencies, such as EURUSD")
    return name[:3], name[3:]


def is_asset(cell: str) -> bool:
    return len(cell) <= LONGEST_ASSET and {*cell} <= {*ASSET_SIGNS} and cell.isupper() and all(cell.split("."))


def asset(cell: str) -> str:
    if not is_asset(name := cell.upper() if cell.isascii() else cell):
        fix = f"use up to {LONGEST_ASSET} letters, digits and dots, with at least one letter, such as SX5E or BRK.B"
        raise Refusal("is not the name of an asset", fix)
    return name


def notional_schedule(cell: str) -> tuple[tuple[int, float], ...]:
    fix = "write DATE:NOTIONAL pairs in order of date, such as 2028-01-17:8000000 2029-01-17:6000000"
    try:
        steps = tuple(
            (day(when), number(amount)) for when, _, amount in (step.partition(":") for step in entries(cell))
        )
    except Refusal:
        raise Refusal("is not a notional schedule", fix) from None
    if any(amount < 0.0 for _, amount in steps) or any(a[0] >= b[0] for a, b in pairwise(steps)):
        raise Refusal("has a negative notional or dates out of order", fix)
    return steps
