"""What the market's smile says that a note's coupons are worth, where each rests on one fixing of one swap rate."""

import math

import numpy as np

from engine.market.curves import Market
from engine.market.replication import AnnuityMapping, replicated
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, offsets
from engine.trades.notes import CouponRule, Note, SwapRate


def replicable(note: Note) -> SwapRate | None:
    """That rate, if the note is of this kind."""
    if len(note.references) != 1 or note.rule.memory or note.rule.is_absolute or note.target:
        return None
    (reference,) = note.references
    is_single = (reference.observations["weight"] == 1.0).all() and not reference.bounds and reference.gearing
    return (
        reference.swap
        if is_single and note.currencies == (note.currency,) and (note.coupons["inside"] == 1.0).all()
        else None
    )


def market_rates(note: Note, market: Market) -> Floats | None:
    """(coupons,) means of their rates, each in the measure of its payment; NaN for one that is set by today."""
    if not (swap := replicable(note)) or not (cube := market.smiles.get(swap.of)):
        return None
    (reference,), rule, found = note.references, note.rule, np.full(len(note.coupons), np.nan)
    table, values = reference.flows.table, reference.flows.present_values(market)[0] / market.spot[note.currency]
    bounds, levels = (
        offsets(table["trade"], 2 * len(reference.days)),
        (rule.floor, rule.cap) if rule.digital is None else (0.0,),
    )
    kinks = [(level - rule.constant) / reference.gearing for level in levels if math.isfinite(level)]

    def payoff(rates: Floats) -> Floats:
        return rule.rate(reference.gearing * rates, 0.0 * rates)

    for _, number, day in reference.observations[reference.observations["day"] > 0].tolist():
        first, middle, stop = bounds[2 * reference.days.searchsorted(day) :][:3]
        days, annuities = table["pay"][middle:stop], values[middle:stop]
        forward, last_bond = values[first:middle].sum() / annuities.sum(), market.discount[note.currency](days[-1])
        mapping = AnnuityMapping.of(
            forward, day, note.coupons["pay"][number], days, annuities, float(last_bond), cube.reversion
        )
        smile = cube.smile(forward, day / DAYS_PER_YEAR, swap.years)
        found[number] = replicated(payoff, kinks, mapping, smile, cube.highest_strike)
    return found


def closing_fees(rule: CouponRule, modelled: Floats, gaps: Floats) -> Floats:
    """(coupons, 2) as `Note.fees`, that add `gaps` to the means of the `modelled` rates.

    A coupon with a floor is lowered by scaling it towards that. One below its floor would make a call worth too much.
    """
    floor = rule.floor if rule.digital is None else min(rule.digital, 0.0)
    if not math.isfinite(floor):
        return np.column_stack([np.ones(len(gaps)), gaps])
    is_scaled = (gaps < 0.0) & (modelled > floor)
    shares = np.divide(gaps, modelled - floor, out=np.zeros(len(gaps)), where=is_scaled)
    return np.column_stack([1.0 + shares, np.where(is_scaled, -shares * floor, gaps)])
