"""An exchange of two currencies on one day."""

from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part, Payment


def payments(terms: shared.Terms) -> list[Payment]:
    (bought, sold), amount = terms["pair"], terms["position"] * terms["notional"]
    return [Payment(bought, terms["end"], amount), Payment(sold, terms["end"], -amount * terms["strike"])]


def parts(terms: shared.Terms) -> list[Part]:
    return [*payments(terms)]


REQUIRED: dict[str, cells.Parser] = {"pair": cells.pair, "strike": cells.positive, "end": cells.day}
TYPE = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, {}, parts)
