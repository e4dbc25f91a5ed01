"""A job's trades as arrays, and what they need of the market."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.netting.structure import NO_BREAK
from engine.numerics.arrays import Bools, Floats, Ints
from engine.trades.cash_flows import CERTAIN, CashFlows, by_currency
from engine.trades.commodities import CommodityDeal
from engine.trades.notes import Note
from engine.trades.options import Option, Swaption
from grid.conventions.days import to_date
from grid.faults import Findings, Refusal, some
from grid.inputs.fixings import Fixings
from grid.inputs.trades import Trade
from grid.trades.alignment import check_exercise_days, check_notional_steps
from grid.trades.commodities import deal_of
from grid.trades.legs import Leg, OnAverages, Part, Payment, Structured
from grid.trades.resolve import resolve
from grid.trades.structured import note_of

_FLOWS_AT_ONCE = 2**18  # few enough for the cache


@dataclass(frozen=True)
class Need:
    """A currency, an index or a commodity that flows depend on."""

    trade: int  # the first, in the file, that needs it
    trades: int  # how many do
    last_day: int
    cited: tuple[str, int | None, str] | None = None  # the file, row and subject, where no trade needs it


@dataclass(frozen=True)
class Book:
    """Columns have an entry for each trade, in order of id; days are counted from as_of."""

    file: str
    ids: list[str]
    types: list[str]
    netting_sets: list[str]
    rows: Ints
    notionals: Floats
    notional_currencies: list[str]
    reference_npvs: Floats
    last_payments: Ints  # 0 for a trade that has ended; the break date, if that comes first
    break_days: Ints  # NO_BREAK unless it comes before the last payment
    flows: CashFlows
    options: list[tuple[int, Option]]  # with their trades, in order of those
    currencies: dict[str, Need]
    indices: dict[str, Need]
    carried: list[tuple[str, ...]]  # the cells that go through to the results
    deals: dict[int, CommodityDeal]  # by trade, in order
    commodities: dict[str, Need]  # until the last fixing

    @property
    def horizon(self) -> int:
        """The last day on which a flow depends."""
        return max((need.last_day for need in self.currencies.values()), default=0)

    def needing(
        self,
        currencies: Iterable[tuple[str, Need]],
        indices: Iterable[tuple[str, Need]],
        commodities: Iterable[tuple[str, Need]] = (),
    ) -> "Book":
        """With further needs, which are not its trades'."""
        return replace(
            self,
            currencies=_merged(self.currencies, currencies),
            indices=_merged(self.indices, indices),
            commodities=_merged(self.commodities, commodities),
        )

    def fault(self, findings: Findings, need: Need, what: str, fix: str) -> None:
        if need.cited:
            findings.fault(*need.cited[:2], f"{need.cited[2]} needs {what}", fix)
            return
        others = f" (as do {need.trades - 1:,} more)" if need.trades > 1 else ""
        findings.fault(
            self.file, int(self.rows[need.trade]), f"trade {self.ids[need.trade]!r} needs {what}{others}", fix
        )


def _merged(needs: dict[str, Need], further: Iterable[tuple[str, Need]]) -> dict[str, Need]:
    merged = dict(needs)
    for name, need in further:
        own = merged.get(name, need)
        merged[name] = replace(own, trades=max(own.trades, need.trades), last_day=max(own.last_day, need.last_day))
    return dict(sorted(merged.items()))


def build_book(file: str, trades: Sequence[Trade], as_of: int, fixings: Fixings | None, findings: Findings) -> Book:
    """`fixings` is None if they could not be read, and then none is reported missing."""
    flows, missing, empty, steps = resolve((trade.parts for trade in trades), as_of, fixings or Fixings({}))
    for trade in (trades[number] for number in empty):
        cause = f"trade {trade.trade_id!r} starts and ends on the same business day"
        findings.fault(file, trade.row, cause, "correct the dates")
    for number, name, day in missing if fixings else ():
        cause = f"trade {trades[number].trade_id!r} needs the {name} fixing of {to_date(day)}"
        findings.fault(file, trades[number].row, cause, "add it to the fixings, with any others since")
    table, rows = flows.table, np.array([trade.row for trade in trades], np.int64)
    last_payments = np.zeros(len(trades), np.int32)
    np.maximum.at(last_payments, table["trade"], table["pay"])
    options = [
        (number, part) for number, trade in enumerate(trades) for part in trade.parts if isinstance(part, Option)
    ]
    if fixings:
        notes = _notes(file, trades, table, last_payments, as_of, fixings, findings)
        options = sorted([*options, *notes], key=lambda each: each[0])
    swaptions = [(number, each) for number, each in options if isinstance(each, Swaption) and number not in empty]
    check_notional_steps(file, trades, steps, findings)
    check_exercise_days(file, trades, swaptions, flows, as_of, findings)
    for number, swaption in swaptions:
        if not swaption.physical:
            last_payments[number] = swaption.end
    break_days = np.array(
        [NO_BREAK if trade.break_day is None else trade.break_day - as_of for trade in trades], np.int64
    )
    break_days[break_days >= last_payments] = NO_BREAK
    return Book(
        file,
        [trade.trade_id for trade in trades],
        [trade.type for trade in trades],
        [trade.netting_set for trade in trades],
        rows,
        np.array([trade.notional for trade in trades]),
        [_currency_of(trade.parts[0]) for trade in trades],
        np.array([trade.reference_npv for trade in trades]),
        np.minimum(last_payments, break_days),
        break_days,
        flows,
        options,
        *_needs(flows, rows),
        [trade.carried for trade in trades],
        *_deals(file, trades, as_of, fixings, findings),
    )


