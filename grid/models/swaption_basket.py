"""Which swaptions a currency's rates are fitted to, and the swaps behind them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.calibration.swaptions import SwaptionQuote
from engine.market.par_rates import par_rates
from engine.market.swap_rates import Rate
from engine.trades.notes import Note
from grid.conventions.calendars import calendar
from grid.conventions.days import Period, day_of
from grid.conventions.indices import Index
from grid.inputs.fixings import Fixings
from grid.inputs.quotes import Quote
from grid.market.curves import NoCurve
from grid.market.instruments import swap_legs
from grid.models.recipe import Context
from grid.trades.resolve import resolve

SWAPTION_KINDS = ("swaption_normal_vol", "swaption_black_vol")


def quoted_index(currency: str, context: Context, kinds: Sequence[str] = SWAPTION_KINDS) -> str | None:
    """Of the currency's indices with quotes of those kinds, the one that most trades use."""
    names = [
        n for n, index in context.indices.items() if index.currency == currency and context.quotes.named(n, *kinds)
    ]
    return max(names, key=lambda name: need.trades if (need := context.book.indices.get(name)) else 0, default=None)


def co_terminal_basket(index: Index, horizon: int, context: Context, among: Sequence[Quote] = ()) -> list[Quote]:
    """For each quoted expiry before `horizon`, the quote whose swap ends nearest to it, and nearest to the money."""
    return _basket(index, horizon, context, among, None)


def coupon_basket(index: Index, context: Context) -> list[Quote]:
    """The same for each rate that the currency's structured coupons follow: the swaps nearest to it in length."""
    last_fixings = defaultdict[float, int](int)
    for note in (option for _, option in context.book.options if isinstance(option, Note)):
        for each in note.references:
            if each.currencies == (index.currency,) * 2 and not each.is_factor:
                last = int(each.days[-1])
                # A straddle's swap has dates rather than a tenor.
                years = each.quoted.years if each.quoted else round((each.flows.table["pay"].max() - last) / 365.25)
                last_fixings[years] = max(last_fixings[years], last)
    baskets = (
        _basket(index, last + 30, context, (), round(365.25 * years)) for years, last in sorted(last_fixings.items())
    )
    return list({id(quote): quote for basket in baskets for quote in basket}.values())


def _basket(index: Index, horizon: int, context: Context, among: Sequence[Quote], length: int | None) -> list[Quote]:
    by_expiry = defaultdict(list)
    for quote in among or context.quotes.named(index.name, *SWAPTION_KINDS):
        by_expiry[_expiry(quote, index, context.as_of)].append(quote)
    last, basket = context.as_of + horizon, []
    # An expiry in the last days of the book, which a spot lag alone can cause, has no swap left to speak for.
    for expiry in [day for day in sorted(by_expiry) if day < last - 14] or [min(by_expiry)]:
        ends = {tenor: day_of(tenor, expiry) for tenor in {quote.tenor for quote in by_expiry[expiry]}}
        wanted = last if length is None else expiry + length
        nearest = min((round(abs(end - wanted) / 30), -end, end) for end in ends.values())[-1]
        smile = [quote for quote in by_expiry[expiry] if ends[quote.tenor] == nearest]
        forward = (
            underlying_swaps(smile[:1], context)[0].forward if any(q.strike.style == "rate" for q in smile) else 0.0
        )
        basket.append(min(smile, key=lambda q, at=forward: abs(q.strike.level - at * (q.strike.style == "rate"))))  # type: ignore[misc]
    return basket


def swaptions(basket: Sequence[Quote], context: Context) -> list[SwaptionQuote]:
    """The options behind quotes of one index. A shifted Black quote's forward and strike include its shift."""
    options = []
    for quote, swap in zip(basket, underlying_swaps(basket, context), strict=True):
        strike, (maturities, values) = strike_of(quote, swap.forward), swap.denominator
        bonds = np.append(swap.numerator[0], maturities), np.append(swap.numerator[1], -strike * values)
        shifted, lognormal = (swap.forward + quote.shift, strike + quote.shift), quote.kind == "swaption_black_vol"
        options.append(SwaptionQuote(swap.expiry, *bonds, swap.annuity, *shifted, quote.value, lognormal))
    return options


def strike_of(quote: Quote, forward: float) -> float:
    return float(quote.strike.level + (forward if quote.strike.style == "ATM" else 0.0))


def underlying_swaps(basket: Sequence[Quote], context: Context) -> list[Rate]:
    """For swaption quotes of one index, each one's floating leg over its annuity."""
    index, as_of = context.indices[basket[0].name], context.as_of
    market = replace(context.market, projection={index.name: context.curves.projection(index.name)})
    expiries = [_expiry(quote, index, as_of) for quote in basket]
    starts = [index.spot_day(expiry) for expiry in expiries]
    for quote, start in zip(basket, starts, strict=True):
        if day_of(quote.tenor, start) < start + 7:
            context.quotes.fault(quote, f"the swap of {quote} ends as it starts", "remove it")
            raise NoCurve
    legs = [[leg] for q, start in zip(basket, starts, strict=True) for leg in swap_legs(index, start, q.tenor, 1.0)]
    return par_rates(resolve(legs, as_of, Fixings({})).flows, market, [day - as_of for day in expiries])


def _expiry(quote: Quote, index: Index, as_of: int) -> int:
    day = day_of(quote.expiry, as_of)
    if not isinstance(quote.expiry, Period):
        return day
    return int(calendar(index.fixing_calendar).adjust(day, "modifiedfollowing" if quote.expiry.months else "following"))
