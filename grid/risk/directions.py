"""The directions in which the quotes are moved, and how far."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from engine.numerics.arrays import DAYS_PER_YEAR, Ints
from engine.trades.options import FxOption
from grid.conventions.days import day_of, to_day
from grid.inputs.quotes import KINDS, PRICE_VOLATILITY_KINDS, RATE_KINDS, SPOT_KINDS, Quote
from grid.job import Job
from grid.market.commodities import FUTURES
from grid.market.credit import CURVE_KINDS
from grid.models.lmm.basket import OPTION_KINDS
from grid.models.lmm.spread_basket import SPREAD_KIND

PARALLEL = "parallel"
RATE_VOLATILITY_KINDS = (*OPTION_KINDS, SPREAD_KIND)
VOLATILITY_KINDS = (*RATE_VOLATILITY_KINDS, *PRICE_VOLATILITY_KINDS)
_CREDIT_KINDS, _FUNDING_KINDS = (*CURVE_KINDS, "recovery"), ("funding_spread", "lending_spread")
_BASIS_POINT, _SPOT_STEP, _LEAST_SPOT_STEP = 1e-4, 5e-3, 1e-5
_STEPS = {"recovery": 0.01, "correlation": 0.01, **dict.fromkeys(PRICE_VOLATILITY_KINDS, 1e-3), "commodity_vol": 1e-4}


@dataclass(frozen=True)
class Direction:
    """A move of some quotes by the same amount. It is of one quote for each netting set, unless it is for a gamma."""

    kind: str
    name: str
    quotes: Sequence[Quote]
    step: float  # of a central difference
    quote_of_set: Ints | None = None  # for quotes on names: (sets,) which of them a set depends on, or -1
    years: Mapping[Quote, float] | None = None  # of the discount factors that follow a parallel move
    is_gamma: bool = False

    def values(self, size: float) -> dict[Quote, float]:
        years = self.years or {}
        return {q: q.value * math.exp(-size * years[q]) if q in years else q.value + size for q in self.quotes}

    def halves(self) -> Iterator["Direction"]:
        assert self.quote_of_set is not None
        for start, stop in ((0, len(self.quotes) // 2), (len(self.quotes) // 2, len(self.quotes))):
            own = np.where((start <= self.quote_of_set) & (self.quote_of_set < stop), self.quote_of_set - start, -1)
            yield replace(self, quotes=self.quotes[start:stop], quote_of_set=own)


def asked_quotes(job: Job) -> list[Quote]:
    """In the order of the tables."""
    assert job.risk
    as_of, kinds = to_day(job.settings.as_of), list(KINDS)

    def place(quote: Quote) -> tuple[object, ...]:
        days = (0 if each is None else day_of(each, as_of) for each in (quote.expiry, quote.tenor))
        return kinds.index(quote.kind), quote.name, *days, quote.strike or (), quote.written

    return sorted(job.risk.quotes.of_kind(*job.risk.kinds), key=place)


def directions_of(job: Job, asked: Sequence[Quote]) -> list[Direction]:
    assert job.risk
    settings, on_names = job.risk.settings, (*_CREDIT_KINDS, *_FUNDING_KINDS)
    found = [Direction(q.kind, q.name, [q], _step(job, q)) for q in asked if q.kind not in on_names]
    found += _on_names(job, [quote for quote in asked if quote.kind in on_names])
    found += _for_gammas(job) if settings.gammas else []
    return [replace(each, step=each.step * settings.bump_scale) for each in found]


def _step(job: Job, quote: Quote) -> float:
    spots = job.scenarios[0].market.spot
    if quote.kind in SPOT_KINDS:
        return quote.value * _spot_step(job)
    if quote.kind == FUTURES:
        return 1e-3 * quote.value
    if quote.kind == "dividend":
        return 0.01 * quote.value
    if quote.kind == "discount":
        return _BASIS_POINT * _years(job, quote) * quote.value
    if quote.kind == "fx_forward_points":
        return _BASIS_POINT * _years(job, quote) * spots.get(quote.name[:3], 1.0) / spots.get(quote.name[3:], 1.0)
    return 0.02 * quote.value if quote.kind in RATE_VOLATILITY_KINDS else _STEPS.get(quote.kind, _BASIS_POINT)


def _years(job: Job, quote: Quote) -> float:
    as_of = to_day(job.settings.as_of)
    return (day_of(quote.tenor, as_of) - as_of) / DAYS_PER_YEAR


def _spot_step(job: Job) -> float:
    """Relative. It is small beside any option's deviation to its expiry, at 10% a year, and its way to a barrier."""
    spots, step = job.scenarios[0].market.spot, _SPOT_STEP
    for option in (each for _, each in job.book.options if isinstance(each, FxOption)):
        level = spots[option.first] / spots[option.second]
        gaps = (abs(math.log(barrier / level)) for barrier in (option.lower, option.upper) if barrier)
        step = min(step, 0.01 * math.sqrt(option.end / DAYS_PER_YEAR), *(0.25 * gap for gap in gaps))
    return max(step, _LEAST_SPOT_STEP)


def _on_names(job: Job, quotes: Sequence[Quote]) -> Iterator[Direction]:
    """Names are moved together wherever no set depends on two of them, so their number costs nothing."""
    assert job.risk
    sources, own = job.risk.builder.credit_sources, job.settings.own_name
    curves, is_bumped = {source.curve for source in sources.values()}, job.risk.settings.method == "bump"
    on_credit, on_funding = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
    for number, each in enumerate(job.netting_sets):
        parties = job.settings.parties(each.counterparty)
        for name in {name for party in parties if party for name in sources[party]}:
            on_credit[name].append(number)
        if parties[1] in job.risk.builder.funders:
            on_funding[parties[1] or ""].append(number)
    together = defaultdict[tuple[object, ...], list[Quote]](list)
    for (kind, name), curve in groupby(quotes, key=lambda quote: quote[:2]):
        for rank, quote in enumerate(curve):
            together[kind, rank, name == own, name in curves, name * is_bumped].append(quote)
    for alike in together.values():
        users = on_funding if alike[0].kind in _FUNDING_KINDS else on_credit
        if used := [quote for quote in alike if quote.name in users]:
            quote_of_set = np.full(len(job.netting_sets), -1)
            for number, quote in enumerate(used):
                quote_of_set[users[quote.name]] = number
            yield Direction(used[0].kind, used[0].name, used, _step(job, used[0]), quote_of_set)


def _for_gammas(job: Job) -> Iterable[Direction]:
    """Their steps are longer, since a second difference is the noisier."""
    assert job.risk
    quotes, indices = job.risk.quotes, job.settings.indices()
    for quote in quotes.of_kind(*SPOT_KINDS):
        yield Direction(quote.kind, quote.name, [quote], 2.0 * _step(job, quote), is_gamma=True)
    for name in job.book.commodities:
        curve = quotes.named(name, FUTURES)
        yield Direction(FUTURES, name, curve, 0.01 * min(quote.value for quote in curve), is_gamma=True)
    by_currency = defaultdict(list)
    for quote in quotes.of_kind(*RATE_KINDS):
        by_currency[indices[quote.name].currency if quote.name in indices else quote.name].append(quote)
    for currency, own in sorted(by_currency.items()):
        years = {quote: _years(job, quote) for quote in own if quote.kind == "discount"}
        yield Direction(PARALLEL, currency, own, 10.0 * _BASIS_POINT, years=years, is_gamma=True)
