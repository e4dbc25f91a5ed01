"""What one day does to a note under Hull-White, as a function of the rate's level and of what the note carries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.backward.contracts import bond_growth
from engine.backward.problem import smoothed_positive_part, smoothed_step
from engine.market.par_rates import par_rates
from engine.models.factor import STILL
from engine.notes.grids import Carried, Kind
from engine.notes.problem import NoteProblem
from engine.notes.readings import on_day
from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import NONE


class Edges(NamedTuple):
    """How a kink and a jump are taken."""

    positive_part: Callable[[Floats], Floats]
    step: Callable[[Floats], Floats]


SHARP = Edges(lambda x: np.maximum(x, 0.0), lambda x: 1.0 * (x > 0.0))
AVERAGED = Edges(smoothed_positive_part, smoothed_step)  # over each cell of the last axis


@dataclass
class Slate:
    """A note's state, as numbers or arrays. `alive` is the chance that no coupon of the day has reached the target."""

    levels: dict[int, Any]  # by coupon, where they are not the note's own
    inside: dict[int, Any]
    previous: Any
    total: Any
    alive: dict[int, Floats]  # by the start from which periods then lapse

    def holding(self, own: Carried | None, value: Any) -> "Slate":
        slate = replace(self, levels=dict(self.levels), inside=dict(self.inside), alive={})
        if own and own.kind is Kind.TOTAL:
            slate.total = value
        elif own:
            (slate.inside if own.kind is Kind.INSIDE else slate.levels)[own.coupon] = value
            slate.previous = value if own.kind is Kind.PREVIOUS else slate.previous
        return slate

    def read(self, own: Carried) -> Any:
        if own.kind in (Kind.PREVIOUS, Kind.TOTAL):
            return self.previous if own.kind is Kind.PREVIOUS else self.total
        return (self.levels if own.kind is Kind.LEVEL else self.inside)[own.coupon]

    def survival(self, start: float) -> Any:
        chances = [each for stop, each in self.alive.items() if stop <= start]
        return np.min(chances, axis=0) if chances else 1.0


class Events:
    def __init__(self, problem: NoteProblem) -> None:
        self._note, self._flows, days = problem.note, problem.flows, np.union1d(0, problem.note.event_days)
        self.factor = problem.model.rates[problem.note.currency].factor or STILL
        self._moments = dict(zip(days.tolist(), self.factor.covariance(days)[:, 0], strict=True))
        self._rates = [
            {rate.expiry: rate for rate in par_rates(each.flows, problem.market, each.days.tolist())}
            for each in self._note.references
        ]
        self.today = Slate({}, {}, self._note.previous, self._note.total, {})
        self.observe(0, self.today, np.zeros(1), SHARP)

    def observe(self, day: int, slate: Slate, u: Floats, edges: Edges) -> None:
        """In place: the day's fixings at (n,) levels u, and the coupons that they set."""
        note = self._note
        for reference, rates in zip(note.references, self._rates, strict=True):
            if len(own := reference.observations[on_day(reference.observations["day"], day)]):
                above, below = (values @ self._bonds(day, days, u) for days, values in rates[day].bonds)
                rate, bounds, name = above / below, reference.bounds, "inside" if reference.scales else "level"
                term = _within(rate, *bounds, edges) if bounds else reference.gearing * rate
                sums = slate.inside if reference.scales else slate.levels
                for weight, coupon, _ in own.tolist():
                    sums[coupon] = sums.get(coupon, note.coupons[name][coupon]) + weight * term
        for number in range(len(note.coupons))[on_day(note.set_on, day)]:
            self._set(slate, number, 0.0 * u, edges)

    def newly_sure(self, day: int, slate: Slate, u: Floats) -> tuple[Ints, list[Floats]]:
        """The claims that become sure, and their values. One that has fixed since today is taken as fixing now."""
        flows, own = self._flows, np.flatnonzero(self._flows.sure == day)
        pay, start, end = (self._bonds(day, getattr(flows.claims, name)[own], u) for name in ("pay", "start", "end"))
        growth = np.where(flows.claims.end_seen[own, None] > 0, start / end, 1.0)
        return own, [
            value * slate.survival(flows.start[i]) * (1.0 if flows.coupon[i] == NONE else slate.levels[flows.coupon[i]])
            for i, value in zip(own, flows.values[own, None] * pay * growth, strict=True)
        ]

    def _bonds(self, day: int, maturities: Ints, u: Floats) -> Floats:
        return bond_growth(self.factor, day, maturities, u, self._moments[day])

    def _set(self, slate: Slate, number: int, zero: Floats, edges: Edges) -> None:
        """As `Note.settled`, with its kinks and jumps taken as `edges`."""
        note, rule, coupon, positive = self._note, self._note.rule, self._note.coupons[number], edges.positive_part
        level, inside = slate.levels.get(number, coupon["level"]) + zero, slate.inside.get(number, coupon["inside"])
        level = level + 2.0 * positive(-level) if rule.is_absolute else level
        rate = total = level + rule.constant + rule.memory * slate.previous
        if rule.digital is not None:
            rate = rule.digital * edges.step(total)
        else:
            rate = rate + positive(rule.floor - total) if np.isfinite(rule.floor) else rate
            rate = rate - positive(total - rule.cap) if np.isfinite(rule.cap) else rate
        rate = rate * inside
        if note.target:
            # Between a floor of 0 and no cap the sum reaches the target where the rate does, and it has no kink.
            left, earned = (
                note.target.total - slate.total,
                (rate if edges is SHARP else total * inside) * coupon["accrual"],
            )
            slate.alive[coupon["stop"]] = edges.step(left - earned - 1e-12)
            if note.target.is_capped and coupon["accrual"]:
                rate = rate - positive(earned - left) / coupon["accrual"]
            slate.total = np.minimum(slate.total + rate * coupon["accrual"], note.target.total)
        slate.previous = rate
        slate.levels[number] = rate if note.fees is None else note.fees[number, 0] * rate + note.fees[number, 1]


def _within(rates: Floats, low: float, high: float, edges: Edges) -> Any:
    above = edges.step(rates - high) if np.isfinite(high) else 0.0
    return 1.0 - above - (edges.step(low - rates) if np.isfinite(low) else 0.0)
