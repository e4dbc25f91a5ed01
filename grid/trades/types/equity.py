"""Forwards and options on a stock or an index: those on FX, with the equity and its currency as the pair."""

from dataclasses import replace

from grid.inputs import cells
from grid.trades.trade_type import EQUITY_COLUMN, TradeType
from grid.trades.types import fx_forward, fx_option, fx_touch


def _on_equity(kind: TradeType) -> TradeType:
    required = {EQUITY_COLUMN: cells.text} | {name: each for name, each in kind.required.items() if name != "pair"}
    return replace(kind, required=required, parts=lambda terms: kind.parts({**terms, "pair": terms[EQUITY_COLUMN]}))


FORWARD, OPTION, TOUCH = (_on_equity(each.TYPE) for each in (fx_forward, fx_option, fx_touch))
