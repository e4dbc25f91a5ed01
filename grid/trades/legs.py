"""The parts that trades are made of. Amounts are signed: positive ones are received."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from engine.numerics.arrays import Ints
from engine.trades.cash_flows import CERTAIN
from engine.trades.notes import CouponRule, Target
from engine.trades.options import Option
from grid.conventions.calendars import MODIFIED_FOLLOWING
from grid.conventions.days import Period
from grid.conventions.indices import Index

if TYPE_CHECKING:
    from grid.trades.observations import PriceOf, RateOf


class LegStyle(NamedTuple):
    """What legs have in common when they are turned into flows together."""

    currency: str
    calendar: str
    frequency: Period
    day_count: str
    floats_on: Index | None  # None for a fixed leg
    payment_lag: int = 0
    lookback: int = 0
    observation_shift: bool = False
    stub: str = "short_front"
    end_of_month: bool = False
    exchanges_notional: bool = False
    resets_from: str | None = None  # the currency whose constant notional this leg's follows
    settles_in_advance: bool = False  # as a forward rate agreement does
    role: int = CERTAIN
    roll: str = MODIFIED_FOLLOWING
    end_roll: str | None = None  # None for `roll`
    payment_roll: str = "following"
    payment_calendar: str | None = None  # None for `calendar`
    fixing_days: int | None = None  # None for the index's
    initial_exchange: bool = True  # this and the next matter only if it exchanges its notional
    final_exchange: bool = True
    reset_days: int = 2  # from the fixing of a resetting notional to the start of its period
    reset_calendar: str | None = None  # of those days; None for `calendar`
    reset_at_spot: bool = False  # whether that fixing is a rate for value on the period's start

    @staticmethod
    @cache
    def fixed(index: Index) -> "LegStyle":
        return LegStyle(
            index.currency, index.calendar, index.fixed_frequency, index.fixed_day_count, None, index.payment_lag
        )

    @staticmethod
    @cache
    def floating(index: Index) -> "LegStyle":
        return LegStyle(index.currency, index.calendar, index.frequency, index.day_count, index, index.payment_lag)


class Leg(NamedTuple):
    style: LegStyle
    start: int
    end: int
    notional: float
    rate: float  # the fixed rate, or the spread over the index
    notional_steps: tuple[tuple[int, float], ...] = ()  # (day, notional of the periods that start from then on)
    reset_notional: float = 0.0  # in the currency `resets_from`
    first_start: int = 0  # periods that start before this day are left out
    cuts: tuple[int, ...] = ()  # increasing days from which the rest of a period counts as one that starts then


class Payment(NamedTuple):
    """A single amount. With an `fx_currency` it is in units of that, converted at the fixing of `fx_day`."""

    currency: str
    day: int
    amount: float
    fx_currency: str | None = None
    fx_day: int = 0


class Followed(NamedTuple):
    """A rate that a structured coupon follows."""

    rate: "RateOf | PriceOf"
    when: str  # it fixes
    gearing: float = 1.0
    bounds: tuple[float, float] | None = None  # if the coupon accrues only while the rate is within them


class Structured(NamedTuple):
    """A leg whose coupons follow a rule. It becomes a `Note` once the fixings are known."""

    leg: Leg  # its schedule and notionals
    rule: CouponRule
    follows: Sequence[Followed]
    exercise_days: Ints
    holder: float
    target: Target | None
    first_previous: float  # the rate on which its first coupon builds
    previous: float | None  # that of the last one paid, if it is given
    total: float | None  # of those paid, likewise
    band: tuple[float, float] | None = None  # this and the next as `Note` has them
    enters: bool = False


class PricingPeriod(NamedTuple):
    days: tuple[int, ...]  # whose prices are averaged
    pay: int


class OnAverages(NamedTuple):
    """Payments on a commodity's average prices. It becomes a `CommodityDeal` once the fixings are known."""

    commodity: str
    currency: str
    periods: Sequence[PricingPeriod]
    quantity: float  # of each period
    strike: float
    side: float  # 1 for calls, -1 for puts, else 0


Part = Leg | Payment | Option | Structured | OnAverages