def _needs(flows: CashFlows, rows: Ints) -> tuple[dict[str, Need], dict[str, Need]]:
    """Of the currencies, and of the indices."""
    holders, last_days = (
        defaultdict[tuple[int, str], Bools](lambda: np.zeros(len(rows), np.bool_)),
        Counter[tuple[int, str]](),
    )
    for first in range(0, len(flows.table), _FLOWS_AT_ONCE):
        table = flows.table[first : first + _FLOWS_AT_ONCE]
        trade, last_day = table["trade"].copy(), np.maximum(table["pay"], np.maximum(table["start"], table["end"]))
        users = [
            ((0, name), own)
            for column in ("currency", "fx_currency")
            for name, own in by_currency(table[column].copy())
        ]
        numbers = table["rate"].copy()
        users += [((1, rate.index), np.flatnonzero(numbers == number)) for number, rate in enumerate(flows.rates)]
        for key, own in users:
            if len(own):
                holders[key][trade[own]], last_days[key] = True, max(last_days[key], int(last_day[own].max()))
    needs: tuple[dict[str, Need], dict[str, Need]] = {}, {}
    for kind, name in sorted(holders):
        own = np.flatnonzero(holders[kind, name])
        needs[kind][name] = Need(int(own[rows[own].argmin()]), len(own), last_days[kind, name])
    return needs


def _notes(
    file: str, trades: Sequence[Trade], table: NDArray[Any], ends: Ints, as_of: int, past: Fixings, findings: Findings
) -> Iterator[tuple[int, Option]]:
    """It also corrects their trades' `ends`, and makes certain the funding flows that outlast a note."""
    for number, trade in enumerate(trades):
        if isinstance(part := trade.parts[-1], Note):
            ends[number] = part.end
        elif isinstance(part, Structured):
            try:
                note, ended = note_of(part, as_of, past)
            except Refusal as refusal:
                findings.fault(file, trade.row, f"trade {trade.trade_id!r} {refusal.cause}", refusal.fix)
                continue
            own = table[slice(*np.searchsorted(table["trade"], [number, number + 1]))]
            is_due = ((own["amount"] != 0.0) | (own["notional"] != 0.0)) & (own["period_start"] < ended)
            ends[number] = own["pay"][is_due].max(initial=note.end if note else 0)
            if note:
                yield number, note
            else:
                own["role"][is_due] = CERTAIN


def _deals(
    file: str, trades: Sequence[Trade], as_of: int, past: Fixings | None, findings: Findings
) -> tuple[dict[int, CommodityDeal], dict[str, Need]]:
    deals, holders = {}, dict[str, list[int]]()
    for number, trade in enumerate(trades):
        if isinstance(part := trade.parts[-1], OnAverages):
            deal, missing = deal_of(part, as_of, past or Fixings({}), as_of)
            if missing and past:
                cause = (
                    f"trade {trade.trade_id!r} needs the {part.commodity} fixing of {some(map(to_date, missing), 4)}"
                )
                findings.fault(file, trade.row, cause, "add it to the fixings, or name a calendar that has the holiday")
            if deal:
                deals[number] = deal
                holders.setdefault(part.commodity, []).append(number)
    return deals, {
        name: Need(min(own, key=lambda n: trades[n].row), len(own), max(deals[n].last_fixing for n in own))
        for name, own in sorted(holders.items())
    }


def _currency_of(part: Part) -> str:
    if isinstance(part, Leg):
        return part.style.currency
    assert isinstance(part, Payment)
    return part.fx_currency or part.currency
