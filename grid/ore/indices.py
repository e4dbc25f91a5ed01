"""ORE's rate indices as ours. Those that are not built in are defined in the job file."""

import re
from datetime import date
from typing import Any

from grid.conventions.days import Period, to_day
from grid.conventions.indices import BUILT_IN, Index, overnight_index
from grid.faults import Refusal
from grid.ore import words

_YEAR = Period(months=12)


OVERNIGHT_INDICES = {
    "EUR-ESTER": BUILT_IN["ESTR"],
    "EUR-EONIA": overnight_index("EONIA", "EUR", "ACT/360", "TARGET", 2, 1),
    "USD-SOFR": BUILT_IN["SOFR"],
    "USD-FEDFUNDS": overnight_index("FEDFUNDS", "USD", "ACT/360", "FED", 2, 2),
    "GBP-SONIA": BUILT_IN["SONIA"],
    "JPY-TONAR": BUILT_IN["TONAR"],
    "CHF-SARON": BUILT_IN["SARON"],
    "CAD-CORRA": overnight_index("CORRA", "CAD", "ACT/365F", "CA", 2, 2),
}
# The older index, and the day on which the clearing houses stopped discounting on it.
_REPLACED = {"EONIA": to_day(date(2020, 7, 27)), "FEDFUNDS": to_day(date(2020, 10, 19))}

# By currency: ORE's name and ours, day count, calendar, fixing days, the fixed leg's months and day count,
# and the months of the index that swaptions are usually on.
_FAMILIES = {
    "EUR": ("EURIBOR", "EURIBOR", "ACT/360", "TARGET", 2, 12, "30/360", 6),
    "USD": ("LIBOR", "USDLIBOR", "ACT/360", "UK", 2, 6, "30/360", 3),
    "GBP": ("LIBOR", "GBPLIBOR", "ACT/365F", "UK", 0, 6, "ACT/365F", 6),
    "JPY": ("LIBOR", "JPYLIBOR", "ACT/360", "UK", 2, 6, "ACT/365F", 6),
    "CHF": ("LIBOR", "CHFLIBOR", "ACT/360", "UK", 2, 12, "30/360", 6),
    "SEK": ("STIBOR", "STIBOR", "ACT/360", "SE", 2, 12, "30/360", 3),
    "NOK": ("NIBOR", "NIBOR", "ACT/360", "NO", 2, 12, "30/360", 6),
    "DKK": ("CIBOR", "CIBOR", "ACT/360", "DK", 2, 12, "30/360", 6),
    "PLN": ("WIBOR", "WIBOR", "ACT/365F", "PL", 2, 12, "ACT/ACT", 6),
    "CZK": ("PRIBOR", "PRIBOR", "ACT/360", "CZ", 2, 12, "ACT/360", 6),
    "AUD": ("BBSW", "BBSW", "ACT/365F", "AU", 0, 6, "ACT/365F", 6),
}
_ANNUAL_FIXED = {"USDLIBOR1M", "GBPLIBOR3M"}


def term_index(currency: str, tenor: Period) -> Index | None:
    if currency not in _FAMILIES or tenor.months not in (1, 3, 6, 12):
        return None
    _, prefix, day_count, holidays, fixing_days, fixed_months, fixed_day_count, _ = _FAMILIES[currency]
    name = f"{prefix}{tenor.months}M"
    fixed = _YEAR if name in _ANNUAL_FIXED else Period(3 if name == "BBSW3M" else fixed_months)
    own = Index(name, currency, tenor, day_count, holidays, holidays, fixing_days, fixed, fixed_day_count)
    return BUILT_IN.get(name, own)


def usual_index(currency: str) -> Index | None:
    return term_index(currency, Period(_FAMILIES[currency][-1])) if currency in _FAMILIES else None


def overnight_indices(currency: str, as_of: int) -> list[Index]:
    """That on which swaps were cleared on `as_of` comes first."""
    own = [each for each in OVERNIGHT_INDICES.values() if each.currency == currency]
    return sorted(own, key=lambda each: as_of >= _REPLACED.get(each.name, as_of))


def find_index(text: str) -> Index | None:
    name = text.upper()
    if overnight := OVERNIGHT_INDICES.get(re.sub(r"-(1D|ON)$", "", name)):
        return overnight
    match = re.fullmatch(r"([A-Z]{3})-([A-Z]+)-(1M|3M|6M|12M|1Y)", name)
    if match and match[1] in _FAMILIES and _FAMILIES[match[1]][0] == match[2]:
        return term_index(match[1], words.period(match[3]))
    return None


def index(text: str) -> Index:
    if (found := find_index(text)) is None:
        raise Refusal(
            "is not an index whose conventions are known", "book the trade by hand, on an [index] of your own"
        )
    return found


def definition(own: Index) -> dict[str, Any]:
    """Its section of job.toml."""
    keys = ("currency", "tenor", "day_count", "calendar", "fixing_days", "fixed_frequency", "fixed_day_count")
    values = {key: getattr(own, key) for key in (*keys, "payment_lag")}
    return {key: words.written(value) if isinstance(value, Period) else value for key, value in values.items()}
