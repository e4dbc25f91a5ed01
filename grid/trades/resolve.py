"""Turns legs and payments into future cash flows, a whole style at a time."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats, Ints, joined_records, offsets, records
from engine.trades.cash_flows import (
    CERTAIN,
    FLOW,
    HELD,
    NONE,
    WRITTEN,
    CashFlows,
    currency_code,
    currency_name,
    new_flows,
)
from grid.conventions.calendars import calendar
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.schedules import Periods, periods
from grid.inputs.fixings import Fixings
from grid.trades.coupons import CouponSetter, MissingFixing
from grid.trades.legs import Leg, LegStyle, Part, Payment

LONG_WEEKEND = 4  # days, by which two calendars or roll conventions can part
_TRADES_AT_ONCE = 20_000  # bounds the temporary arrays


class Step(NamedTuple):
    """A change in one leg's notional."""

    trade: int
    day: int  # as its schedule gives it
    effective: int  # the start of the first period that has the new notional, or the leg's end if none has
    inside: bool  # whether `day` lies well within a period, and so waits for its end
    exchanged: bool


class Resolved(NamedTuple):
    flows: CashFlows  # in order of trade, with days counted from as_of
    missing: list[MissingFixing]
    empty: set[int]  # trades with a leg that adjustment leaves no period of
    steps: list[Step]


def resolve(trades: Iterable[Sequence[Part]], as_of: int, fixings: Fixings, since: int | None = None) -> Resolved:
    """With `since`, an earlier day, the flows also include those paid after it and by as_of."""
    since, setter = as_of if since is None else since, CouponSetter(as_of, fixings)
    numbered, tables, empty, steps = enumerate(trades), [], set[int](), list[Step]()
    while some := list(islice(numbered, _TRADES_AT_ONCE)):
        tables.append(_flows_of(some, setter, since, empty, steps))
    flows = CashFlows(joined_records(tables, FLOW), setter.rates)
    return Resolved(flows, setter.missing, empty, [step for step in steps if step.effective > as_of])


def _flows_of(
    trades: Sequence[tuple[int, Sequence[Part]]], setter: CouponSetter, since: int, empty: set[int], steps: list[Step]
) -> NDArray[Any]:
    """In order of trade. It adds to `empty` and `steps`."""
    legs: dict[tuple[int, LegStyle], list[tuple[int, Leg]]] = defaultdict(list)
    payments = []
    for trade, parts in trades:
        for place, part in enumerate(parts):
            if isinstance(part, Leg):
                legs[place, part.style].append((trade, part))
            elif isinstance(part, Payment) and part.day > since:
                payments.append((trade, part))
    tables = [_settle(_payment_flows(payments), setter, since)]
    # In order of place, so that the order of one trade's flows does not depend on the other trades.
    for (_, style), members in sorted(legs.items(), key=lambda item: item[0][0]):
        numbers, batch = zip(*members, strict=True)
        starts, ends = np.array([(leg.start, leg.end) for leg in batch]).T
        dates = leg_periods(style, starts, ends)
        empty.update(np.delete(numbers, dates.leg).tolist())
        steps += _steps(batch, numbers, dates)
        own = _leg_flows(style, batch, np.array(numbers)[dates.leg], dates, setter, since)
        tables.append(_settle(own, setter, since))
    table = joined_records(tables, FLOW)
    return records(table, np.argsort(table["trade"], kind="stable"))


def leg_periods(style: LegStyle, starts: Ints, ends: Ints) -> Periods:
    holidays = calendar(style.calendar)
    return periods(starts, ends, style.frequency, holidays, style.stub, style.end_of_month, style.roll, style.end_roll)


def periods_of(leg: Leg) -> Periods:
    return leg_periods(leg.style, np.array([leg.start]), np.array([leg.end]))


def payment_days(style: LegStyle, days: Ints, lag: int = 0) -> Ints:
    holidays = calendar(style.payment_calendar or style.calendar)
    return holidays.later(days, lag) if lag else holidays.adjust(days, style.payment_roll)


