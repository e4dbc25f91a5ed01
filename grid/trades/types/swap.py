"""Fixed against floating in one currency."""

from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part


def parts(terms: shared.Terms) -> list[Part]:
    fixed, floating = shared.fixed_style(terms, terms["index"]), shared.floating_style(terms, terms["index"])
    shared.check_legs(terms, fixed, floating)
    return [
        shared.leg(terms, fixed, terms["position"], terms["rate"]),
        shared.leg(terms, floating, -terms["position"], terms.get("spread", 0.0)),
    ]


REQUIRED = shared.DATES | {"rate": cells.rate, "index": cells.text}
OPTIONAL = {"spread": cells.rate} | shared.FIXED_COLUMNS | shared.SCHEDULE_COLUMNS
TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, REQUIRED, OPTIONAL, parts)
