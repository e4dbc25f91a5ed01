"""One known payment."""

from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part, Payment


def parts(terms: shared.Terms) -> list[Part]:
    return [Payment(terms["currency"], terms["end"], terms["position"] * terms["notional"])]


TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, {"currency": cells.currency, "end": cells.day}, {}, parts)
