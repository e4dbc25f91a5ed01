"""Keywords and dates, however they are typed. This imports nothing heavy."""

import re
from collections.abc import Collection
from datetime import date
from functools import lru_cache

from grid.faults import Refusal

_FILLERS = re.compile(r"[\s_\-\u200b\ufeff]+")
_MIDNIGHT = r"(?:[T ](?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? ?AM))?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:([-/.])(\d\d?)\2(\d\d?)|(\d\d)(\d\d))" + _MIDNIGHT, re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)" + _MIDNIGHT, re.ASCII)
_NAME, _YEAR = r"(?P<month>[^\W\d_]{3,9})\.?", r"(?P<year>[0-9]{4}|[0-6][0-9])" + _MIDNIGHT
WITH_MONTH_NAME = [
    re.compile(rf"(?P<day>[0-9]{{1,2}})\.?[-/ ]?{_NAME}[-/ ]?{_YEAR}"),
    re.compile(rf"{_NAME}[- ](?P<day>[0-9]{{1,2}})(?:, ?|[- ]){_YEAR}"),
]
DATE_FORMS = (_YEAR_FIRST, YEAR_LAST, *WITH_MONTH_NAME)
_MONTH_NAMES = (
    "january januar jän",
    "february februar",
    "march märz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september sept",
    "october oktober",
    "november",
    "december dezember",
)
_MONTHS = {short: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for short in (name, name[:3])}


@lru_cache(maxsize=1 << 12)
def folded(word: str) -> str:
    return _FILLERS.sub("", word).casefold()


def spelt(word: str, known: Collection[str]) -> str:
    """The one of `known` that `word` is, but for case, spaces, hyphens and underscores; or else `word`."""
    if word in known or len(word) > 256:
        return word
    alike = [name for name in known if folded(name) == folded(word)]
    return alike[0] if len(alike) == 1 else word


def written_date(text: str) -> date:
    """In any form that has one meaning by itself. With points the day comes first."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(match[1]), int(match[3] or match[5]), int(match[4] or match[6])
    elif (match := YEAR_LAST.fullmatch(text)) and len(match[4]) == 4:
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] != "." and day != month and max(day, month) <= 12:
            raise Refusal("could have the day or the month first", "write it as YYYY-MM-DD")
        day, month = (month, day) if month > 12 else (day, month)
    elif match := WITH_MONTH_NAME[0].fullmatch(text) or WITH_MONTH_NAME[1].fullmatch(text):
        year = int(match["year"]) + 2000 * (len(match["year"]) == 2)
        month, day = _MONTHS.get(match["month"].lower(), 0), int(match["day"])
    elif re.fullmatch(r"[2-9]\d{4}", text):
        raise Refusal("is a number, not a date", "give the cell a date format in the workbook, or write YYYY-MM-DD")
    else:
        year = month = day = 0
    try:
        return date(year, month, day)
    except ValueError:
        raise Refusal("is not a date", "write it as YYYY-MM-DD") from None
