"""Survival curves and recoveries by name."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np

from engine.market.cds import CdsTerms, bootstrap_survival
from engine.market.curves import Curve
from engine.numerics.arrays import DAYS_PER_YEAR
from grid.conventions.calendars import calendar
from grid.conventions.days import Period, day_of, first_of_month, month_and_day
from grid.inputs.quotes import Quote, Quotes

CURVE_KINDS = ("hazard_rate", "survival", "cds_spread")


def cds_terms(as_of: int, tenor: Period | int) -> CdsTerms:
    """The standard contract: quarterly on the 20th, with maturities that roll on 20 March and 20 September."""
    month = int(month_and_day(as_of - 19)[0])  # of the last 20th; March is 2
    if isinstance(tenor, Period) and tenor.months:
        roll = month - (month - 2) % 6
        tenor = int(first_of_month(roll + 3 + tenor.months)) + 19
    maturity = max(day_of(tenor, as_of), as_of + 1)
    coupon_months = np.arange(month - (month - 2) % 3, int(month_and_day(maturity)[0]) + 1, 3)
    coupons = calendar("weekends").later(first_of_month(coupon_months) + 19, 0)
    ends = np.append(coupons[(coupons > as_of) & (coupons < maturity)], maturity)
    return CdsTerms(ends - as_of, calendar("weekends").later(ends, 0) - as_of)


def survival_curves(quotes: Quotes, names: Collection[str], as_of: int, discount: Curve | None) -> dict[str, Curve]:
    """The curves of `names`, which all have quotes; one is left out where a fault says why."""
    curves, by_tenors = {}, defaultdict(list)
    contracts: dict[Any, CdsTerms] = {}
    for name in sorted(names):
        hazards, survivals, spreads = (quotes.named(name, kind) for kind in CURVE_KINDS)
        if len(given := [own[0] for own in (hazards, survivals, spreads) if own]) > 1:
            quotes.fault(given[1], f"{name!r} has both {given[1].kind} and {given[0].kind} quotes", "keep one kind")
        elif survivals:
            dated = quotes.one_for_each_day((day_of(quote.tenor, as_of) - as_of, quote) for quote in survivals)
            for (_, earlier), (_, later) in pairwise(dated):
                if later.value > earlier.value:
                    cause = f"{later} = {later.value:g} rises above {earlier} = {earlier.value:g}"
                    quotes.fault(later, cause, "give the probability of no default by each tenor, which can only fall")
            curves[name] = Curve(np.array([day for day, _ in dated]), np.log([quote.value for _, quote in dated]))
        elif hazards:
            dated = quotes.one_for_each_day((day_of(quote.tenor, as_of) - as_of, quote) for quote in hazards)
            days, rates = np.array([day for day, _ in dated]), np.array([quote.value for _, quote in dated])
            curves[name] = Curve(days, -np.cumsum(rates * np.diff(days, prepend=0)) / DAYS_PER_YEAR)
        elif quotes.named(name, "recovery"):
            contracts |= {q.tenor: cds_terms(as_of, q.tenor) for q in spreads if q.tenor not in contracts}
            dated = quotes.one_for_each_day((int(contracts[q.tenor].period_ends[-1]), q) for q in spreads)
            by_tenors[tuple(quote.tenor for _, quote in dated)].append([quote for _, quote in dated])
        elif name not in quotes.damaged:
            quotes.fault(spreads[0], f"{name!r} has CDS spreads but no recovery", "add a recovery quote")
    if discount:
        for tenors, alike in by_tenors.items():
            curves |= _from_spreads(quotes, alike, [contracts[tenor] for tenor in tenors], discount)
    return curves


def _from_spreads(
    quotes: Quotes, alike: list[list[Quote]], contracts: list[CdsTerms], discount: Curve
) -> dict[str, Curve]:
    spreads = np.array([[quote.value for quote in own] for own in alike])
    recoveries = np.array([quotes.named(own[0].name, "recovery")[0].value for own in alike])
    log_survival, left_over = bootstrap_survival(contracts, spreads, recoveries, discount)
    curves, days = {}, np.array([terms.period_ends[-1] for terms in contracts])
    for own, logs, missed in zip(alike, log_survival, left_over, strict=True):
        if len(wrong := np.flatnonzero(np.abs(missed) > 1e-9)):
            quote = own[wrong[0]]
            why = "would need survival to rise" if missed[wrong[0]] > 0.0 else "is more than default can explain"
            quotes.fault(
                quote, f"{quote} = {quote.value:g} {why}", "check it against the shorter spreads and the recovery"
            )
        else:
            curves[own[0].name] = Curve(days, logs)
    return curves
