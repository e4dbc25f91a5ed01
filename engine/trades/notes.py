"""A structured leg, resolved to days from today. Its parts compose: a rule for the coupon, and what can end it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import CashFlows

# `level` and `inside` hold what past fixings have added. A period whose `start` is on or after the day from which the
# note has ended is not paid; a target that a coupon reaches ends it from that coupon's `stop`.
COUPON = np.dtype(
    [(name, "f8") for name in ("notional", "accrual", "level", "inside")]
    + [(name, "i8") for name in ("start", "stop", "pay")]
)
# It adds `weight` times a rate to its coupon's level; or, of a range, `weight` to `inside` if the rate is within it.
OBSERVATION = np.dtype([("weight", "f8"), ("coupon", "i8"), ("day", "i8")])


class CouponRule(NamedTuple):
    constant: float = 0.0
    floor: float = -math.inf
    cap: float = math.inf
    memory: float = 0.0  # the weight of the coupon before
    is_absolute: bool = False
    digital: float | None = None  # what it pays instead, where the sum is above 0
    is_span: bool = (
        False  # `level` is then the highest of a period's fixings, `inside` the lowest, and it takes their gap
    )

    @property
    def kinks(self) -> list[float]:
        """The sums at which the rate bends or jumps."""
        return [0.0] if self.digital is not None else [each for each in (self.floor, self.cap) if math.isfinite(each)]

    @property
    def is_signed(self) -> bool:
        """Whether its sum is linear in the fixings."""
        return not self.is_absolute and not self.is_span

    @property
    def is_linear(self) -> bool:
        return not self.kinks and self.is_signed

    def sum(self, level: Floats, previous: Floats) -> Floats:
        return (np.abs(level) if self.is_absolute else level) + self.constant + self.memory * previous

    def rate(self, level: Floats, previous: Floats) -> Floats:
        total = self.sum(level, previous)
        return np.clip(total, self.floor, self.cap) if self.digital is None else self.digital * (total > 0.0)


class Target(NamedTuple):
    total: float  # of the coupons, as a share of the notional
    is_capped: bool  # whether the coupon that reaches it is cut to what is left


class QuotedRate(NamedTuple):
    """A rate on which options are quoted."""

    of: str  # its index
    years: float  # of the swap; 0 for the index's own term rate


@dataclass(frozen=True, eq=False)
class Reference:
    """A rate on each of `days`: the value of trade 2 i among `flows` over that of trade 2 i + 1."""

    currencies: tuple[str, str]  # of the two
    days: Ints  # increasing
    flows: CashFlows
    observations: NDArray[Any]  # of OBSERVATION, in order of day
    gearing: float = 1.0
    bounds: tuple[float, float] | None = None  # if it is that of a range
    quoted: QuotedRate | None = None  # if it is one
    is_factor: bool = False  # whether it multiplies the coupon

    @property
    def scales(self) -> bool:
        """Whether it adds to a coupon's `inside`, rather than to its level."""
        return self.is_factor or self.bounds is not None


@dataclass(frozen=True, eq=False)
class Note:
    """The coupons that are not yet paid. Its trade's underlying flows are a funding leg, which ends with it."""

    currency: str
    rule: CouponRule
    coupons: NDArray[Any]  # of COUPON
    references: Sequence[Reference]
    exercise_days: Ints  # on which it can be ended, if any
    holder: float  # of that right: 1 for us, else -1
    target: Target | None
    previous: float = 0.0  # the rate of the coupon before
    total: float = 0.0  # of those paid
    fees: Floats | None = None  # (coupons, 2) a factor on each rate and an amount added, to meet the market
    band: tuple[float, float] | None = None  # each call multiplies the notional by one of these, rather than by 0 or 1
    enters: bool = False  # whether the periods that a call would cancel are the only ones paid

    is_european = False

    @property
    def canceller(self) -> float:
        """What is entered is the whole less the cancellable, which its holder therefore wants to be worth least."""
        return -self.holder if self.enters else self.holder

    @property
    def end(self) -> int:
        return int(self.coupons["pay"][-1])

    @property
    def currencies(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.currency, *(name for each in self.references for name in each.currencies)]))

    @cached_property
    def set_on(self) -> Ints:
        """(coupons,) the day on which each is known, with all before it."""
        days = np.zeros(len(self.coupons), np.int64)
        for each in self.references:
            np.maximum.at(days, each.observations["coupon"], each.observations["day"])
        return np.maximum.accumulate(days)

    @cached_property
    def event_days(self) -> Ints:
        """Those on which anything fixes or is decided."""
        return np.unique(np.concatenate([self.set_on, self.exercise_days, *(each.days for each in self.references)]))

    def decided_on(self, starts: Ints) -> Ints:
        """The last day on which a period with each of these starts can be cancelled, or 0."""
        days, ends = (self.set_on, self.coupons["stop"]) if self.target else (self.exercise_days, self.exercise_days)
        return np.append(0, days)[np.searchsorted(ends, starts, side="right")]

    def settled(self, number: int, level: Floats, inside: Floats, previous: Floats, total: Floats) -> Floats:
        """A coupon's rate, from the rate before it and the total so far."""
        rate = (
            self.rule.rate(level - inside, previous) if self.rule.is_span else self.rule.rate(level, previous) * inside
        )
        if self.target and self.target.is_capped and (accrual := self.coupons["accrual"][number]):
            return np.minimum(rate, (self.target.total - total) / accrual)
        return rate

    def has_reached(self, total: Floats) -> Any:
        return total >= self.target.total - 1e-12 if self.target else np.zeros(np.shape(total), np.bool_)
