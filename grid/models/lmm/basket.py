"""Which swaptions and caps an SLV-LMM is fitted to, the options behind them, and what is refused among them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from engine.calibration.lmm.targets import Strip
from engine.market.swap_rates import Rate
from engine.numerics.arrays import DAYS_PER_YEAR
from engine.valuers.claims import split_into_claims
from grid.conventions.days import day_of
from grid.faults import some
from grid.inputs.fixings import Fixings
from grid.inputs.quotes import Quote
from grid.market.curves import NoCurve
from grid.market.instruments import swap_legs
from grid.models.recipe import Context
from grid.models.swaption_basket import SWAPTION_KINDS, strike_of, underlying_swaps
from grid.trades.resolve import resolve

CAP_KINDS = ("cap_normal_vol", "cap_black_vol")
OPTION_KINDS = SWAPTION_KINDS + CAP_KINDS
FURTHEST = 5.0  # standard deviations from the money; beyond, a price is lost in the Fourier integral's error
_LEAST_BLACK, _NORMAL_RANGE, _WIDEST_STRIKE = 0.02, (2e-4, 0.05), 0.15
_IN_SMILE, _IN_ALL = 5.0, 20.0  # the factors by which a quote may differ from the median


def strips(basket: Sequence[Quote], context: Context) -> list[Strip]:
    """For quotes of one index. Raises `NoCurve` after a fault."""
    smiles = {(quote.expiry, quote.tenor): quote for quote in basket}
    swaptions, caps = ([q for q in smiles.values() if q.kind in kinds] for kinds in (SWAPTION_KINDS, CAP_KINDS))
    found = [(swap,) for swap in underlying_swaps(swaptions, context)] if swaptions else []
    rates = dict(zip([(q.expiry, q.tenor) for q in swaptions + caps], found + _caplets(caps, context), strict=True))
    made, is_sound = [], True
    for quote in basket:
        strip = Strip(
            rates[quote.expiry, quote.tenor], 0.0, quote.value, "black" in quote.kind, quote.shift, quote.weight
        )
        made.append(replace(strip, strike=strike_of(quote, strip.forward)))
        forward, strike = min(rate.forward for rate in strip.rates), made[-1].strike
        if strip.lognormal and min(forward, strike) + quote.shift <= 0.0:
            shift = f"a shift of only {quote.shift:g}" if quote.shift else "no shift"
            cause = f"{quote} is a Black volatility on a forward of {forward:.4%}, struck at {strike:.4%}, with {shift}"
            context.quotes.fault(quote, cause, "give its shift in a column named shift, or quote a normal volatility")
            is_sound = False
    if not is_sound:
        raise NoCurve
    return made


def _caplets(caps: Sequence[Quote], context: Context) -> list[tuple[Rate, ...]]:
    """A cap starts at spot. On a term rate it leaves out the first period, which fixes today."""
    if not caps:
        return []
    index, as_of = context.indices[caps[0].name], context.as_of
    market = replace(context.market, projection={index.name: context.curves.projection(index.name)})
    start, shared, found = index.spot_day(as_of), dict[tuple[int, int], Rate](), []
    for quote in caps:
        own = []
        if day_of(quote.tenor, start) >= start + 7:
            leg = swap_legs(index, start, quote.tenor, 0.0)[0]
            accruals = leg._replace(style=leg.style._replace(floats_on=None), rate=1.0)
            flows, fixed = (resolve([[each]], as_of, Fixings({})).flows for each in (leg, accruals))
            (values, floating), annuities = flows.present_values(market), fixed.present_values(market)[0]
            claims = split_into_claims(flows, market)[0]
            for k, flow in enumerate(flows.table):
                first, last, annuity = int(flow["start"]), int(flow["end"]), annuities[k]
                if index.compounds or k:
                    expiry = int(claims.end_seen[k - len(values)])
                    # A compounded rate's volatility fades through its period, which counts for a third.
                    years = (first + (last - first) / 3.0 if index.compounds else expiry) / DAYS_PER_YEAR
                    bonds = (np.array([first]), floating[k : k + 1]), (np.array([last]), annuities[k : k + 1])
                    own.append(
                        shared.setdefault((first, last), Rate(expiry, years, values[k] / annuity, annuity, *bonds))
                    )
        if not own:
            context.quotes.fault(quote, f"{quote} has no period that is still to fix", "remove it")
            raise NoCurve
        found.append(tuple(own))
    return found


def usable(basket: Sequence[Quote], horizon: int | None, context: Context) -> list[Quote]:
    """Without those that end after `horizon` or are too far from the money. Raises `NoCurve` after a fault."""
    made = strips(basket, context)
    _check_units(basket, made, context)
    reasons = {
        "end after the model's horizon": [horizon is not None and strip.rates[-1].end > horizon for strip in made],
        f"are over {FURTHEST:g} standard deviations from the money": [_distance(strip) > FURTHEST for strip in made],
    }
    for reason, is_out in reasons.items():
        if left_out := [quote for quote, out in zip(basket, is_out, strict=True) if out]:
            context.quotes.warn(f"these quotes are not used, because they {reason}: {some(left_out, 5)}.")
    return [quote for quote, *out in zip(basket, *reasons.values(), strict=True) if not any(out)]


def _distance(strip: Strip) -> float:
    """In standard deviations, of the option that is nearest the money."""

    def gap(forward: float) -> float:
        shifted = forward + strip.shift, strip.strike + strip.shift
        return abs(math.log(shifted[0] / shifted[1]) if strip.lognormal else forward - strip.strike)

    return min(gap(rate.forward) / math.sqrt(rate.years) for rate in strip.rates) / strip.volatility


def _check_units(basket: Sequence[Quote], made: Sequence[Strip], context: Context) -> None:
    sizes, by_smile, is_sound = [strip.normal_volatility for strip in made], defaultdict(list), True
    for strip, size in zip(made, sizes, strict=True):
        by_smile[strip.rates].append(size)
    usual = median(sizes)
    for quote, strip, size in zip(basket, made, sizes, strict=True):
        smile, (low, high) = by_smile[strip.rates], _NORMAL_RANGE
        near, most = (median(smile), _IN_SMILE) if len(smile) > 2 else (usual, _IN_ALL)
        fix = "write a Black volatility of 20% as 0.2, and a normal one of 80 bp as 0.008"
        if abs(strip.strike - strip.forward) > _WIDEST_STRIKE + 2.0 * abs(strip.forward):
            cause = f"is struck at {strip.strike:.2%} on a forward of {strip.forward:.2%}"
            fix = "write a strike of 0.5% as 0.005"
        elif quote.value < _LEAST_BLACK if strip.lognormal else not low <= quote.value <= high:
            cause = f"is {quote.value:g}, too {'low' if strip.lognormal or quote.value < low else 'high'} for its kind"
        elif not (1.0 / most < size / near < most and 1.0 / _IN_ALL < size / usual < _IN_ALL):
            others = usual if 1.0 / most < size / near < most else near
            cause = f"is {quote.value:g}, about {size / others:.2g} times the quotes around it in normal volatility"
        else:
            continue
        context.quotes.fault(quote, f"{quote} {cause}, and looks as if it is in the wrong unit", fix)
        is_sound = False
    if not is_sound:
        raise NoCurve
