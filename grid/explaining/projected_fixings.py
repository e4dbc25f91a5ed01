"""The fixings between two days, as the first day's curves project them."""

import numpy as np

from engine.trades.cash_flows import NONE, currency_name
from grid.conventions.calendars import MODIFIED_FOLLOWING, calendar
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import to_day
from grid.explaining.state import Past
from grid.job import Job


def projected_fixings(job: Job, until: int) -> Past:
    """Of the indices, pairs and commodities that the job's flows wait for, from its day to the day before `until`."""
    as_of, market, indices = to_day(job.settings.as_of), job.scenarios[0].market, job.settings.indices()
    found: dict[tuple[str, int], float] = {}
    for name, curve in market.projection.items():
        index = indices[name]
        holidays = calendar(index.fixing_calendar)
        days = holidays.business_days(as_of, until - 1)
        if index.compounds:
            start, end = days, holidays.later(days, 1)
        else:
            start = holidays.later(days, index.fixing_days)
            end = np.maximum(calendar(index.calendar).adjust(index.tenor.after(start), MODIFIED_FOLLOWING), start + 1)
        rates = np.expm1(curve.log(start - as_of) - curve.log(end - as_of)) / DAY_COUNTS[index.day_count](start, end)
        found |= {(name, day): rate for day, rate in zip(days.tolist(), rates.tolist(), strict=True)}
    flows = job.book.flows.table
    due = flows[(flows["fx_currency"] != NONE) & (flows["fx_day"] < until - as_of)]
    for *codes, day in sorted({*due[["fx_currency", "currency", "fx_day"]].tolist()}):
        first, second = sorted(map(currency_name, codes))
        one, other = (market.spot[name] * market.discount[name](np.array(day)) for name in (first, second))
        found[first + second, as_of + day] = float(one / other)
    for deal in job.book.deals.values():
        soon = tuple(day for each in deal.averages for day in each.days if day < until - as_of)
        prices = market.futures[deal.commodity].on(soon).tolist()
        found |= {(deal.commodity, as_of + day): price for day, price in zip(soon, prices, strict=True)}
    return found


def overlaid(under: Past, over: Past) -> Past:
    """A pair's fixing also replaces that of the inverse pair."""
    return {(n, day): x for (n, day), x in under.items() if (n[3:] + n[:3], day) not in over} | dict(over)
