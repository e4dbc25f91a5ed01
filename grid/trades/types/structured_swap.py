"""A structured leg against a funding leg. Its columns compose: rates to follow, a rule, a range, a call or a target."""

import math
from collections.abc import Iterator

import numpy as np

from engine.trades.cash_flows import UNDERLYING
from engine.trades.notes import CouponRule, Target
from grid.conventions.days import to_date
from grid.faults import Refusal, Untimely
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Followed, Leg, Part, Structured
from grid.trades.observations import ADVANCE, AVERAGE, CHANGE, FIXINGS, SPAN, PriceOf, RateOf, observations
from grid.trades.option_terms import exercise_dates, presence, still_to_come
from grid.trades.resolve import LONG_WEEKEND
from grid.trades.structured import schedule

# Each column is of no use without one of those beside it.
_RESTS_ON = {
    "coupon_tenor": ("coupon_index",),
    "coupon_index2": ("coupon_index",),
    "coupon_tenor2": ("coupon_index2",),
    "gearing2": ("coupon_index2",),
    **dict.fromkeys(("gearing", "fixing", "digital"), ("coupon_index", "pair")),
    **dict.fromkeys(("range_tenor", "range_low", "range_high"), ("range_index",)),
    "range_index": ("range_low", "range_high"),
    **dict.fromkeys(("first_coupon", "last_coupon"), ("memory",)),
    "memory": ("first_coupon", "last_coupon"),
    **dict.fromkeys(("accrued", "target_payment"), ("target",)),
    **dict.fromkeys(("callable_by", "right", "band_low", "band_high"), ("exercise",)),
}
_BAND = ("band_low", "band_high")
_AT_ODDS = [("coupon_index", "pair"), ("digital", "cap"), ("digital", "floor"), ("target", "exercise")]


def parts(terms: shared.Terms) -> list[Part]:
    _check(terms)
    index, as_of, position = terms["index"], terms["as_of"], terms["position"]
    styles = shared.fixed_style(terms, index), shared.floating_style(terms, index, second=True)
    shared.check_legs(terms, *styles)
    leg, funding = (
        shared.leg(terms, styles[0], position, 0.0),
        shared.leg(terms, styles[1], -position, terms.get("spread", 0.0)),
    )
    (periods, pay), follows, is_funded = schedule(leg), [*_followed(terms, leg)], terms.get("funded", True)
    if not len(pay) or (is_funded and not len(schedule(funding)[1])):
        raise Refusal("it starts and ends on the same business day", "correct the dates")
    _check_state(terms, has_paid=bool(pay[0] <= as_of))
    _check_ends(terms, leg, funding if is_funded else leg)
    calls = still_to_come(terms.get("exercise", ()), terms)
    target = Target(terms["target"], terms.get("target_payment") == "capped") if "target" in terms else None
    if target or len(calls):
        funding = funding._replace(style=funding.style._replace(role=UNDERLYING))
    found: list[Part] = [*presence([index.currency], int(pay[-1])), *[funding] * is_funded]
    for each in follows:
        if (last := observations(each.rate, periods, pay, each.when)["day"][-1:])[0] >= as_of:
            found += _needs(each.rate, int(last[0]), as_of)
    rule = CouponRule(
        terms.get("rate", 0.0),
        terms.get("floor", -math.inf),
        terms.get("cap", math.inf),
        terms.get("memory", 0.0),
        terms.get("fixing") == CHANGE,
        terms.get("digital"),
        terms.get("fixing") == SPAN,
    )
    holder = position if terms.get("callable_by") == "receiver" else -position
    state = terms.get("first_coupon", 0.0), terms.get("last_coupon"), terms.get("accrued")
    band = (terms.get("band_low", 0.0), terms.get("band_high", 1.0)) if terms.keys() & _BAND else None
    if (enters := terms.get("right") == "enter") and not len(calls):
        fix = "if it was entered, set start to that period and empty exercise and right; if not, remove the trade"
        raise Untimely("its last date to enter has passed", fix)
    return [*found, Structured(leg, rule, follows, calls, holder, target, *state, band, enters)]


def _followed(terms: shared.Terms, leg: Leg) -> Iterator[Followed]:
    when = terms.get("fixing", ADVANCE)
    if "pair" in terms:
        yield Followed(PriceOf(terms["pair"], leg.style.calendar), when, terms.get("gearing", 1.0))
    for suffix, usual in (("", 1.0), ("2", -1.0)):
        if index := terms.get(f"coupon_index{suffix}"):
            yield Followed(
                RateOf(index, terms.get(f"coupon_tenor{suffix}")), when, terms.get(f"gearing{suffix}", usual)
            )
    if index := terms.get("range_index"):
        bounds = terms.get("range_low", -math.inf), terms.get("range_high", math.inf)
        yield Followed(RateOf(index, terms.get("range_tenor")), AVERAGE, bounds=bounds)


def _needs(rate: RateOf | PriceOf, last_day: int, as_of: int) -> list[Part]:
    """Flows of 0, by which the trade needs the rate's curves and models as far as its last fixing looks."""
    if isinstance(rate, PriceOf):
        return [*presence(rate.currencies, max(last_day, as_of + 1))]
    leg = rate.legs(np.array([max(last_day, as_of + 1)]))[0]
    return [leg._replace(style=leg.style._replace(role=UNDERLYING), notional=0.0)]


