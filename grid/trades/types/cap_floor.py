"""Caps and floors. On an overnight index they apply to each period's compounded rate."""

from functools import partial

from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part
from grid.trades.option_terms import optionlets


def parts(side: float, terms: shared.Terms) -> list[Part]:
    style = shared.floating_style(terms, terms["index"])
    shared.check_legs(terms, style)
    return [optionlets(terms, style, terms["position"], side, terms["strike"])]


REQUIRED = shared.DATES | {"strike": cells.rate, "index": cells.text}
CAP = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, shared.SCHEDULE_COLUMNS, partial(parts, 1.0))
FLOOR = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, shared.SCHEDULE_COLUMNS, partial(parts, -1.0))