def _payment_flows(payments: Sequence[tuple[int, Payment]]) -> NDArray[Any]:
    return new_flows(
        trade=[trade for trade, _ in payments],
        currency=[currency_code(part.currency) for _, part in payments],
        pay=[part.day for _, part in payments],
        amount=[part.amount for _, part in payments],
        fx_currency=[currency_code(part.fx_currency) if part.fx_currency else NONE for _, part in payments],
        fx_day=[part.fx_day for _, part in payments],
    )


def _leg_flows(
    style: LegStyle, legs: Sequence[Leg], trade: Ints, dates: Periods, setter: CouponSetter, since: int
) -> NDArray[Any]:
    pay = dates.start if style.settles_in_advance else payment_days(style, dates.end, style.payment_lag)
    each = new_flows(trade=trade, currency=currency_code(style.currency), pay=pay, amount=leg_notionals(legs, dates))
    each["role"], each["period_start"] = style.role, dates.latest_start - setter.as_of
    if style.resets_from:
        later = np.flatnonzero(np.diff(dates.leg, prepend=-1) == 0)
        each["amount"][later] = np.array([leg.reset_notional for leg in legs])[dates.leg[later]]
        each["fx_currency"][later] = currency_code(style.resets_from)
        each["fx_day"][later] = _reset_days(style, dates.start[later], setter.as_of)
    unpaid = (pay > since) & (dates.latest_start >= np.array([leg.first_start for leg in legs])[dates.leg])
    rate = np.array([leg.rate for leg in legs])[dates.leg]
    coupons = _coupons(style, records(each, unpaid), dates.start[unpaid], dates.end[unpaid], rate[unpaid], setter)
    if any(leg.cuts for leg in legs):
        period, cut, counts_from, sign = _stubs(legs, dates)
        period, cut, counts_from, sign = (own[pay[period] > since] for own in (period, cut, counts_from, sign))
        stubs, start, end, accrual = each[period], dates.start[period], dates.end[period], DAY_COUNTS[style.day_count]
        stubs["period_start"], stubs["amount"] = counts_from - setter.as_of, sign * stubs["amount"]
        if style.floats_on and not style.floats_on.compounds:  # the rest of the period earns the rate of all of it
            stubs["amount"], cut = stubs["amount"] * accrual(cut, end) / accrual(start, end), start
        coupons = np.concatenate([coupons, _coupons(style, stubs, cut, end, rate[period], setter)], dtype=FLOW)
    if not style.exchanges_notional:
        return coupons
    return joined_records([coupons, _exchanges(style, each, dates)], FLOW)


def _stubs(legs: Sequence[Leg], dates: Periods) -> Ints:
    """(4, n) a period, the cut from which its rest is paid, the start that this counts as having, and its sign.

    Each rest is taken back as of the cut before, so the flows that start from any cut add up to that cut's rest.
    """
    found, bounds = list[tuple[int, int, int, int]](), offsets(dates.leg, len(legs))
    for i, leg in enumerate(legs):
        for period in range(bounds[i], bounds[i + 1]) if leg.cuts else ():
            start = int(dates.latest_start[period])
            for before, cut in pairwise([start, *(day for day in leg.cuts if start < day < dates.end[period])]):
                found += [(period, cut, day, sign) for day, sign in ((cut, 1), (before, -1)) if day >= leg.first_start]
    return np.array(found, np.int64).reshape(-1, 4).T


def _coupons(
    style: LegStyle, coupons: NDArray[Any], start: Ints, end: Ints, rate: Floats, setter: CouponSetter
) -> NDArray[Any]:
    """In place, from flows whose amounts are notionals."""
    if style.floats_on is None:
        coupons["amount"] *= rate * DAY_COUNTS[style.day_count](start, end)
    else:
        notional = coupons["amount"].copy()
        for name, values in setter.floating(style, coupons["trade"], start, end, rate)._asdict().items():
            coupons[name] = notional * values if name in ("amount", "notional") else values
    return coupons


