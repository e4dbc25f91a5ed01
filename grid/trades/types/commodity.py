"""Forwards, swaps and options on a commodity's price of one day, or on its average over each of some periods."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from grid.conventions.calendars import calendar
from grid.conventions.days import Period, to_date
from grid.conventions.schedules import ONCE
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import OnAverages, Part, PricingPeriod
from grid.trades.option_terms import presence


def _on_one_day(terms: shared.Terms) -> list[Part]:
    end, holidays = terms["end"], terms[shared.COMMODITY_COLUMN][1].calendar
    return _parts(
        terms, [PricingPeriod((end,), _payment(terms.get("calendar", holidays), end, terms.get("payment_lag")))]
    )


def _on_averages(terms: shared.Terms, frequency: Period) -> list[Part]:
    holidays = terms.get("calendar", terms[shared.COMMODITY_COLUMN][1].calendar)
    schedule = terms["start"], terms["end"], terms.get("averaging", frequency)
    return _parts(terms, _periods(*schedule, holidays, terms.get("payment_lag")))


def _parts(terms: shared.Terms, periods: Sequence[PricingPeriod]) -> list[Part]:
    (name, commodity), side = terms[shared.COMMODITY_COLUMN], _SIDES.get(terms.get("option_type", ""), 0.0)
    own = OnAverages(name, commodity.currency, periods, terms["position"] * terms["notional"], terms["strike"], side)
    return [*presence([commodity.currency], periods[-1].pay), own]


def _payment(holidays: str, last: int, lag: int | None) -> int:
    return int(calendar(holidays).later(last, lag)) if lag else last


@lru_cache(maxsize=1 << 12)
def _periods(start: int, end: int, frequency: Period, holidays: str, lag: int | None) -> tuple[PricingPeriod, ...]:
    """Each has the whole quantity, so none may be a stub."""
    if end < start:
        raise Refusal(f"end {to_date(end)} is before start {to_date(start)}", "correct the dates")
    edges = [start, end + 1] if frequency == ONCE else [start]
    while edges[-1] <= end:
        edges.append(int(frequency.after(start, len(edges))))
    if edges[-1] != end + 1:
        ends = " or ".join(str(to_date(day - 1)) for day in edges[1:][-2:])
        raise Refusal(f"end {to_date(end)} is not the last day of a period", f"write {ends}, since both ends count")
    periods = []
    for first, stop in pairwise(edges):
        if not (days := tuple(calendar(holidays).business_days(first, stop - 1).tolist())):
            raise Refusal(f"its period from {to_date(first)} has no business day", "correct the dates or averaging")
        periods.append(PricingPeriod(days, _payment(holidays, days[-1], lag)))
    return tuple(periods)


_SIDES = {"call": 1.0, "put": -1.0}
_ON_PRICE: dict[str, cells.Parser] = {shared.COMMODITY_COLUMN: cells.text, "strike": cells.number, "end": cells.day}
_ON_AVERAGE, _OPTION = _ON_PRICE | shared.DATES, {"option_type": cells.one_of(_SIDES)}
_PAYMENT: dict[str, cells.Parser] = {"payment_lag": cells.business_days, "calendar": cells.calendar_name}
_PERIODS = _PAYMENT | {"averaging": cells.frequency}

FORWARD = shared.TradeType(shared.LONG_OR_SHORT, _ON_PRICE, _PAYMENT, _on_one_day)
OPTION = shared.TradeType(shared.LONG_OR_SHORT, _ON_PRICE | _OPTION, _PAYMENT, _on_one_day)
# Whoever pays the fixed price is long the commodity.
SWAP = shared.TradeType(
    shared.PAY_OR_RECEIVE,
    _ON_AVERAGE,
    _PERIODS,
    lambda terms: _on_averages({**terms, "position": -terms["position"]}, Period(months=1)),
)
ASIAN = shared.TradeType(shared.LONG_OR_SHORT, _ON_AVERAGE | _OPTION, _PERIODS, lambda terms: _on_averages(terms, ONCE))
