"""ORE's portfolio as the rows of trades.csv, and what they need of the market."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from grid.conventions.days import Period
from grid.conventions.indices import Index
from grid.conventions.schedules import ONCE
from grid.faults import Refusal
from grid.ore import fx_trades, rate_trades, words
from grid.ore.ledger import Ledger, Place, Unsupported
from grid.ore.legs import Row
from grid.ore.nodes import Node
from grid.ore.options import Context, Rows
from grid.trades.legs import Leg, Part, Payment
from grid.trades.trade_type import INDEX_COLUMNS
from grid.trades.types import TRADE_TYPES

READERS: dict[str, Callable[[Node, Context], Rows]] = {
    "Swap": rate_trades.swap,
    "CrossCurrencySwap": rate_trades.swap,
    "ForwardRateAgreement": rate_trades.forward_rate_agreement,
    "CapFloor": rate_trades.cap_floor,
    "Swaption": rate_trades.swaption,
    "CallableSwap": rate_trades.callable_swap,
    "FxForward": fx_trades.forward,
    "FxSwap": fx_trades.swap,
    "FxOption": fx_trades.option,
    "FxBarrierOption": fx_trades.barrier_option,
    "FxDoubleBarrierOption": fx_trades.barrier_option,
    "FxDigitalOption": fx_trades.digital_option,
    "FxDigitalBarrierOption": fx_trades.digital_option,
    "FxTouchOption": fx_trades.touch_option,
    "FxDoubleTouchOption": fx_trades.touch_option,
}
_DAY_COLUMNS = ("start", "end", "fixing_date", "fixing_value_date", "exercised_on")


class Owner(NamedTuple):
    counterparty: str
    place: Place  # of the set's first trade
    stands_alone: bool  # whether the set was made for a trade that has none


@dataclass
class Portfolio:
    context: Context
    ledger: Ledger
    rows: dict[str, dict[str, str]] = field(default_factory=dict)  # by id
    trades: int = 0  # of ORE's, which may each have several rows
    owners: dict[str, Owner] = field(default_factory=dict)  # by netting set
    currencies: set[str] = field(default_factory=set)
    floats_until: dict[Index, int] = field(default_factory=dict)
    named_indices: set[Index] = field(default_factory=set)
    _seen: dict[str, Place] = field(default_factory=dict)

    def read(self, entries: Iterable[Node], file: str) -> None:
        for node in entries:
            place, trade_id = Place(file, node.line), node.attributes.pop("id", "").strip()
            if node.tag != "Trade" or not trade_id:
                place.refuse(f"<{node.tag[:80]}> is not a <Trade> with an id", "give it one, or remove it")
            netting_set = ""
            try:
                netting_set, owner = _envelope(envelope := node.part("Envelope"), trade_id, place)
                if fields := envelope.child("AdditionalFields"):
                    fields.blank("discount_curve", "security_spread")  # the two that ORE values by
                    fields.pass_over()
                if (first := self._seen.setdefault(trade_id, place)) is not place:
                    raise Unsupported(f"its id is taken by the trade in {first.file}, row {first.line}")
                self._add(node, trade_id, netting_set, owner)
            except Unsupported as problem:
                self.ledger.unsupported(
                    "trade", trade_id, Place(file, problem.line or node.line), problem.reason, netting_set
                )

    def _add(self, node: Node, trade_id: str, netting_set: str, owner: Owner) -> None:
        if (kind := node.need("TradeType", str)) not in READERS:
            raise Unsupported(f"trade type {kind[:80]!r} is not supported")
        context = replace(self.context, fx_indices=set(), notes=[])
        terms = node.child(f"{kind}Data") or node.part("SwapData" if kind == "CrossCurrencySwap" else f"{kind}Data")
        rows = {f"{trade_id}/{part}" if part else trade_id: row for part, row in READERS[kind](terms, context).items()}
        node.blank("TradeActions")
        node.check_all_read()
        if taken := self.rows.keys() & rows.keys():
            raise Unsupported(f"the id {min(taken)!r} is taken by a part of another trade")
        first = self.owners.get(netting_set, owner)
        if (first.counterparty, first.stands_alone) != (owner.counterparty, owner.stands_alone):
            raise Unsupported(
                f"its netting set is that of {first.counterparty!r} in {first.place.file}, row {first.place.line}"
            )
        named = {row[column] for row in rows.values() for column in INDEX_COLUMNS if column in row}
        if redefined := {index.name for index in named} & context.conventions.own_indices:
            raise Unsupported(f"the conventions redefine its index {min(redefined)}")
        written = {
            name: {column: _cell(column, value) for column, value in row.items() if value is not None}
            for name, row in rows.items()
        }
        parts = [part for name, row in rows.items() for part in _parts(row, written[name], context.as_of)]
        self.rows |= {name: {"netting_set": netting_set, **cells} for name, cells in written.items()}
        self.trades += 1
        self.owners.setdefault(netting_set, owner)
        self.named_indices |= named
        self.context.fx_indices |= context.fx_indices
        self.ledger.notes |= dict.fromkeys(context.notes)
        if any(isinstance(part, Leg) and part.style.observation_shift for part in parts):
            self.ledger.note(
                "With an observation shift we pay the compounded rate for the coupon's days, and ORE 1.8.17 for those "
                "observed. A coupon may differ by a few days' interest."
            )
        self._add_needs(parts)

    def _add_needs(self, parts: Iterable[Part]) -> None:
        as_of = self.context.as_of
        for part in parts:
            if isinstance(part, Payment) and part.day > as_of:
                self.currencies.update(filter(None, (part.currency, part.fx_currency)))
            elif isinstance(part, Leg) and part.end + 7 + 2 * part.style.payment_lag > as_of:  # it may be paid late
                self.currencies.add(part.style.currency)
                if index := part.style.floats_on:
                    self.floats_until[index] = max(part.end, self.floats_until.get(index, 0))


def _envelope(node: Node, trade_id: str, place: Place) -> tuple[str, Owner]:
    node.ignore("PortfolioIds")
    details = node.child("NettingSetDetails")
    name = details.need("NettingSetId", str) if details else node.get("NettingSetId", str, "")
    return name or f"trade {trade_id}", Owner(node.need("CounterParty", str), place, not name)


def _cell(column: str, value: Any) -> str:
    if isinstance(value, Index):
        return value.name
    if isinstance(value, Period) or column in _DAY_COLUMNS:
        return sys.intern("once" if value == ONCE else words.written(value))
    if isinstance(value, list):
        return " ".join(
            f"{words.written(item[0])}:{_cell('', item[1])}" if isinstance(item, tuple) else words.written(item)
            for item in value
        )
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def _parts(row: Row, cells: dict[str, str], as_of: int) -> list[Part]:
    """What the job will make of the cells, so that a trade that it would refuse is listed here."""
    kind = TRADE_TYPES[row["type"]]
    parsers = {"notional": words.positive, **kind.required, **kind.optional}
    terms = {"as_of": as_of, "position": kind.positions[row["position"]]}
    subject = ""
    try:
        for column, cell in cells.items():
            if column not in ("type", "position"):
                subject = f"{column} {cell[:80]} "
                terms[column] = row[column] if column in INDEX_COLUMNS else parsers[column](cell)
        subject = ""
        return kind.parts(terms)
    except Refusal as refusal:
        raise Unsupported(subject + refusal.cause) from None
