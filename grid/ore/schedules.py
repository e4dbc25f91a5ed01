"""ORE's schedules as our schedule columns. Any but the plainest is checked, date by date, against QuantLib's."""

import functools
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from grid.conventions.calendars import MODIFIED_FOLLOWING, UNADJUSTED, calendar, quantlib_calendar
from grid.conventions.days import Period, to_date
from grid.conventions.schedules import ONCE, Periods, periods
from grid.ore import words
from grid.ore.ledger import Unsupported
from grid.ore.nodes import Node

_MOST_PERIODS = 5_000
_STUBS = ("short_back", "short_front", "long_back", "long_front")
_ROLLS = {
    MODIFIED_FOLLOWING: ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    UNADJUSTED: ql.Unadjusted,
}
_rule = words.keyword("Forward", "Backward", "Zero")


class Schedule(NamedTuple):
    start: int
    end: int
    frequency: Period
    calendar: str
    stub: str
    end_of_month: bool
    roll: str
    end_roll: str

    def periods(self) -> Periods:
        return _periods(self)

    def dates(self) -> list[int]:
        found = self.periods()
        return [*found.start[:1].tolist(), *found.end.tolist()]


@functools.lru_cache(maxsize=256)
def _periods(schedule: Schedule) -> Periods:
    start, end, frequency, holidays, *rules = schedule
    return periods(np.array([start]), np.array([end]), frequency, calendar(holidays), *rules)  # type: ignore[arg-type]


def read_schedule(node: Node, tenor: Period | None) -> Schedule:
    """`tenor` is that of a term index, at which its legs must pay."""
    rules, listed = node.child("Rules"), node.child("Dates")
    if rules and not listed:
        plain, dates = _from_rules(rules)
    elif listed and not rules:
        plain, dates = _from_dates(listed)
    else:
        raise Unsupported("a schedule must have either <Rules> or <Dates>", node.line)
    if dates is None and tenor in (None, plain.frequency):
        return plain
    dates = dates or plain.dates()
    steps = [tenor] if tenor else [plain.frequency, *(Period(months) for months in (12, 6, 3, 1))]
    for candidate in _variants(plain, steps):
        if candidate.dates() == dates:
            return candidate
    if tenor and tenor != plain.frequency:
        raise Unsupported(f"its floating leg does not pay at its index's tenor, {words.written(tenor)}", node.line)
    raise Unsupported("its dates are not those of a regular schedule with one stub", node.line)


def _variants(plain: Schedule, steps: Sequence[Period]) -> Iterator[Schedule]:
    for step, end_of_month, stub in product(steps, (plain.end_of_month, not plain.end_of_month), (plain.stub, *_STUBS)):
        yield plain._replace(frequency=step, stub=stub, end_of_month=end_of_month)


def _frequency(node: Node) -> Period:
    tenor = node.get("Tenor", lambda text: Period() if text == "1T" else words.period(text), Period())
    if tenor.days % 7:
        raise Unsupported("a schedule in business days is not supported", node.line)
    return tenor if any(tenor) else ONCE


def _check_span(start: int, end: int, step: Period, line: int) -> None:
    if end <= start:
        raise Unsupported("its schedule does not end after it starts", line)
    if end - start > _MOST_PERIODS * (30 * step.months + step.days):
        raise Unsupported(f"its schedule has more than {_MOST_PERIODS:,} periods", line)


def _from_rules(node: Node) -> tuple[Schedule, list[int] | None]:
    """The schedule as written, and ORE's dates if they could be other than ours."""
    start, end = node.need("StartDate", words.day), node.need("EndDate", words.day)
    node.part("Tenor")
    step, rule = _frequency(node), node.get("Rule", _rule, "Forward")
    step = ONCE if rule == "Zero" else step
    _check_span(start, end, step, node.line)
    holidays, roll = (
        node.get("Calendar", words.calendar, "none"),
        node.get("Convention", words.roll, MODIFIED_FOLLOWING),
    )
    end_roll, end_of_month = node.get("TermConvention", words.roll, roll), node.get("EndOfMonth", words.flag, False)
    first, last = node.get("FirstDate", words.day, None), node.get("LastDate", words.day, None)
    node.blank("EndOfMonthConvention")
    for tag in ("RemoveFirstDate", "RemoveLastDate", "AdjustEndDateToPreviousMonthEnd"):
        node.only(tag, words.flag, False)
    stub = "short_front" if rule == "Backward" else "short_back"
    plain = Schedule(start, end, step, holidays, stub, end_of_month, roll, end_roll)
    if not (end_of_month or first or last or end_roll != roll):
        return plain, None
    generation = ql.DateGeneration.Zero if step == ONCE else getattr(ql.DateGeneration, rule)
    tenor = ql.Period(step.months, ql.Months) if step.months else ql.Period(step.days // 7, ql.Weeks)
    terms = tenor, quantlib_calendar(holidays), _ROLLS[roll], _ROLLS[end_roll], generation, end_of_month
    try:
        theirs = ql.Schedule(_date(start), _date(end), *terms, _date(first), _date(last))
    except RuntimeError as error:
        raise Unsupported(f"its schedule is not valid: {error}", node.line) from None
    return plain, list(dict.fromkeys(words.day(each.ISO()) for each in theirs))


def _date(day: int | None) -> ql.Date:
    return ql.Date() if day is None else ql.DateParser.parseISO(str(to_date(day)))


def _from_dates(node: Node) -> tuple[Schedule, list[int]]:
    days = [each.value(words.day) for each in node.items("Dates", "Date")]
    holidays, roll = node.get("Calendar", words.calendar, "none"), node.get("Convention", words.roll, UNADJUSTED)
    step, end_of_month = _frequency(node), node.get("EndOfMonth", words.flag, False)
    if len(days) < 2:
        raise Unsupported("its schedule has fewer than two dates", node.line)
    _check_span(days[0], days[-1], step, node.line)
    dates = calendar(holidays).adjust(days, roll).tolist()
    if roll == UNADJUSTED and dates == calendar(holidays).adjust(days).tolist():
        roll = MODIFIED_FOLLOWING  # the dates may be those of a rule, adjusted already
    return Schedule(days[0], days[-1], step, holidays, "short_back", end_of_month, roll, roll), dates
