"""What a job's netting sets and their agreements mean for its dates and its market."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.netting.structure import Structure
from engine.netting.timeline import Timeline
from engine.numerics.arrays import Ints
from grid.conventions.calendars import calendar
from grid.conventions.days import to_day
from grid.conventions.indices import OVERNIGHT
from grid.faults import Findings, some
from grid.inputs.agreements import NO_PERIOD, MarginPeriod
from grid.inputs.netting_sets import NettingSet
from grid.inputs.settings import Settings
from grid.trades.book import Book, Need


@dataclass(frozen=True)
class Netting:
    structure: Structure
    pool_of_trade: Ints
    timeline: Timeline
    period_of_set: Ints

    @staticmethod
    def of(sets: Sequence[NettingSet], set_of_trade: Ints, book: Book, timeline: Timeline) -> "Netting":
        structure, pools = Structure.of(set_of_trade, np.array([each.nets for each in sets]), book.break_days)
        numbers = {period: number for number, period in enumerate(_periods(sets))}
        periods = [numbers[each.agreement.period] if each.agreement else 0 for each in sets]
        return Netting(structure, pools, timeline, np.array(periods))


def build_timeline(
    sets: Sequence[NettingSet], settings: Settings, date_days: Ints, others: Ints, findings: Findings
) -> Timeline:
    """Business days are those of the base currency's overnight index, or weekdays if it has none."""
    if usual := [each.name for each in sets if each.agreement and each.agreement.has_usual_period]:
        findings.warn(f"No margin_period is given, and so 10BD is taken, for netting set {some(usual)}.")
    overnight = (i for i in settings.indices().values() if (i.currency, i.tenor) == (settings.base_currency, OVERNIGHT))
    holidays, as_of = next((index.calendar for index in overnight), "weekends"), to_day(settings.as_of)
    return Timeline.of(date_days, [partial(_began, each, holidays, as_of) for each in _periods(sets)[1:]], others)


def check_collateral_is_cash(sets: Sequence[NettingSet], file: str, settings: Settings, findings: Findings) -> None:
    for each in sets:
        if each.agreement and each.agreement.currency in settings.equity:
            cause = f"collateral_currency {each.agreement.currency} is an equity of this job, not a currency"
            findings.fault(file, each.row, cause, "name a currency, since collateral is cash")


def collateral_needs(
    sets: Sequence[NettingSet], file: str, book: Book, base: str
) -> tuple[list[tuple[str, Need]], list[tuple[str, Need]]]:
    """Of currencies, and of indices. A set without a future flow needs neither."""
    maturities: dict[str, int] = {}
    if any(each.agreement and each.agreement.currency for each in sets):
        for name, day in zip(book.netting_sets, book.last_payments.tolist(), strict=True):
            maturities[name] = max(maturities.get(name, 0), day)
    currencies, indices = [], []
    for each in sets:
        if each.agreement and (day := maturities.get(each.name)):
            need = Need(0, 0, day, (file, each.row, f"the collateral of netting set {each.name!r}"))
            currencies += [(name, need) for name in [each.agreement.currency] if name and name != base]
            indices += [(name, need) for name in [each.agreement.index] if name]
    return currencies, indices


def _periods(sets: Sequence[NettingSet]) -> list[MarginPeriod]:
    return sorted({NO_PERIOD, *(each.agreement.period for each in sets if each.agreement)})


def _began(period: MarginPeriod, holidays: str, as_of: int, days: Ints) -> Ints:
    if not period.in_business_days:
        return days - period.days
    return calendar(holidays).earlier(as_of + days, period.days) - as_of
