"""A forward rate agreement: one period, settled at its start, discounted at the rate that fixed."""

from grid.conventions.schedules import ONCE
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import LegStyle, Part


def parts(terms: shared.Terms) -> list[Part]:
    if terms["index"].compounds:
        raise Refusal("a FRA needs a term index", "book one period of an overnight index as a swap")
    style = LegStyle.floating(terms["index"])._replace(frequency=ONCE, settles_in_advance=True)
    shared.check_legs(terms, style)
    return [shared.leg(terms, style, -terms["position"], -terms["rate"])]


TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, shared.DATES | {"rate": cells.rate, "index": cells.text}, {}, parts)