def _reset_days(style: LegStyle, starts: Ints, as_of: int) -> Ints:
    """The model's FX rates are for value on their own day, so a spot fixing to come is the rate of its value day."""
    fixings = calendar(style.reset_calendar or style.calendar).earlier(starts, style.reset_days)
    return (
        np.where(fixings > as_of, np.minimum(starts, payment_days(style, starts)), fixings)
        if style.reset_at_spot
        else fixings
    )


def leg_notionals(legs: Sequence[Leg], dates: Periods) -> Floats:
    notional, bounds = np.array([leg.notional for leg in legs])[dates.leg], offsets(dates.leg, len(legs))
    for i, leg in enumerate(legs):
        for day, amount in leg.notional_steps:
            own = slice(bounds[i], bounds[i + 1])
            notional[own][dates.latest_start[own] >= day] = amount
    return notional


def _steps(legs: Sequence[Leg], trades: Sequence[int], dates: Periods) -> list[Step]:
    bounds, steps = offsets(dates.leg, len(legs)), []
    for i, leg in enumerate(legs):
        if leg.notional_steps and bounds[i] < bounds[i + 1]:
            own = slice(bounds[i], bounds[i + 1])
            starts, written = dates.start[own], dates.written_start[own]
            latest, earliest = dates.latest_start[own].tolist(), np.minimum(starts, written).tolist()
            effective = [*starts.tolist(), int(dates.end[own][-1])]
            for day, _ in leg.notional_steps:
                k = bisect_left(latest, day)
                inside = k == len(latest) or day < earliest[k] - LONG_WEEKEND
                steps.append(Step(trades[i], day, effective[k], inside, leg.style.exchanges_notional))
    return steps


def _exchanges(style: LegStyle, notionals: NDArray[Any], dates: Periods) -> NDArray[Any]:
    """Each period's notional, lent at its start and repaid at its end, except where the two would cancel."""
    rolls = (np.diff(dates.leg) == 0) & (np.diff(notionals["amount"]) == 0.0) & (style.resets_from is None)
    lent, repaid = notionals.copy(), notionals.copy()
    lent["amount"], lent["pay"], repaid["pay"] = (
        -notionals["amount"],
        payment_days(style, dates.start),
        payment_days(style, dates.end),
    )
    lends = (np.diff(dates.leg, prepend=-1) == 0) | style.initial_exchange
    repays = (np.diff(dates.leg, append=-1) == 0) | style.final_exchange
    lends[1:] &= ~rolls
    repays[:-1] &= ~rolls
    return np.concatenate([lent[lends], repaid[repays]], dtype=FLOW)


def _settle(flows: NDArray[Any], setter: CouponSetter, since: int) -> NDArray[Any]:
    """The flows after `since`, converted where their FX rate has fixed, with days counted from as_of."""
    as_of = setter.as_of
    flows = records(flows, flows["pay"] > since)
    due = np.flatnonzero((flows["fx_currency"] != NONE) & (flows["fx_day"] <= as_of))
    for source, target in sorted(
        {*zip(flows["fx_currency"][due].tolist(), flows["currency"][due].tolist(), strict=True)}
    ):
        rows = due[(flows["fx_currency"][due] == source) & (flows["currency"][due] == target)]
        pair, days = (currency_name(source), currency_name(target)), flows["fx_day"][rows]
        fx = setter.settled("".join(pair), flows["trade"][rows], days, setter.fixings.fx_on(*pair, days))
        rows, fx = rows[~np.isnan(fx)], fx[~np.isnan(fx)]
        flows["amount"][rows] *= fx
        flows["notional"][rows] *= fx
        flows["fx_currency"][rows] = NONE
    decided = np.flatnonzero(np.isin(flows["role"], (HELD, WRITTEN)) & (flows["rate"] == NONE))
    flows["amount"][decided] *= flows["amount"][decided] * flows["role"][decided] > 0.0
    flows["role"][decided] = CERTAIN
    flows["pay"] -= as_of
    for name in ("fixing", "start", "end"):
        flows[name] = np.where(flows["rate"] != NONE, flows[name] - as_of, 0)
    flows["fx_day"] = np.where(flows["fx_currency"] != NONE, flows["fx_day"] - as_of, 0)
    return flows
