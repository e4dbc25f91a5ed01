"""Turns a commodity trade's periods into what is still to fix and to pay."""

from bisect import bisect_right
from functools import lru_cache

from engine.trades.commodities import Average, CommodityDeal
from grid.inputs.fixings import Fixings
from grid.trades.legs import OnAverages, PricingPeriod


def deal_of(part: OnAverages, as_of: int, fixings: Fixings, since: int) -> tuple[CommodityDeal | None, list[int]]:
    """Of the periods that are paid after `since`, if any; and the days whose fixings are missing.

    A fixing of as_of that is not given is left to the curve.
    """
    known, averages, strikes, missing = fixings.by_name.get(part.commodity, {}), [], [], list[int]()
    for period in (each for each in part.periods if each.pay > since):
        past = period.days[: bisect_right(period.days, as_of if as_of in known else as_of - 1)]
        missing += [day for day in past if day not in known]
        averages.append(_to_come(period, len(past), as_of))
        strikes.append(part.strike - sum(known.get(day, 0.0) for day in past) / len(period.days))
    deal = CommodityDeal(part.commodity, part.currency, averages, strikes, part.quantity, part.side, part.strike)
    return deal if averages else None, missing


@lru_cache(maxsize=1 << 14)
def _to_come(period: PricingPeriod, fixed: int, as_of: int) -> Average:
    return Average(tuple(day - as_of for day in period.days[fixed:]), 1.0 / len(period.days), period.pay - as_of)
