"""What a type of trade declares, and the terms that several types share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from grid.conventions.calendars import ROLLS, UNADJUSTED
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


INDEX_COLUMNS = (
    "index",
    "index2",
    "coupon_index",
    "coupon_index2",
    "range_index",
)  # types declare them as text, and the reader looks them up
EQUITY_COLUMN = "equity"  # likewise; its term is the equity's name and its currency
COMMODITY_COLUMN = "commodity"  # likewise; its term is the name and its `CommodityTerms`
DATES: dict[str, cells.Parser] = {"start": cells.day, "end": cells.day}
FIXED_COLUMNS: dict[str, cells.Parser] = {"fixed_frequency": cells.frequency, "fixed_day_count": cells.day_count}
_ANY_LEG: dict[str, cells.Parser] = {
    "stub": cells.one_of(STUBS),
    "end_of_month": cells.flag,
    "payment_lag": cells.business_days,
    **dict.fromkeys(("calendar", "payment_calendar"), cells.calendar_name),
    **dict.fromkeys(("roll", "end_roll", "payment_roll"), cells.one_of(ROLLS)),
}
_FLOATING_LEG: dict[str, cells.Parser] = {
    "float_day_count": cells.day_count,
    "fixing_days": cells.business_days,
    "float_frequency": cells.frequency,
    "lookback": cells.business_days,
    "observation_shift": cells.flag,
}
SCHEDULE_COLUMNS = {"notional_schedule": cells.notional_schedule, **_ANY_LEG, **_FLOATING_LEG}


def for_second_leg(columns: Mapping[str, cells.Parser]) -> dict[str, cells.Parser]:
    return {f"{column}2": parser for column, parser in columns.items()}


SECOND_DATES, SECOND_FLOATING = for_second_leg(_ANY_LEG), for_second_leg(_FLOATING_LEG)

# The field of `LegStyle` that each column sets.
_EVERY = {column: column for column in _ANY_LEG}
_FIXED = _EVERY | {"fixed_frequency": "frequency", "fixed_day_count": "day_count"}
_TERM = _EVERY | {"float_day_count": "day_count", "fixing_days": "fixing_days"}
_OVERNIGHT = _EVERY | {
    "float_day_count": "day_count",
    "float_frequency": "frequency",
    "lookback": "lookback",
    "observation_shift": "observation_shift",
}
_UNUSED = {
    **dict.fromkeys(("lookback", "observation_shift", "float_frequency"), "applies to overnight indices only"),
    **dict.fromkeys(FIXED_COLUMNS, "is given but no leg is fixed"),
    "float_day_count": "is given but no leg floats",
    "fixing_days": "applies to term indices only",
}
_SECOND = frozenset(f"{column}2" for column in (*_EVERY, *_UNUSED))
_HARMLESS_IF_ZERO = ("lookback", "observation_shift")


def fixed_style(terms: Terms, conventions: Index, *, second: bool = False) -> LegStyle:
    return _with_terms(LegStyle.fixed(conventions), terms, second)


def floating_style(terms: Terms, rate: Index, *, second: bool = False) -> LegStyle:
    style = _with_terms(LegStyle.floating(rate), terms, second)
    if rate.compounds and UNADJUSTED in (style.roll, style.end_roll):
        raise Refusal("an overnight leg cannot be unadjusted", "give that leg another roll")
    return style


def _fields(style: LegStyle) -> Mapping[str, str]:
    return _FIXED if style.floats_on is None else _OVERNIGHT if style.floats_on.compounds else _TERM


def _with_terms(style: LegStyle, terms: Terms, second: bool) -> LegStyle:
    fields = _fields(style)
    given = {fields[column]: terms[column] for column in fields.keys() & terms.keys()}
    if second:
        given |= {fields[name[:-1]]: terms[name] for name in _SECOND.intersection(terms) if name[:-1] in fields}
    return style._replace(**given) if given else style


def check_legs(terms: Terms, *styles: LegStyle) -> None:
    """Refuse dates out of order, and terms that none of the trade's legs would use."""
    start, end = terms["start"], terms["end"]
    if end <= start:
        raise Refusal(f"end {to_date(end)} is not after start {to_date(start)}", "correct the dates")
    for column in sorted(_UNUSED.keys() & terms.keys()):
        if all(column not in _fields(style) for style in styles) and (terms[column] or column not in _HARMLESS_IF_ZERO):
            raise Refusal(f"{column} {_UNUSED[column]}", "leave the cell empty")
    for column in sorted(_SECOND.intersection(terms)):
        if column[:-1] not in _fields(styles[-1]):
            raise Refusal(f"{column} does not apply to the kind of leg that the second is", "leave the cell empty")
    for column in ("notional_schedule", "notional_schedule2"):
        if column in terms and not start < terms[column][0][0] <= terms[column][-1][0] < end:
            raise Refusal(f"{column} has a date outside start and end", "list only the changes during the trade's life")


def leg(terms: Terms, style: LegStyle, sign: float, rate: float, suffix: str = "") -> Leg:
    """The leg on `notional` and `notional_schedule`, or on the columns with `suffix`; received if `sign` is 1."""
    steps = tuple((day, sign * amount) for day, amount in terms.get("notional_schedule" + suffix, ()))
    return Leg(style, terms["start"], terms["end"], sign * terms["notional" + suffix], rate, steps)
