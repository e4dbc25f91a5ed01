"""Each commodity's futures and smiles, from its quotes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from engine.commodities.calibration import Smiles
from engine.market.commodities import Futures
from engine.market.curves import Market
from engine.numerics.arrays import DAYS_PER_YEAR
from grid.conventions.days import day_of, to_date
from grid.faults import some
from grid.inputs.commodity_settings import CommodityTerms
from grid.inputs.quotes import Quote, Quotes
from grid.market.curves import NoCurve
from grid.trades.book import Book

FUTURES, VOLATILITY = "commodity_futures", "commodity_vol"
MOST_CONTRACTS = 600  # the loadings grow as their square
_LATEST_FIRST = 62  # days to the first of monthly contracts
_REMOTE = 10.0  # times the futures price, either way


def with_futures(market: Market, terms: Mapping[str, CommodityTerms], book: Book, quotes: Quotes, as_of: int) -> Market:
    """With those of the commodities that the book needs. One is left out after a fault."""
    found = {}
    for name, need in book.commodities.items():
        if name in quotes.damaged or name not in terms:
            continue
        dated = quotes.one_for_each_day((day_of(q.expiry, as_of) - as_of, q) for q in quotes.named(name, FUTURES))
        if not dated:
            fix = f"add {FUTURES} quotes of {name}, in {quotes.file}"
            book.fault(quotes.findings, need, f"the futures prices of {name}", fix)
            continue
        futures = Futures(np.array([day for day, _ in dated]), np.array([quote.value for _, quote in dated]))
        if terms[name].contracts == "monthly":
            futures = futures.monthly()
            if dated[0][0] > _LATEST_FIRST:
                quotes.warn(f"{dated[0][1]} is the first of its curve, and so gives the price of every day before it.")
        if len(futures.expiries) > MOST_CONTRACTS:
            cause = f"{name} has {len(futures.expiries):,} contracts, and the limit is {MOST_CONTRACTS}"
            quotes.fault(dated[-1][1], cause, "remove the last quotes, or quote one contract a month")
        elif _covers(name, futures, book, quotes, as_of):
            found[name] = futures
    return replace(market, futures=found)


def _covers(name: str, futures: Futures, book: Book, quotes: Quotes, as_of: int) -> bool:
    """A curve is not extrapolated. It also warns of strikes and fixings that seem to be in another unit."""
    is_whole, remote, fixed = True, [], []
    for trade, deal in book.deals.items():
        if deal.commodity != name:
            continue
        if deal.last_fixing > futures.expiries[-1]:
            needed, last = (to_date(as_of + int(day)) for day in (deal.last_fixing, futures.expiries[-1]))
            cause = f"trade {book.ids[trade]!r} needs the price of {name} on {needed}, but its futures end on {last}"
            fix = f"add a {FUTURES} quote that expires on that day or later, in {quotes.file}"
            quotes.findings.fault(book.file, int(book.rows[trade]), cause, fix)
            is_whole = False
        elif not 1.0 / _REMOTE < deal.strike / (price := futures.on((deal.last_fixing,))[0]) < _REMOTE and deal.strike:
            remote.append(f"{book.ids[trade]} ({deal.strike:.6g} against {price:.6g})")
        if (mean := deal.mean_so_far) is not None and not 1.0 / _REMOTE < mean / futures.prices[0] < _REMOTE:
            fixed.append(f"{book.ids[trade]} ({mean:.6g} against {futures.prices[0]:.6g})")
    if remote and quotes.scenario is None:
        quotes.findings.warn(f"The strike is far from the futures price for trade {some(remote)}. Check its unit.")
    if fixed and quotes.scenario is None:
        quotes.findings.warn(f"The fixings are far from the futures price for trade {some(fixed)}. Check their unit.")
    return is_whole


def read_smiles(name: str, futures: Futures, quotes: Quotes, as_of: int) -> tuple[list[Quote], Smiles | None]:
    """The quotes that have a contract, and their smiles if there are any. Raises `NoCurve` after a fault."""
    dated = [(day_of(quote.expiry, as_of) - as_of, quote) for quote in quotes.named(name, VOLATILITY)]
    if late := [quote for day, quote in dated if day > futures.expiries[-1]]:
        quotes.warn(f"these expire after the last futures of {name}, and are not used: {some(late, 3)}.")
    if not (dated := sorted((each for each in dated if each[0] <= futures.expiries[-1]), key=lambda each: each[0])):
        return [], None
    days, basket = np.array([day for day, _ in dated]), [quote for _, quote in dated]
    strikes = np.array([*map(_over_price, basket, days.tolist(), futures.on(days).tolist())])
    for place in (remote := np.flatnonzero(np.abs(np.log(strikes)) > math.log(_REMOTE))):
        cause = f"{basket[place]} is struck at {strikes[place]:.3g} times its futures price"
        quotes.fault(basket[place], cause, "give a price, or write it as ATM-15%")
    if len(remote):
        raise NoCurve
    return basket, Smiles(days, strikes, np.array([q.value for q in basket]), np.array([q.weight for q in basket]))


def _over_price(quote: Quote, day: int, price: float) -> float:
    """A delta is Black's, undiscounted."""
    (style, level), deviation = quote.strike, quote.value * math.sqrt(day / DAYS_PER_YEAR)
    if style in ("C", "P"):
        return math.exp(deviation * (0.5 * deviation + NormalDist().inv_cdf(level) * (1.0 if style == "P" else -1.0)))
    return 1.0 + level if style == "ATM" else level / price
