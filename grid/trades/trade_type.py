"""What a type of trade declares, and the terms that several types share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from grid.conventions.days import to_date
from grid.conventions.indices import Index
from grid.conventions.schedules import STUBS
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades.legs import Leg, LegStyle, Part

# A row's parsed cells by column, and `as_of`. `position` is 1 to receive or be long, else -1; `index` is an `Index`.
Terms = Mapping[str, Any]

PAY_OR_RECEIVE, LONG_OR_SHORT = {"pay": -1.0, "receive": 1.0}, {"long": 1.0, "short": -1.0}


@dataclass(frozen=True)
class TradeType:
    positions: Mapping[str, float]
    required: Mapping[str, cells.Parser]  # besides the columns that every trade has
    optional: Mapping[str, cells.Parser]
    parts: Callable[[Terms], list[Part]]  # the first is in the currency of `notional`; raises `Refusal`


INDEX_COLUMNS = ("index", "index2")  # types declare them as text, and the reader looks them up
DATES: dict[str, cells.Parser] = {"start": cells.day, "end": cells.day}
FIXED_COLUMNS: dict[str, cells.Parser] = {"fixed_frequency": cells.frequency, "fixed_day_count": cells.day_count}
SCHEDULE_COLUMNS: dict[str, cells.Parser] = {
    "notional_schedule": cells.notional_schedule,
    "float_frequency": cells.frequency,
    "stub": cells.one_of(STUBS),
    "end_of_month": cells.flag,
    "payment_lag": cells.business_days,
    "lookback": cells.business_days,
    "observation_shift": cells.flag,
}
_STYLE_COLUMNS = ("stub", "end_of_month", "payment_lag")
_OVERNIGHT_COLUMNS = {"lookback": "lookback", "observation_shift": "observation_shift", "float_frequency": "frequency"}


def fixed_style(terms: Terms, conventions: Index) -> LegStyle:
    given = {
        column.removeprefix("fixed_"): terms[column] for column in (*_STYLE_COLUMNS, *FIXED_COLUMNS) if column in terms
    }
    return LegStyle.fixed(conventions)._replace(**given) if given else LegStyle.fixed(conventions)


def floating_style(terms: Terms, rate: Index) -> LegStyle:
    given = {column: terms[column] for column in _STYLE_COLUMNS if column in terms}
    if rate.compounds:
        given |= {name: terms[column] for column, name in _OVERNIGHT_COLUMNS.items() if column in terms}
    return LegStyle.floating(rate)._replace(**given) if given else LegStyle.floating(rate)


def check_legs(terms: Terms, *styles: LegStyle) -> None:
    """Refuse dates out of order, and terms that none of the trade's legs would use."""
    start, end = terms["start"], terms["end"]
    if end <= start:
        raise Refusal(f"end {to_date(end)} is not after start {to_date(start)}", "correct the dates")
    for column in _OVERNIGHT_COLUMNS:
        if terms.get(column) and not any(style.floats_on and style.floats_on.compounds for style in styles):
            raise Refusal(f"{column} applies to overnight indices only", "leave the cell empty")
    for column in FIXED_COLUMNS:
        if column in terms and all(style.floats_on for style in styles):
            raise Refusal(f"{column} is given but no leg is fixed", "leave the cell empty")
    for column in ("notional_schedule", "notional_schedule2"):
        if column in terms and not start < terms[column][0][0] <= terms[column][-1][0] < end:
            raise Refusal(f"{column} has a date outside start and end", "list only the changes during the trade's life")


def leg(terms: Terms, style: LegStyle, sign: float, rate: float, suffix: str = "") -> Leg:
    """The leg on `notional` and `notional_schedule`, or on the columns with `suffix`; received if `sign` is 1."""
    steps = tuple((day, sign * amount) for day, amount in terms.get("notional_schedule" + suffix, ()))
    return Leg(style, terms["start"], terms["end"], sign * terms["notional" + suffix], rate, steps)
