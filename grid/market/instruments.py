"""The instrument behind each par quote, made of the same parts as trades, so that a par trade is worth 0."""

import math
from collections.abc import Mapping

import numpy as np

from engine.market.futures import log_convexity
from engine.models.factor import Factor
from grid.conventions.calendars import calendar
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import Period, day_of
from grid.conventions.indices import Index
from grid.conventions.schedules import ONCE
from grid.faults import Refusal
from grid.inputs.quotes import Quote
from grid.trades.legs import Leg, LegStyle, Part, Payment
from grid.trades.types import cross_currency_swap


def swap_legs(index: Index, start: int, tenor: Period | int, rate: float) -> list[Leg]:
    """The floating and the fixed leg of a payer swap on 1."""
    end = _end(index.calendar, start, tenor)
    return [Leg(LegStyle.floating(index), start, end, 1.0, 0.0), Leg(LegStyle.fixed(index), start, end, -1.0, rate)]


def par_instrument(quote: Quote, as_of: int, indices: Mapping[str, Index], spots: Mapping[str, float]) -> list[Part]:
    """Parts that are together worth 0, on a notional of 1. They are empty if the quote ends before it starts."""
    if quote.kind == "fx_forward_points":
        first, second, day = quote.name[:3], quote.name[3:], day_of(quote.tenor, as_of)
        forward = spots[first] / spots[second] + quote.value
        return [Payment(first, day, 1.0 / spots[first]), Payment(second, day, -forward / spots[first])]
    index, *others = (indices[name] for name in quote.name.split(":"))
    start = (
        as_of if index.compounds and quote.tenor == Period(days=1) else max(i.spot_day(as_of) for i in (index, *others))
    )
    # A schedule would roll a start on a holiday at a month's end backwards, to a rate that has already fixed.
    start = int(calendar("+".join(i.calendar for i in (index, *others))).later(start, 0))
    if day_of(quote.tenor, start) <= start:
        return []
    if others:
        return _basis_swap(quote, index, others[0], start, spots)
    if quote.kind == "swap":
        return [*swap_legs(index, start, quote.tenor, quote.value)]
    style = LegStyle.floating(index)._replace(frequency=ONCE, payment_lag=0)
    return [Leg(style, start, _end(index.calendar, start, quote.tenor), 1.0, -quote.value)]


def futures_instrument(quote: Quote, as_of: int, index: Index, factor: Factor) -> list[Part]:
    """The one period that the contract settles on, at the futures rate less its convexity. Raises `Refusal`."""
    holidays, fixings = calendar(index.calendar), calendar(index.fixing_calendar)
    start = int(holidays.later(day_of(quote.expiry, as_of), 0))
    end, fixing = (
        int(holidays.adjust(_end(index.calendar, start, quote.tenor))),
        int(fixings.earlier(start, index.fixing_days)),
    )
    if fixing < as_of and not index.compounds:
        raise Refusal("has already fixed", "remove it")
    if end <= start:
        return []
    accrual = float(DAY_COUNTS[index.day_count](np.array([start]), np.array([end]))[0])
    convexity = log_convexity(factor, None if index.compounds else fixing - as_of, start - as_of, end - as_of)
    forward = math.expm1(math.log1p(accrual * quote.value) - convexity) / accrual
    return [Leg(LegStyle.floating(index)._replace(frequency=ONCE, payment_lag=0), start, end, 1.0, -forward)]


def _basis_swap(quote: Quote, first: Index, second: Index, start: int, spots: Mapping[str, float]) -> list[Part]:
    terms = {
        "position": 1.0,
        "start": start,
        "end": _end(f"{first.calendar}+{second.calendar}", start, quote.tenor),
        "index": first,
        "index2": second,
        "notional": 1.0 / spots[first.currency],
        "notional2": 1.0 / spots[second.currency],
        "spread": quote.value,
        "resetting_leg": "second",
    }
    return cross_currency_swap.parts(
        terms | ({"float_frequency": Period(3)} if first.compounds or second.compounds else {})
    )


def _end(holidays: str, start: int, tenor: Period | int) -> int:
    """Tenors under a month roll forward even over a month's end, as the money market's do."""
    end = day_of(tenor, start)
    return int(calendar(holidays).later(end, 0)) if isinstance(tenor, Period) and tenor.days else end
