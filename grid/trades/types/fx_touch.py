"""One-touch and no-touch options, paid at their end in the pair's second currency."""

from engine.trades.options import FxOption
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part, Payment
from grid.trades.option_terms import BARRIER_COLUMNS, barriers, presence, still_to_come


def parts(terms: shared.Terms) -> list[Part]:
    (first, second), end, amount = terms["pair"], terms["end"], terms["position"] * terms["notional"]
    (lower, upper, one_touch), days = barriers(terms), still_to_come([end], terms)
    if terms.get("status", "alive") != "alive" or not len(days):
        return [Payment(second, end, amount)] if one_touch else [*presence([second], terms["as_of"])]
    # A one-touch is its payment less a no-touch.
    no_touch = FxOption(first, second, days, -amount if one_touch else amount, 0.0, 1.0, True, lower, upper)
    return [Payment(second, end, amount * one_touch), *presence([first], end), no_touch]


REQUIRED: dict[str, cells.Parser] = {"pair": cells.pair, "end": cells.day, **BARRIER_COLUMNS}
OPTIONAL: dict[str, cells.Parser] = {
    "barrier2": cells.positive,
    "status": cells.one_of(("alive", "knocked_in", "knocked_out")),
}
TYPE = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, OPTIONAL, parts)
