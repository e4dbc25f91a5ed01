"""Parsers of ORE's values. Each takes trimmed text, and returns our form of it or raises `Refusal`."""

import functools
import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import TypeVar

from grid.conventions.days import Period, to_date
from grid.faults import Refusal, some
from grid.inputs import cells

T = TypeVar("T")

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})([-/.]?)(?P<month>\d\d)\2(?P<day>\d\d)", re.ASCII)
DAY_FIRST = re.compile(r"(?P<day>\d\d)([-/.])(?P<month>\d\d)\2(?P<year>\d{4})", re.ASCII)
_SERIAL, _SERIAL_EPOCH = re.compile(r"\d{5}", re.ASCII), date(1899, 12, 30)
_PERIOD_PART = re.compile(r"(\d{1,5})([DWMY])", re.ASCII | re.IGNORECASE)
_PERIOD = re.compile(f"({_PERIOD_PART.pattern}){{1,4}}", _PERIOD_PART.flags)
_FX_INDEX = re.compile(r"FX-[^-]+-([A-Z]{3})-([A-Z]{3})")


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not abs(value := float(text)) < 1e18:
        raise Refusal("is not a number below 1e18", "write a plain decimal such as 0.025")
    return value


def positive(text: str) -> float:
    if (value := number(text)) <= 0.0:
        raise Refusal("is not positive", "give a number above 0")
    return value


@functools.lru_cache(maxsize=1 << 16)
def day(text: str) -> int:
    """As in ORE, a date that ends in its year begins with its day."""
    if _SERIAL.fullmatch(text):
        return cells.day(str(_SERIAL_EPOCH + timedelta(int(text))))
    if not (match := _YEAR_FIRST.fullmatch(text) or DAY_FIRST.fullmatch(text)):
        raise Refusal("is not a date", "write it as YYYY-MM-DD or YYYYMMDD")
    return int(cells.day("{year}-{month}-{day}".format_map(match.groupdict())))


def period(text: str) -> Period:
    """Such as 6M, 1Y3M or 0D."""
    if not _PERIOD.fullmatch(text):
        raise Refusal("is not a period", "write it as 2D, 1W, 6M or 10Y")
    parts = [(int(count), unit.upper()) for count, unit in _PERIOD_PART.findall(text)]
    months = sum(count * {"M": 1, "Y": 12}.get(unit, 0) for count, unit in parts)
    days = sum(count * {"D": 1, "W": 7}.get(unit, 0) for count, unit in parts)
    if (months and days) or months > 1200 or days > 36_525:
        raise Refusal("mixes months and days, or is over 100 years", "write it as 2D, 1W, 6M or 10Y")
    return Period(months, days)


def period_or_day(text: str) -> Period | int:
    return period(text) if text[-1:].isalpha() else day(text)


def business_days(text: str) -> int:
    """Such as 2 or 2D."""
    if not re.fullmatch(r"\d{1,2}[Dd]?|0[WMY]", text, re.ASCII) or (count := int(text.rstrip("DdWMY"))) > 30:
        raise Refusal("is not from 0 to 30 business days", "write it as 2 or 2D")
    return count


def among(meanings: Mapping[str, T]) -> Callable[[str], T]:
    by_folded = {word.casefold(): meaning for word, meaning in meanings.items()}

    def parse(text: str) -> T:
        if text.casefold() not in by_folded:
            raise Refusal("is not supported", f"use one of {some(meanings)}")
        return by_folded[text.casefold()]

    return parse


def keyword(*known: str) -> Callable[[str], str]:
    return among({word: word for word in known})


def _spelt(spellings: Mapping[T, str]) -> Callable[[str], T]:
    return among({word: meaning for meaning, listed in spellings.items() for word in listed.split("|")})


flag = _spelt({True: "true|Y|yes|1", False: "false|N|no|0"})
position = _spelt({1: "Long|L", -1: "Short|S"})
roll = _spelt(
    {
        "modified_following": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
        "following": "F|Following",
        "preceding": "P|Preceding",
        "modified_preceding": "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP",
        "unadjusted": "U|Unadjusted|INDIFF",
    }
)
day_count = _spelt(
    {
        "ACT/360": "A360|Actual/360|ACT/360",
        "ACT/365F": "A365|A365F|Actual/365 (Fixed)|ACT/365.FIXED|ACT/365",
        "30U/360": "30/360|T360|30/360 US|30/360 (US)|30U/360|30US/360|ACT/nACT",
        "30/360": "30/360 (Bond Basis)",
        "30E/360": "30E/360|30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA|30E/360 ICMA",
        "ACT/ACT": "ACT/ACT|ActActISDA|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)|ACT",
    }
)
_one_calendar = _spelt(
    {
        "TARGET": "TARGET|TGT|EUR|EUTA",
        "US": "US|USD|USA|US-SET|US settlement|USNY|NYB",
        "SOFR": "US-SOFR",
        "FED": "US-FED",
        "UK": "UK|GB|GBP|GBR|UK settlement|GBLO|LNB",
        "JP": "JP|JPY|JPN|Japan|JPTO|TKB",
        "CH": "CH|CHF|CHE|Switzerland|CHZU|ZUB",
        "AU": "AU|AUD|AUS|SYB",
        "CA": "CA|CAD|CAN|CATO|TRB",
        "CZ": "CZ|CZK|CZE",
        "DK": "DK|DKK|DNK|DEN",
        "MX": "MX|MXN|MEX",
        "NO": "NO|NOK|NOR",
        "NZ": "NZ|NZD|NZL",
        "PL": "PL|PLN|POL",
        "SE": "SE|SEK|SWE|SS",
        "ZA": "ZA|ZAR|ZAF|SA",
        "weekends": "WeekendsOnly",
        "none": "NullCalendar",
    }
)


def calendar(text: str) -> str:
    """A list, whose holidays are joined."""
    listed = text.removeprefix("JoinHolidays(").removesuffix(")") if text.startswith("JoinHolidays(") else text
    return "+".join(sorted({_one_calendar(name.strip()) for name in listed.split(",")}))


def currency(text: str) -> str:
    """In capitals only: GBp is ORE's name for pence."""
    if not cells.is_currency(text) or text in ("GBX", "ZAC", "ZAX", "ILA", "ILX"):
        raise Refusal("is not a currency in major units", "write three capital letters, such as EUR")
    return text


def fx_index(text: str) -> tuple[str, str]:
    if not (match := _FX_INDEX.fullmatch(text)) or match[1] == match[2]:
        raise Refusal("is not an FX index", "write it as FX-ECB-EUR-USD")
    return match[1], match[2]


def written(when: Period | int) -> str:
    """A period or a day, as our files have it."""
    if not isinstance(when, Period):
        return str(to_date(when))
    if when.months:
        return f"{when.months}M" if when.months % 12 else f"{when.months // 12}Y"
    return f"{when.days}D" if when.days % 7 or not when.days else f"{when.days // 7}W"
