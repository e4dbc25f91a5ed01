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
from grid.trades.observations import AVERAGE, by_week, observations
from grid.trades.resolve import LONG_WEEKEND, leg_notionals, leg_periods, payment_days


def schedule(leg: Leg) -> tuple[Periods, Ints]:
    """Its periods, and the days on which they are paid."""
    periods = leg_periods(leg.style, np.array([leg.start]), np.array([leg.end]))
    return periods, payment_days(leg.style, periods.end, leg.style.payment_lag)


def note_of(part: Structured, as_of: int, fixings: Fixings) -> tuple[Note | None, float]:
    """None if no coupon is left to pay. And the day, from as_of, from which past coupons have ended it, or infinity.

    Raises `Refusal` for a missing fixing.
    """
    (periods, pay), rule, target = schedule(part.leg), part.rule, part.target
    coupons = np.zeros(len(pay), COUPON)
    coupons["notional"], coupons["accrual"] = (
        leg_notionals([part.leg], periods),
        DAY_COUNTS[part.leg.style.day_count](periods.start, periods.end),
    )
    coupons["start"], coupons["stop"], coupons["pay"] = (
        periods.latest_start - as_of,
        periods.end - LONG_WEEKEND - as_of,
        pay - as_of,
    )
    coupons["inside"] = not any(each.bounds for each in part.follows)
    observed = [observations(each.rate, periods, pay, each.when) for each in part.follows]
    paid, previous, total = int((pay <= as_of).sum()), np.array(part.previous or 0.0), np.array(part.total or 0.0)
    lacking = ["last_coupon"] * bool(rule.memory and part.previous is None) + ["accrued"] * bool(
        target and part.total is None
    )
    note = Note(part.leg.style.currency, rule, coupons, [], part.exercise_days, part.holder, target)
    if lacking and paid:
        previous, total = np.array(part.first_previous), np.array(0.0)
    for number in range(paid if lacking else 0):
        for each, own in zip(part.follows, observed, strict=True):
            _fold_in(coupons, each, own[own["coupon"] == number], as_of + 1, fixings, lacking)
        previous = note.settled(number, coupons["level"][number], coupons["inside"][number], previous, total)
        if note.has_reached(total := total + previous * coupons["accrual"][number]):
            return None, coupons["stop"][number]
    if paid == len(pay) or (paid and note.has_reached(total)):
        return None, coupons["stop"][paid - 1] if paid < len(pay) else np.inf
    references = []
    for each, own in zip(part.follows, observed, strict=True):
        if len(left := _fold_in(coupons, each, own[own["coupon"] >= paid], as_of, fixings, [])):
            left = by_week(left) if each.when == AVERAGE else left
            days = np.unique(left["day"])
            left["coupon"], left["day"] = left["coupon"] - paid, left["day"] - as_of
            terms = each.rate.flows(days, as_of), left, each.gearing, each.bounds
            references.append(Reference(each.rate.currencies, days - as_of, *terms))
    last = float(previous if paid else part.first_previous)
    return replace(note, coupons=coupons[paid:], references=references, previous=last, total=float(total)), np.inf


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
    np.add.at(coupons["inside" if bounds else "level"], known["coupon"], known["weight"] * terms)
    return own[~np.isin(own["day"], known["day"])]
