"""Two floating legs in one currency."""

from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part


def parts(terms: shared.Terms) -> list[Part]:
    if terms["index"].currency != terms["index2"].currency:
        raise Refusal("its indices are of different currencies", "use type cross_currency_swap")
    first = shared.floating_style(terms, terms["index"])
    second = shared.floating_style(terms, terms["index2"], second=True)
    shared.check_legs(terms, first, second)
    return [
        shared.leg(terms, first, terms["position"], terms.get("spread", 0.0)),
        shared.leg(terms, second, -terms["position"], terms.get("spread2", 0.0)),
    ]


REQUIRED = shared.DATES | {"index": cells.text, "index2": cells.text}
OPTIONAL = (
    {"spread": cells.rate, "spread2": cells.rate}
    | shared.SCHEDULE_COLUMNS
    | shared.SECOND_DATES
    | shared.SECOND_FLOATING
)
TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, REQUIRED, OPTIONAL, parts)
