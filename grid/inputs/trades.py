"""trades.csv."""

import sys
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

from grid.conventions.indices import Index
from grid.faults import Findings, Refusal, Untimely, suggest
from grid.inputs import cells
from grid.inputs.commodity_settings import CommodityTerms
from grid.inputs.source import Source
from grid.inputs.spelling import spelt
from grid.inputs.table import Table
from grid.inputs.units import DoubtfulUnits
from grid.trades.legs import Part
from grid.trades.trade_type import COMMODITY_COLUMN, EQUITY_COLUMN, INDEX_COLUMNS, TradeType
from grid.trades.types import TRADE_TYPES

EVERY_ROW = ("trade_id", "netting_set", "type", "position", "notional")
_ANY_ROW: dict[str, cells.Parser] = {"reference_npv": cells.number, "break_date": cells.day}
_MOST_SUGGESTIONS = 20  # each one searches all the netting sets


class Trade(NamedTuple):
    trade_id: str
    netting_set: str
    type: str
    row: int
    notional: float
    reference_npv: float  # NaN if there is none
    parts: list[Part]
    break_day: int | None = None
    carried: tuple[str, ...] = ()


def trade_columns() -> set[str]:
    return {name for kind in TRADE_TYPES.values() for name in (*EVERY_ROW, *kind.required, *kind.optional, *_ANY_ROW)}


def read_trades(
    source: Source | None,
    indices: Mapping[str, Index],
    netting_sets: Collection[str] | None,
    as_of: int,
    findings: Findings,
    *,
    as_of_is_known: bool,
    mirrored: bool = False,
    equities: Mapping[str, str] | None = None,
    commodities: Mapping[str, CommodityTerms] | None = None,
) -> list[Trade] | None:
    """The trades whose terms can be read, in order of id. `netting_sets` is None if they could not be read.

    `mirrored` turns every position round. `equities` gives the currency of each.
    """
    sign = -1.0 if mirrored else 1.0
    if (table := Table.open(source, EVERY_ROW, trade_columns(), findings)) is None:
        return None
    parsers = {name: _parsers(kind, indices, equities or {}, commodities or {}) for name, kind in TRADE_TYPES.items()}
    units = DoubtfulUnits()
    trades, rows, unknown_sets, row = [], dict[str, int](), dict[str, str](), 0
    for row, given in table:
        if row in table.ragged:
            continue
        trade_id, netting_set, kind = (given.get(column, "") for column in EVERY_ROW[:3])
        kind = spelt(kind, parsers)
        subject = f"{kind if kind in parsers else 'trade'} {trade_id!r}"
        if trade_id and rows.setdefault(trade_id, row) != row:
            table.fault(row, f"trade_id {trade_id!r} is already in row {rows[trade_id]}", "give each trade its own id")
        if netting_set and netting_sets is not None and netting_set not in netting_sets:
            if netting_set not in unknown_sets:
                like = netting_sets if len(unknown_sets) < _MOST_SUGGESTIONS else ()
                unknown_sets[netting_set] = suggest(netting_set, like, "add it to the table of netting sets")
            table.fault(row, f"{subject}: netting set {netting_set!r} is not known", unknown_sets[netting_set])
        if kind not in parsers:
            cause = f"type {kind!r} is not known" if kind else "type is missing"
            table.fault(row, f"{subject}: {cause}", suggest(kind, TRADE_TYPES))
        elif terms := table.parse(row, given, *parsers[kind], subject):
            try:
                parts = TRADE_TYPES[kind].parts(terms | {"as_of": as_of, "position": sign * terms["position"]})
                if equities:
                    _check_currencies(terms, equities)
                if terms.get("break_date", as_of + 1) <= as_of:
                    raise Untimely(
                        "break_date is not after as_of", "remove the trade if it was ended, or else the date"
                    )
            except Refusal as refusal:
                if as_of_is_known or not isinstance(refusal, Untimely):
                    table.fault(row, f"{subject}: {refusal.cause}", refusal.fix)
            else:
                reference = sign * terms.get("reference_npv", float("nan"))
                described = (
                    trade_id,
                    sys.intern(str(netting_set)),
                    sys.intern(str(kind)),
                    row,
                    terms["notional"],
                    reference,
                )
                trades.append(Trade(*described, parts, terms.get("break_date"), table.carried))
                units.check_trade(trade_id, terms)
    units.warn(table.name, findings)
    if not row and not table.cut_short:
        findings.fault(table.name, None, "there are no trades", "check that the file is whole")
    return sorted(trades, key=lambda trade: trade.trade_id)


def _check_currencies(terms: Mapping[str, Any], equities: Collection[str]) -> None:
    """A stock's name can have three letters, as a currency's has."""
    for name in (*terms.get("pair", ()), terms.get("currency")):
        if name in equities:
            raise Refusal(
                f"{name} is an equity of this job, not a currency", "book an equity trade, or rename the equity"
            )


def _parsers(
    kind: TradeType,
    indices: Mapping[str, Index],
    equities: Mapping[str, str],
    commodities: Mapping[str, CommodityTerms],
) -> tuple[dict[str, cells.Parser], dict[str, cells.Parser]]:
    index, position = cells.index_among(indices), cells.one_of(kind.positions)
    required = dict.fromkeys(EVERY_ROW, cells.text) | {
        "position": lambda cell: kind.positions[position(cell)],
        "notional": cells.positive,
        **{column: index if column in INDEX_COLUMNS else parser for column, parser in kind.required.items()},
    }
    for column, known in ((EQUITY_COLUMN, equities), (COMMODITY_COLUMN, commodities)):
        required |= {column: partial(_defined, column, known)} if column in required else {}
    optional = {column: index if column in INDEX_COLUMNS else parser for column, parser in kind.optional.items()}
    return required, optional | _ANY_ROW


def _defined(section: str, known: Mapping[str, object], cell: str) -> tuple[str, object]:
    if (name := cell.upper()) not in known:
        raise Refusal(f"is not a known {section}", suggest(cell, known, f"define it under [{section}] in the job file"))
    return name, known[name]
