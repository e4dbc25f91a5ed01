"""Each equity's spot in base currency, and the curve that its dividends give it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.market.curves import Curve, Market
from engine.numerics.arrays import DAYS_PER_YEAR
from grid.conventions.days import day_of, to_date
from grid.faults import Refusal
from grid.inputs.quotes import Quotes
from grid.market.curves import NoCurve
from grid.trades.book import Book

_LARGEST_DIVIDEND = 0.5  # of the forward before it
_LONGEST_GAP = 400  # days from one dividend to the next


def with_equities(market: Market, currencies: Mapping[str, str], book: Book, quotes: Quotes, as_of: int) -> Market:
    """With those that the book needs. One is left out after a fault."""
    discount, spots = dict(market.discount), dict(market.spot)
    for name, currency in currencies.items():
        if (need := book.currencies.get(name)) is None or name in quotes.damaged:
            continue
        try:
            if not (spot := quotes.named(name, "equity_spot")):
                raise Refusal(f"the price of {name}", f"add an equity_spot quote of {name}")
            if not quotes.named(name, "dividend_yield"):
                fix = f"add a dividend_yield quote of {name}, which is 0 if it pays none or all are listed"
                raise Refusal(f"the dividends of {name}", fix)
            if currency in market.discount and currency in market.spot:
                discount[name] = _curve(name, spot[0].value, market.discount[currency], need.last_day, quotes, as_of)
                spots[name] = spot[0].value * market.spot[currency]
        except Refusal as refusal:
            book.fault(quotes.findings, need, refusal.cause, f"{refusal.fix}, in {quotes.file}")
        except NoCurve:
            assert quotes.findings.faults
    return replace(market, discount=discount, spot=spots)


def ex_days(quotes: Quotes, as_of: int) -> dict[str, list[int]]:
    """By equity, in order."""
    names = {quote.name for quote in quotes.of_kind("dividend")}
    return {name: sorted({day_of(q.tenor, as_of) - as_of for q in quotes.named(name, "dividend")}) for name in names}


def _curve(name: str, spot: float, rates: Curve, horizon: int, quotes: Quotes, as_of: int) -> Curve:
    """D(t) = exp(-q(t) t) times (1 - d_i / F(t_i)) for each dividend so far, with F the forward just before it.

    The forward is spot D(t) / P(t), so today's forward falls by each amount, and a path's price by the same share.
    """
    yields, dividends = (
        quotes.one_for_each_day((day_of(quote.tenor, as_of) - as_of, quote) for quote in quotes.named(name, kind))
        for kind in ("dividend_yield", "dividend")
    )
    logs = [-quote.value * day / DAYS_PER_YEAR for day, quote in yields]
    smooth = Curve(np.array([day for day, _ in yields]), np.array(logs))
    if not dividends:
        return smooth
    days, paid = np.array([day for day, _ in dividends]), [0.0]
    for (_, quote), forward in zip(dividends, spot * smooth(days) / rates(days), strict=True):
        if (share := quote.value / forward * math.exp(-paid[-1])) > _LARGEST_DIVIDEND:
            cause = f"{quote} = {quote.value:g} is {share:.0%} of the forward price"
            quotes.fault(quote, cause, "give the amount for one share, in the unit of equity_spot")
            raise NoCurve
        paid.append(paid[-1] + math.log1p(-share))
    if horizon > days[-1] + _LONGEST_GAP and not any(logs):
        last, end = (to_date(as_of + int(day)) for day in (days[-1], horizon))
        quotes.warn(f"{name} is taken to pay no dividend after {last}, though its trades go on to {end}.")
    # The last pillar makes the curve go on at the yield alone.
    pillars = np.unique(np.concatenate([smooth.days, days[days > 1] - 1, days, days[-1:] + _LONGEST_GAP]))
    return Curve(pillars, smooth.log(pillars) + np.array(paid)[np.searchsorted(days, pillars, side="right")])