def _check(terms: shared.Terms) -> None:
    for column, others in _RESTS_ON.items():
        if column in terms and terms.keys().isdisjoint(others):
            raise Refusal(f"it has {column} without {' or '.join(others)}", "give that too, or leave the cell empty")
    for one, other in _AT_ODDS:
        if one in terms and other in terms:
            raise Refusal(f"it has both {one} and {other}, which do not go together", "keep one of them")
    for low, high in (("floor", "cap"), ("range_low", "range_high"), _BAND):
        if terms.get(low, -math.inf) > terms.get(high, math.inf):
            raise Refusal(f"its {low} is above its {high}", "swap them")
    if terms.get("fixing") == SPAN and (second := sorted(terms.keys() & {"coupon_index2", "range_index"})):
        raise Refusal(f"it has {second[0]}, and a span follows one rate alone", "keep one of them")
    if terms.get("right") == "enter" and terms.keys() & _BAND:
        raise Refusal("it has a band, and its right is to enter", "keep one of them")
    if terms.keys().isdisjoint(("rate", "coupon_index", "pair")):
        raise Refusal("its coupon is 0", "give a rate, a coupon_index or a pair")
    if not terms.get("funded", True) and (idle := sorted(terms.keys() & _FUNDING)):
        raise Refusal(f"{idle[0]} is of the funding leg, and funded is false", "leave the cell empty")
    for column in ("coupon_tenor", "coupon_tenor2", "range_tenor"):
        if column in terms and not terms[column].months:
            raise Refusal(f"{column} is no whole number of months", "write a swap's tenor, such as 10Y")


def _check_state(terms: shared.Terms, *, has_paid: bool) -> None:
    if not has_paid and (terms.get("accrued") or "last_coupon" in terms):
        raise Untimely("it has accrued or last_coupon, but has paid no coupon yet", "leave those cells empty")
    if not has_paid and "memory" in terms and "first_coupon" not in terms:
        raise Untimely("it has memory without first_coupon", "give the rate that its first coupon builds on")
    if "memory" in terms and "first_coupon" not in terms and "target" in terms and "accrued" not in terms:
        raise Untimely("its past coupons cannot be worked out", "give accrued, or first_coupon")


def _check_ends(terms: shared.Terms, leg: Leg, funding: Leg) -> None:
    """Wherever it can end, both legs must have a period that starts then."""
    starts, others = (schedule(each)[0].latest_start for each in (leg, funding))
    for day in terms.get("exercise", ()):
        if day > min(starts[-1], others[-1]):
            raise Refusal(f"exercise date {to_date(day)} is after the start of its last period", "remove it")
        if abs(starts[starts >= day][0] - others[others >= day][0]) > LONG_WEEKEND:
            cause = f"a call on {to_date(day)} would end its two legs on different days"
            raise Refusal(cause, "put each exercise date shortly before a period of both legs")
    if "target" in terms and np.abs(starts[:, None] - others).min(axis=1).max() > LONG_WEEKEND:
        raise Refusal(
            "a funding period runs past a coupon that can reach its target", "give the legs the same frequency"
        )


def _share(cell: str) -> float:
    if not 0.0 < (value := cells.fraction(cell)) < 1.0:
        raise Refusal("is not above 0 and below 100%", "write a share of the notional: 0.12 or 12%")
    return value


def _kept(cell: str) -> float:
    if not 0.0 <= (value := cells.fraction(cell)) <= 1.0:
        raise Refusal("is not from 0 to 100%", "write a share of the notional before: 0.8 or 80%")
    return value


_FUNDING = {
    "spread",
    "float_day_count",
    "fixing_days",
    "float_frequency",
    "lookback",
    "observation_shift",
    *shared.SECOND_DATES,
}
OPTIONAL: dict[str, cells.Parser] = {
    **dict.fromkeys(("coupon_index", "coupon_index2", "range_index"), cells.text),
    **dict.fromkeys(("coupon_tenor", "coupon_tenor2", "range_tenor"), cells.period),
    **dict.fromkeys(("gearing", "gearing2", "memory"), cells.fraction),
    **dict.fromkeys(("rate", "spread", "cap", "floor", "digital", "range_low", "range_high"), cells.rate),
    **dict.fromkeys(("first_coupon", "last_coupon", "accrued"), cells.rate),
    "pair": cells.pair,
    "fixing": cells.one_of(FIXINGS),
    "funded": cells.flag,
    "exercise": exercise_dates,
    "callable_by": cells.one_of(("payer", "receiver")),
    "right": cells.one_of(("cancel", "enter")),
    **dict.fromkeys(_BAND, _kept),
    "target": _share,
    "target_payment": cells.one_of(("full", "capped")),
    **shared.FIXED_COLUMNS,
    **shared.SCHEDULE_COLUMNS,
    **shared.SECOND_DATES,
}
TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, shared.DATES | {"index": cells.text}, OPTIONAL, parts)
