"""Turns a structured leg into a note, with its past fixings folded in."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Ints
from engine.trades.notes import COUPON, Note, Reference
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import to_date
from grid.conventions.schedules import Periods
from grid.faults import Refusal
from grid.inputs.fixings import Fixings
from grid.trades.legs import Followed, Leg, Structured
from grid.trades.observations import AVERAGE, SPAN, by_week, observations
from grid.trades.resolve import LONG_WEEKEND, leg_notionals, payment_days, periods_of


def schedule(leg: Leg) -> tuple[Periods, Ints]:
    """Its periods, and the days on which they are paid."""
    periods = periods_of(leg)
    return periods, payment_days(leg.style, periods.end, leg.style.payment_lag)


def note_of(part: Structured, as_of: int, fixings: Fixings) -> tuple[Note | None, float]:
    """None if no coupon is left to pay. And the day, from as_of, from which past coupons have ended it, or infinity.

    Raises `Refusal` for a missing fixing.
    """
    periods, pay = schedule(part.leg)
    coupons, paid = _coupons(part, periods, pay, as_of), int((pay <= as_of).sum())
    observed = [(each, observations(each.rate, periods, pay, each.when)) for each in part.follows]
    whole = Note(part.leg.style.currency, part.rule, coupons, [], part.exercise_days, part.holder, part.target)
    previous, total, ended = _past(part, whole, observed, paid, as_of, fixings)
    if paid == len(pay) or ended < np.inf:
        return None, ended
    references = []
    for each, own in observed:
        if len(left := _fold_in(coupons, each, own[own["coupon"] >= paid], as_of, fixings, [])):
            left["coupon"] -= paid
            references.append(_reference(each, left, as_of))
    whole = replace(whole, band=part.band, enters=part.enters)
    return replace(whole, coupons=coupons[paid:], references=references, previous=previous, total=total), np.inf


def _coupons(part: Structured, periods: Periods, pay: Ints, as_of: int) -> NDArray[Any]:
    """All of them, before any fixing."""
    coupons = np.zeros(len(pay), COUPON)
    coupons["notional"] = leg_notionals([part.leg], periods)
    coupons["accrual"] = DAY_COUNTS[part.leg.style.day_count](periods.start, periods.end)
    coupons["inside"] = not any(each.bounds for each in part.follows)
    if part.rule.is_span:
        coupons["level"], coupons["inside"] = -np.inf, np.inf
    coupons["start"], coupons["pay"] = periods.latest_start - as_of, pay - as_of
    # The funding leg's next period may start a little early. But no stub cancels itself, and the last cancels nothing.
    stops = np.append(periods.end[:-1] - LONG_WEEKEND, periods.end[-1] + LONG_WEEKEND)
    coupons["stop"] = np.maximum(stops, periods.latest_start + 1) - as_of
    return coupons


def _past(
    part: Structured, whole: Note, observed: list[tuple[Followed, NDArray[Any]]], paid: int, as_of: int, past: Fixings
) -> tuple[float, float, float]:
    """The rate of the last of the `paid` coupons, their total, and the day from which they have ended it, or infinity.

    What the row does not give comes from the fixings since the start.
    """
    if not paid:
        return part.first_previous, 0.0, np.inf
    coupons, previous, total = whole.coupons, np.array(part.first_previous), np.array(0.0)
    lacking = ["last_coupon"] if part.rule.memory and part.previous is None else []
    lacking += ["accrued"] if part.target and part.total is None else []
    for number in range(paid if lacking else 0):
        for each, own in observed:
            _fold_in(coupons, each, own[own["coupon"] == number], as_of + 1, past, lacking)
        previous = whole.settled(number, coupons["level"][number], coupons["inside"][number], previous, total)
        total = total + previous * coupons["accrual"][number]
        if part.total is None and whole.has_reached(total):
            return float(previous), float(total), coupons["stop"][number]
    last = float(previous) if part.previous is None else part.previous
    total = total if part.total is None else np.array(part.total)
    return last, float(total), coupons["stop"][paid - 1] if whole.has_reached(total) else np.inf


def _reference(followed: Followed, left: NDArray[Any], as_of: int) -> Reference:
    """From the observations that are `left` to fix, on calendar days."""
    rate, left = followed.rate, by_week(left) if followed.when == AVERAGE else left
    days = np.unique(left["day"])
    left["day"] -= as_of
    return Reference(
        rate.currencies, days - as_of, rate.flows(days, as_of), left, followed.gearing, followed.bounds, rate.quoted
    )


def _fold_in(
    coupons: NDArray[Any], followed: Followed, own: NDArray[Any], today: int, fixings: Fixings, instead: list[str]
) -> NDArray[Any]:
    """Add the fixings that are known to the coupons, and return the observations that are left."""
    values = followed.rate.past(fixings, own["day"])
    if len(gaps := own["day"][np.isnan(values) & (own["day"] < today)]):
        fix = "add it to the fixings, with any others since" + f", or give {' and '.join(instead)}" * bool(instead)
        raise Refusal(f"needs the {followed.rate.name} fixing of {to_date(gaps[0])}", fix)
    known, values, bounds = own[~np.isnan(values)], values[~np.isnan(values)], followed.bounds
    terms = (bounds[0] <= values) & (values <= bounds[1]) if bounds else followed.gearing * values
    if followed.when == SPAN:
        np.maximum.at(coupons["level"], known["coupon"], terms)
        np.minimum.at(coupons["inside"], known["coupon"], terms)
    else:
        np.add.at(coupons["inside" if bounds else "level"], known["coupon"], known["weight"] * terms)
    return own[~np.isin(own["day"], known["day"])]
