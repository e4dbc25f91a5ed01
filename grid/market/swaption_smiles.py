"""The quoted swaption smiles on which CMS coupons are replicated."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from engine.calibration.lmm.targets import Strip
from engine.market.sabr import Node, Sabr, SmileCube
from engine.notes.market_values import replicable
from engine.numerics.arrays import DAYS_PER_YEAR
from engine.numerics.black import black
from engine.trades.notes import Note
from grid.faults import some
from grid.inputs.quotes import Quote
from grid.inputs.settings import Smiles
from grid.market.curves import NoCurve
from grid.models.lmm_basket import strips, usable
from grid.models.recipe import Context
from grid.models.swaption_basket import SWAPTION_KINDS

_NARROWEST = 0.25  # standard deviations, that a smile must reach on each side of the money
_MOST_NEGATIVE, _POOR_FIT = 0.01, 0.03  # of the density's mass; of the price at the money


def build_smiles(context: Context, settings: Smiles) -> dict[str, SmileCube]:
    """For the indices whose swap rates the book's European coupons follow, where they have a smile."""
    trades, cubes = defaultdict[str, list[str]](list), {}
    for trade, option in context.book.options:
        if (
            isinstance(option, Note)
            and settings.adjust
            and (swap := replicable(option))
            and option.currency in context.market.discount.keys() & context.market.spot.keys()
        ):
            trades[swap.of].append(context.book.ids[trade])
    for name, ids in sorted(trades.items()):
        quotes = context.quotes.named(name, *SWAPTION_KINDS)
        try:
            cube = _cube(usable(quotes, None, context), context, settings) if quotes else None
        except NoCurve:
            continue
        if cube:
            cubes[name] = cube
        elif name not in context.quotes.damaged:
            cause = "has no smile wide enough for replication" if quotes else "has no swaption quotes"
            needed = f"Three strikes must reach {_NARROWEST} standard deviations to each side."
            context.quotes.warn(f"{name} {cause}, so trade {some(ids)} has the model's value. {needed}")
    return cubes


def _cube(quotes: Sequence[Quote], context: Context, settings: Smiles) -> SmileCube | None:
    by_swap = defaultdict(list)
    for quote, strip in zip(quotes, strips(quotes, context) if quotes else (), strict=True):
        if strip.forward + settings.shift <= 0.0:
            context.quotes.fault(quote, f"{quote} is on a forward of {strip.forward:.2%}", "raise smiles.shift")
            raise NoCurve
        if strip.strike + settings.shift > 0.0:
            by_swap[strip.rates[0]].append((quote, strip))
    levels, rhos, nus, doubts = list[Node](), list[Node](), list[Node](), defaultdict[str, list[str]](list)
    for rate, own in by_swap.items():
        place = rate.years, round(12.0 * (rate.end - rate.expiry) / DAYS_PER_YEAR) / 12.0
        strikes, prices = np.array([(strip.strike, _time_value(strip)) for _, strip in own]).T
        nearest = own[np.abs(strikes - rate.forward).argmin()][1]
        reach = (strikes - rate.forward) / (nearest.normal_volatility * math.sqrt(rate.years))
        name = " ".join(own[0][0].written[:2])
        if len(own) >= 3 and min(reach.max(), -reach.min()) >= _NARROWEST:
            smile = Sabr(rate.forward, rate.years, settings.shift, settings.beta).fitted(strikes, prices)
            levels.append(Node(*place, smile.normal_volatility))
            rhos.append(Node(*place, smile.rho))
            nus.append(Node(*place, smile.nu))
            if (
                np.abs(smile.time_values(strikes) - prices).max()
                > _POOR_FIT * smile.time_values(np.array([rate.forward]))[0]
            ):
                doubts["misses its quotes"].append(name)
            if smile.negative_mass(settings.highest_strike) > _MOST_NEGATIVE:
                doubts["has a negative density"].append(name)
        elif np.abs(reach).min() < 0.01:
            levels.append(Node(*place, _time_value(nearest) * math.sqrt(2.0 * math.pi / rate.years)))
    for doubt, names in doubts.items():
        fix = "try another smiles.beta or smiles.shift"
        context.quotes.warn(f"the SABR smile of {quotes[0].name} {doubt} at {some(names, 5)}: {fix}.")
    terms = settings.shift, settings.beta, settings.highest_strike, settings.mean_reversion
    return SmileCube(*terms, levels, rhos, nus) if nus else None


def _time_value(strip: Strip) -> float:
    """By Black's or Bachelier's formula."""
    deviation, level = strip.volatility * math.sqrt(strip.rates[0].years), strip.forward + strip.shift
    if strip.lognormal:
        strike = np.array([(strip.strike + strip.shift) / level])
        return level * float(black(strike, np.array([deviation]), np.where(strike >= 1.0, 1.0, -1.0))[0])
    d = -abs(strip.forward - strip.strike) / deviation
    return deviation * float(d * ndtr(d) + math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi))
