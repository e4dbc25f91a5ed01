"""ORE's <LegData>, and the columns of trades.csv that say the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.numerics.arrays import Floats
from grid.conventions.calendars import MODIFIED_FOLLOWING, UNADJUSTED, calendar
from grid.conventions.indices import Index
from grid.ore import indices, words
from grid.ore.amortisation import amortised
from grid.ore.ledger import Unsupported
from grid.ore.nodes import Node
from grid.ore.schedules import Schedule, read_schedule

Row = dict[str, Any]
Steps = list[tuple[int, float]]


class Reset(NamedTuple):
    currency: str
    amount: float
    fx_index: str


@dataclass(frozen=True)
class Leg:
    pays: bool
    currency: str
    index: Index | None  # None for a fixed leg
    rate: float  # or the spread
    cap: float | None
    floor: float | None
    schedule: Schedule
    notionals: Floats  # of each period
    exchanges: tuple[bool, bool, bool]  # initial, final and amortising
    reset: Reset | None
    columns: Row  # our schedule columns, with those that a default would give

    def steps(self) -> Steps:
        changes = np.flatnonzero(np.diff(self.notionals)) + 1
        return list(
            zip(self.schedule.periods().written_start[changes].tolist(), self.notionals[changes].tolist(), strict=True)
        )

    def follows(self, notional: float, steps: Steps) -> bool:
        """Whether our `notional` and `notional_schedule` give each period the notional that it has in ORE."""
        reached = np.searchsorted([day for day, _ in steps], self.schedule.periods().latest_start, "right")
        return bool((np.array([notional, *(amount for _, amount in steps)])[reached] == self.notionals).all())


def constant(node: Node, group: str, tag: str) -> float | None:
    """The one value of a list that ORE lets vary from period to period."""
    items = node.items(group, tag)
    if items and items[0].attribute("startDate", words.day) is not None:
        raise Unsupported(f"its first <{tag}> has a startDate, which is not supported", items[0].line)
    for item in items:
        item.attribute("startDate", words.day)
    if len(values := {item.value(words.number) for item in items}) > 1:
        raise Unsupported(f"its <{group}> vary over time, which is not supported", items[0].line)
    return values.pop() if values else None


def read_leg(node: Node) -> Leg:
    is_fixed = node.need("LegType", words.keyword("Fixed", "Floating")) == "Fixed"
    currency, day_count = node.need("Currency", words.currency), node.need("DayCounter", words.day_count)
    index = cap = floor = None
    if is_fixed:
        if (rate := constant(node.part("FixedLegData"), "Rates", "Rate")) is None:
            raise Unsupported("its fixed leg has no <Rate>", node.line)
    else:
        coupons = node.part("FloatingLegData")
        index, rate = coupons.need("Index", indices.index), constant(coupons, "Spreads", "Spread") or 0.0
        cap, floor = constant(coupons, "Caps", "Cap"), constant(coupons, "Floors", "Floor")
        if index.currency != currency:
            raise Unsupported(f"a leg in {currency} floats on {index.name}, which is not supported", coupons.line)
    schedule = read_schedule(node.part("ScheduleData"), index.tenor if index and not index.compounds else None)
    if not len(schedule.periods().start):
        raise Unsupported("its schedule starts and ends on the same business day", node.line)
    columns = {name: getattr(schedule, name) for name in ("calendar", "roll", "end_roll", "stub", "end_of_month")} | {
        "payment_calendar": node.get("PaymentCalendar", words.calendar, schedule.calendar),
        "payment_roll": node.get("PaymentConvention", words.roll, UNADJUSTED),
        "payment_lag": node.get("PaymentLag", words.business_days, 0),
    }
    _simplify_payment_roll(schedule, columns)
    if index:
        columns |= {"float_day_count": day_count} | _floating_columns(coupons, index, schedule)
    else:
        columns |= {"fixed_frequency": schedule.frequency, "fixed_day_count": day_count}
    node.blank("PaymentDates", "PaymentSchedule", "Indexings", "LastPeriodDayCounter", "Settlement")
    node.only("NotionalPaymentLag", words.business_days, 0)
    node.only("StrictNotionalDates", words.flag, False)
    amounts = node.part("Notionals")
    notionals, rules = _notionals(amounts, schedule), node.child("Amortizations")
    if rules:
        notionals = amortised(notionals, schedule.periods().start, rules.part("AmortizationData"))
    exchanges, reset = _exchanges(amounts), _reset(amounts, currency)
    pays = node.need("Payer", words.flag)
    return Leg(pays, currency, index, rate, cap, floor, schedule, notionals, exchanges, reset, columns)


def _simplify_payment_roll(schedule: Schedule, columns: Row) -> None:
    """A roll that moves no date needs no column."""
    dates = schedule.dates()
    if calendar(columns["payment_calendar"]).adjust(dates).tolist() == dates:
        columns["payment_roll"] = "following"


def _floating_columns(node: Node, index: Index, schedule: Schedule) -> Row:
    if constant(node, "Gearings", "Gearing") not in (None, 1.0):
        raise Unsupported("a gearing other than 1 is not supported", node.line)
    node.only("IsInArrears", words.flag, index.compounds)
    node.only("RateCutoff", words.business_days, 0)
    for tag in ("IsAveraged", "HasSubPeriods", "IncludeSpread", "NakedOption", "LocalCapFloor"):
        node.only(tag, words.flag, False)
    node.blank("LastRecentPeriod", "LastRecentPeriodCalendar", "FixingSchedule", "ResetSchedule", "HistoricalFixings")
    if not index.compounds:
        node.only("Lookback", words.business_days, 0)
        return {"fixing_days": node.get("FixingDays", words.business_days, index.fixing_days)}
    lookback, delay = node.get("Lookback", words.business_days, 0), node.get("FixingDays", words.business_days, 0)
    if lookback and delay:
        raise Unsupported("an overnight leg with both <Lookback> and <FixingDays> is not supported", node.line)
    shifts = node.get("ObservationShift", words.flag, True) and lookback > 0
    return {"float_frequency": schedule.frequency, "lookback": lookback or delay, "observation_shift": shifts}


def _notionals(node: Node, schedule: Schedule) -> Floats:
    items, starts = node.every("Notional"), schedule.periods().start
    if not items:
        raise Unsupported("a leg without a <Notional> is not supported", node.line)
    days = [item.attribute("startDate", words.day) for item in items]
    amounts, dated = np.array([item.value(words.number) for item in items]), [day for day in days if day is not None]
    if not dated:
        if len(amounts) > len(starts):
            raise Unsupported("it has more notionals than periods", node.line)
        return amounts[np.minimum(np.arange(len(starts)), len(amounts) - 1)]
    if dated != days[1:] or dated != sorted(dated):
        raise Unsupported("each <Notional> but the first must have a startDate, in order, or none may", node.line)
    return amounts[np.searchsorted(dated, starts, "right")]


def _exchanges(node: Node) -> tuple[bool, bool, bool]:
    """Once there is an <Exchanges>, ORE makes the first and the last unless it says otherwise."""
    if not node.every("Exchanges"):
        return False, False, False
    flags = node.child("Exchanges") or Node("Exchanges", node.line, {})
    initial, final = (flags.get(f"Notional{when}Exchange", words.flag, True) for when in ("Initial", "Final"))
    return initial, final, flags.get("NotionalAmortizingExchange", words.flag, False)


def _reset(node: Node, currency: str) -> Reset | None:
    if (reset := node.child("FXReset")) is None:
        return None
    reset.ignore("FixingDays", "FixingCalendar")  # as ORE does: it takes both from the pair's convention
    foreign = reset.need("ForeignCurrency", words.currency)
    return Reset(foreign, reset.need("ForeignAmount", words.positive), read_fx_index(reset, foreign, currency))


def read_fx_index(node: Node, *pair: str) -> str:
    found = node.part("FXIndex")
    name = found.text
    if set(found.value(words.fx_index)) != set(pair):
        raise Unsupported(f"<FXIndex> {name[:80]!r} is not of {' and '.join(pair)}", found.line)
    return name


def shared_columns(legs: Sequence[Leg], conventions: Sequence[Index]) -> Row:
    """The dates and schedule columns of one or two legs, without those that our defaults give."""
    if len({(leg.schedule.start, leg.schedule.end) for leg in legs}) > 1:
        raise Unsupported("its legs start or end on different dates, which is not supported")
    row: Row = {"start": legs[0].schedule.start, "end": legs[0].schedule.end}
    defaults = [_defaults(leg, index) for leg, index in zip(legs, conventions, strict=True)]
    for column in dict.fromkeys(column for leg in legs for column in leg.columns):
        users = [
            (leg.columns[column], usual.get(column))
            for leg, usual in zip(legs, defaults, strict=True)
            if column in leg.columns
        ]
        if any(value != usual for value, usual in users):
            row[column] = users[0][0]
            if users[-1][0] != users[0][0]:
                row[f"{column}2"] = users[-1][0]
    return row


def _defaults(leg: Leg, index: Index) -> Row:
    return {
        "roll": MODIFIED_FOLLOWING,
        "end_roll": leg.schedule.roll,
        "stub": "short_front",
        "end_of_month": False,
        "payment_calendar": leg.schedule.calendar,
        "payment_roll": "following",
        "payment_lag": index.payment_lag,
        "float_day_count": index.day_count,
        "fixing_days": index.fixing_days,
        "lookback": 0,
        "observation_shift": False,
    }


def notional_columns(legs: Sequence[Leg], suffix: str = "") -> Row:
    """One notional and schedule that all of `legs` follow."""
    notional = float(legs[0].notionals[0])
    for steps in (leg.steps() for leg in legs):
        if all(leg.follows(notional, steps) for leg in legs):
            return {f"notional{suffix}": notional} | ({f"notional_schedule{suffix}": steps} if steps else {})
    raise Unsupported("its legs have different notionals, which is not supported")
