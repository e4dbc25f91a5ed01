"""Quotes of CMS spread options, and the swaps behind them."""

import math
from collections.abc import Sequence

from engine.market.spreads import SpreadQuote
from grid.faults import some
from grid.inputs.quotes import Quote
from grid.market.curves import NoCurve
from grid.models.lmm.basket import FURTHEST
from grid.models.recipe import Context
from grid.models.swaption_basket import underlying_swaps

SPREAD_KIND = "cms_spread_normal_vol"


def spread_quotes(basket: Sequence[Quote], context: Context) -> list[SpreadQuote]:
    """For quotes of one index. Those of one smile share their rates."""
    swaps = {(quote.expiry, tenor): quote._replace(tenor=tenor) for quote in basket for tenor in quote.tenor}
    rates = dict(zip(swaps, underlying_swaps([*swaps.values()], context) if swaps else (), strict=True))
    return [
        SpreadQuote(
            (rates[quote.expiry, quote.tenor.first], rates[quote.expiry, quote.tenor.second]),
            quote.strike.level,
            quote.strike.style == "ATM",
            quote.value,
            quote.weight,
        )
        for quote in basket
    ]


def usable_spreads(index: str, horizon: int | None, context: Context) -> list[Quote]:
    """Without those that end after `horizon`. Raises `NoCurve` after a fault."""
    quotes, kept, late = context.quotes.named(index, SPREAD_KIND), list[Quote](), list[Quote]()
    for quote, made in zip(quotes, spread_quotes(quotes, context), strict=True):
        first, second = made.rates
        distance = made.strike - (first.forward - second.forward) * (not made.is_relative)
        if abs(distance) > FURTHEST * quote.value * math.sqrt(first.years):
            cause = f"{quote} is over {FURTHEST:g} standard deviations from the money"
            context.quotes.fault(quote, cause, "write a strike of 0.5% as 0.005, and a volatility of 40 bp as 0.004")
            raise NoCurve
        (late if horizon is not None and max(first.end, second.end) > horizon else kept).append(quote)
    if late:
        context.quotes.warn(
            f"these quotes are not fitted, because they end after the model's horizon: {some(late, 5)}."
        )
    return kept
