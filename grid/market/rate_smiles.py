"""Which quoted smiles the book's European coupons are valued on, and which coupons have none."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from engine.market.copulas import Copula, fit_copula
from engine.market.par_rates import par_rates
from engine.market.smiles import IndexSmiles
from engine.market.spreads import implied_volatilities
from engine.market.swap_rates import Rate
from engine.notes.market_values import last_bond, replicable
from engine.trades.notes import Note, QuotedRate, Reference
from grid.conventions.days import to_date
from grid.faults import some
from grid.inputs.settings import Smiles
from grid.market.curves import NoCurve
from grid.market.sabr_cubes import NARROWEST, CubeFitter
from grid.models.lmm.basket import CAP_KINDS
from grid.models.lmm.spread_basket import SPREAD_KIND, spread_quotes, usable_spreads
from grid.models.recipe import Context
from grid.models.swaption_basket import SWAPTION_KINDS

_POOR_FIT = 0.03  # of a spread's volatility


def build_smiles(context: Context, settings: Smiles) -> dict[str, IndexSmiles]:
    """For the indices whose rates those coupons follow, where they have a smile."""
    trades, pairs = defaultdict[QuotedRate, list[str]](list), set[frozenset[QuotedRate]]()
    references = defaultdict[QuotedRate, list[Reference]](list)
    for trade, option in context.book.options if settings.adjust else ():
        if isinstance(option, Note) and option.currency in context.market.discount.keys() & context.market.spot.keys():
            pairs.add(frozenset(rates := replicable(option)))
            for rate, reference in zip(rates, option.references, strict=False):
                trades[rate].append(context.book.ids[trade])
                references[rate].append(reference)
    found = {}
    for name, own in groupby(sorted(trades), key=lambda rate: rate.of):
        tenors = {rate.years: trades[rate] for rate in own}
        try:
            smiles = _index_smiles(name, tenors, context, settings)
            for tenor in tenors if name in context.market.projection else ():
                own_rates = (
                    rate
                    for each in references[QuotedRate(name, tenor)]
                    for rate in par_rates(each.flows, context.market, each.days.tolist())
                )
                _check_shift(name, own_rates, tenor, smiles, context)
            if smiles.swaptions:
                smiles = replace(smiles, copulas=_copulas(name, pairs, smiles, context))
        except NoCurve:
            continue
        if smiles.swaptions or smiles.caplets:
            found[name] = smiles
    return found


def rests_on(smiles: IndexSmiles, kind: str) -> bool:
    """Whether quotes of this kind may move them."""
    used = (SWAPTION_KINDS, smiles.swaptions), (CAP_KINDS, smiles.caplets), ((SPREAD_KIND,), smiles.copulas)
    return any(kind in kinds for kinds, part in used if part)


def _index_smiles(name: str, trades: dict[float, list[str]], context: Context, settings: Smiles) -> IndexSmiles:
    """`trades` are by tenor."""
    fitter, cubes = CubeFitter(context, settings), []
    on_swaps = [trade for tenor, own in trades.items() if tenor for trade in own]
    for word, kinds, fit, ids in (
        ("swaption", SWAPTION_KINDS, fitter.of_swaptions, on_swaps),
        ("cap", CAP_KINDS, fitter.of_caps, trades.get(0.0, [])),
    ):
        quotes = context.quotes.named(name, *kinds)
        cubes.append(fit(quotes) if quotes and ids else None)
        if ids and not cubes[-1] and name not in context.quotes.damaged:
            cause = f"has no {word} smile wide enough for replication" if quotes else f"has no {word} quotes"
            needed = f"Three strikes must reach {NARROWEST} standard deviations to each side."
            context.quotes.warn(f"{name} {cause}, so trade {some(dict.fromkeys(ids))} has the model's value. {needed}")
    return IndexSmiles(settings.highest_strike, settings.mean_reversion, cubes[0], cubes[1])


def _check_shift(name: str, rates: Iterable[Rate], tenor: float, smiles: IndexSmiles, context: Context) -> None:
    """Raises `NoCurve` after a fault. The rate that is fewest deviations above the shift stands for all."""
    if not (cube := smiles.cube(tenor)):
        return
    later = (rate for rate in rates if rate.expiry)
    lowest = min(later, key=lambda rate: (rate.forward + cube.shift) / math.sqrt(rate.years), default=None)
    if lowest and not cube.has_smile(lowest.forward, lowest.years, tenor):
        cause = (
            f"no SABR smile of {name} has the quoted volatility at the forward of {lowest.forward:.2%} "
            f"that fixes on {to_date(context.as_of + lowest.expiry)}"
        )
        quote = context.quotes.named(name, *(SWAPTION_KINDS if tenor else CAP_KINDS))[0]
        context.quotes.fault(quote, cause, "raise smiles.shift")
        raise NoCurve


def _copulas(
    name: str, pairs: Collection[frozenset[QuotedRate]], smiles: IndexSmiles, context: Context
) -> dict[tuple[float, float], list[tuple[float, Copula]]]:
    """Of the quoted spreads that the book follows."""
    found = defaultdict[tuple[float, float], dict[float, Copula]](dict)
    for (first, second), years, copula in _fitted_spreads(name, pairs, smiles, context):
        if (second, first) in found:
            first, second, copula = second, first, copula.turned_round()
        found[first, second][years] = copula
    return {tenors: sorted(own.items()) for tenors, own in found.items()}


def _fitted_spreads(
    name: str, pairs: Collection[frozenset[QuotedRate]], smiles: IndexSmiles, context: Context
) -> Iterator[tuple[tuple[float, float], float, Copula]]:
    quotes, currency, missed = usable_spreads(name, None, context), context.indices[name].currency, []
    by_swaps = defaultdict(list)
    for quote, made in zip(quotes, spread_quotes(quotes, context), strict=True):
        tenors = quote.tenor.first.months / 12, quote.tenor.second.months / 12
        if frozenset(QuotedRate(name, tenor) for tenor in tenors) in pairs:
            by_swaps[tenors, made.rates].append((quote, made))
    for (tenors, rates), own in by_swaps.items():
        for rate, tenor in zip(rates, tenors, strict=True):
            _check_shift(name, [rate], tenor, smiles, context)
        first, second = (
            smiles.law(rate, tenor, rate.start, last_bond(rate, currency, context.market)).tabulated()
            for rate, tenor in zip(rates, tenors, strict=True)
        )
        joined = fit_copula(first, second, smile := [made for _, made in own])
        ratios = implied_volatilities(joined, smile) / [each.volatility for each in smile]
        missed += [own[i][0] for i in np.flatnonzero(np.abs(ratios - 1.0) > _POOR_FIT)]
        yield tenors, rates[0].years, joined.copula
    if missed:
        context.quotes.warn(f"no copula of the two rates' smiles comes within {_POOR_FIT:.0%} of {some(missed, 5)}.")
