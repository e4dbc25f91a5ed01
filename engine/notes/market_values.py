"""What the market's smiles say that a note's coupons are worth, where each is a European payoff."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.copulas import Copula, Joined
from engine.market.curves import Market
from engine.market.laws import Law, itself
from engine.market.par_rates import par_rates
from engine.market.spreads import JointLaw
from engine.market.swap_rates import Rate
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import decay_integral
from engine.models.spread_rates import SpreadRates
from engine.numerics.arrays import Floats
from engine.trades.notes import CouponRule, Note, QuotedRate, Reference

_BESIDE = 5e-5  # the half width of the call spread that stands for a digital on two rates


class _Fixing(NamedTuple):
    reference: Reference
    quoted: QuotedRate
    weight: float
    rate: Rate
    law: Law  # in the measure of its coupon's payment


def replicable(note: Note) -> list[QuotedRate]:
    """The rates whose smiles value its coupons. None of them, if a coupon depends on how rates move between fixings."""
    rule, quoted = note.rule, [each.quoted for each in note.references if each.quoted]
    if rule.memory or not rule.is_signed or note.target or note.currencies != (note.currency,):
        return []
    geared = [each for each in note.references if not each.bounds]
    is_single = all(np.bincount(each.observations["coupon"]).max() == 1 for each in geared)
    if len(geared) < len(note.references):
        is_european = is_single and len(geared) <= 1 and len(set(quoted)) == 1
    else:
        later = [each.days[each.days > 0] for each in geared]  # today's fixing may be given for one rate alone
        is_european = rule.is_linear or (is_single and all(np.array_equal(each, later[0]) for each in later))
    return quoted if is_european and len(quoted) == len(note.references) else []


def last_bond(rate: Rate, currency: str, market: Market) -> float:
    """Today's value, in base currency, of a unit on the last day of its fixed leg."""
    return float(market.spot[currency] * market.discount[currency](rate.denominator[0].max()))


def market_rates(note: Note, market: Market, model: CrossAssetModel) -> Floats | None:
    """(coupons,) means of their rates, each in the measure of its payment; NaN for one that is set by today."""
    quoted = replicable(note)
    if not quoted or not all(each.of in market.smiles and market.smiles[each.of].cube(each.years) for each in quoted):
        return None
    fixings: list[list[_Fixing]] = [[] for _ in note.coupons]
    for reference, own in zip(note.references, quoted, strict=True):
        days = reference.days.tolist()
        rates = dict(zip(days, par_rates(reference.flows, market, days), strict=True))
        for weight, number, day in reference.observations.tolist() if reference.gearing else ():
            rate, pay = rates[day], int(note.coupons["pay"][number])
            law = market.smiles[own.of].law(rate, own.years, pay, last_bond(rate, note.currency, market))
            fixings[number].append(_Fixing(reference, own, weight * reference.gearing, rate, law))
    found = np.full(len(fixings), np.nan)
    for number in np.flatnonzero(note.set_on > 0).tolist():
        found[number] = _mean_rate(note, number, fixings[number], market, model)
    return found


def _mean_rate(note: Note, number: int, fixings: Sequence[_Fixing], market: Market, model: CrossAssetModel) -> float:
    rule, coupon = note.rule, note.coupons[number]
    geared, level = [each for each in fixings if not each.reference.bounds], float(coupon["level"])
    ranges = [(each, bounds) for each in fixings if (bounds := each.reference.bounds)]
    if not geared or (rule.is_linear and not ranges):
        level += sum(each.weight * each.law.mean(itself) for each in geared)
        inside = coupon["inside"] + sum(each.weight * _chance_within(each.law, *bounds) for each, bounds in ranges)
        return float(rule.rate(np.array(level), np.array(0.0)) * inside)
    if len(geared) == 2:
        joint = _joint_law(geared, int(coupon["pay"]), market, model, note.currency)
        return float(coupon["inside"]) * _on_two_rates(rule, level, joint, np.array([each.weight for each in geared]))
    (own,) = geared
    kinks = [(each - rule.constant - level) / own.weight for each in rule.kinks]

    def payoff(rates: Floats) -> Floats:
        return rule.rate(level + own.weight * rates, 0.0 * rates)

    found, table = float(coupon["inside"]) * own.law.mean(payoff, kinks), own.law.tabulated()
    for each, bounds in ranges:
        rho = _across_days(own.rate.years, each.rate.years, market.smiles[own.quoted.of].reversion)
        found += each.weight * Joined(table, each.law.tabulated(), Copula(rho)).first_within(*bounds).mean(
            payoff, kinks
        )
    return found


def _chance_within(law: Law, low: float, high: float) -> float:
    edges = [each for each in (low, high) if math.isfinite(each)]
    return law.mean(lambda rates: 1.0 * ((low <= rates) & (rates <= high)), edges)


def _across_days(one: float, other: float, reversion: float) -> float:
    """The correlation of a mean-reverting rate with itself, between two times."""
    earlier, later = decay_integral(-2.0 * reversion, np.sort([one, other]))
    return math.sqrt(earlier / later) if later else 0.0


def _joint_law(both: Sequence[_Fixing], pay: int, market: Market, model: CrossAssetModel, currency: str) -> JointLaw:
    """The copula of the spread's quotes. Without them it is the market model's law, about the replicated means."""
    (first, second), (one, other) = both, (each.quoted for each in both)
    if one.of == other.of and (copula := market.smiles[one.of].copula(one.years, other.years, first.rate.years)):
        return Joined(first.law.tabulated(), second.law.tabulated(), copula)
    if lmm := model.market_models.get(currency):
        means = np.array([each.law.mean(itself) for each in both])
        return SpreadRates.of(lmm, [first.rate, second.rate], pay).centred_on(means)
    return Joined(first.law.tabulated(), second.law.tabulated(), Copula(1.0))  # one factor takes only one rate, twice


def _on_two_rates(rule: CouponRule, level: float, joint: JointLaw, gearings: Floats) -> float:
    """clip(x, floor, cap) = x + (floor - x)+ - (x - cap)+, and a digital is the slope of a call."""
    known, up, down = level + rule.constant, gearings.tolist(), (-gearings).tolist()
    if rule.digital is not None:
        step = _BESIDE * np.abs(gearings).max()
        return float(rule.digital * (joint.call(up, -known - step) - joint.call(up, -known + step)) / (2.0 * step))
    floorlet = joint.call(down, known - rule.floor) if math.isfinite(rule.floor) else 0.0
    caplet = joint.call(up, rule.cap - known) if math.isfinite(rule.cap) else 0.0
    return float(known + gearings @ joint.means + floorlet - caplet)


def closing_fees(note: Note, modelled: Floats, gaps: Floats) -> Floats:
    """(coupons, 2) as `Note.fees`, that add `gaps` to the means of the `modelled` rates.

    A coupon with a floor is lowered by scaling it towards that. One below its floor would make a call worth too much.
    """
    rule = note.rule
    floor = rule.floor if rule.digital is None else min(rule.digital, 0.0)
    if any(each.bounds for each in note.references):  # days outside the range earn less than any floor above 0
        floor = min(floor, 0.0)
    if not math.isfinite(floor):
        return np.column_stack([np.ones(len(gaps)), gaps])
    is_scaled = (gaps < 0.0) & (modelled > floor)
    shares = np.divide(gaps, modelled - floor, out=np.zeros(len(gaps)), where=is_scaled)
    return np.column_stack([1.0 + shares, np.where(is_scaled, -shares * floor, gaps)])
