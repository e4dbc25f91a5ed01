"""Fixed against floating in one currency; the floating coupons can be capped and floored."""

from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Leg, Part
from grid.trades.option_terms import optionlets


def legs(terms: shared.Terms, receives_fixed: float) -> list[Leg]:
    fixed = shared.fixed_style(terms, terms["index"])
    floating = shared.floating_style(terms, terms["index"], second=True)
    shared.check_legs(terms, fixed, floating)
    return [
        shared.leg(terms, fixed, receives_fixed, terms["rate"]),
        shared.leg(terms, floating, -receives_fixed, terms.get("spread", 0.0)),
    ]


def parts(terms: shared.Terms) -> list[Part]:
    if terms.get("floor", -1.0) > terms.get("cap", 1.0):
        raise Refusal("its floor is above its cap", "swap them")
    fixed, floating = legs(terms, terms["position"])
    # Whoever receives the coupon has written its cap and holds its floor.
    limits = [
        optionlets(terms, floating.style, side * terms["position"], side, terms[column] - floating.rate)
        for column, side in (("cap", 1.0), ("floor", -1.0))
        if column in terms
    ]
    return [fixed, floating, *limits]


REQUIRED = shared.DATES | {"rate": cells.rate, "index": cells.text}
LEG_COLUMNS: dict[str, cells.Parser] = (
    {"spread": cells.rate} | shared.FIXED_COLUMNS | shared.SCHEDULE_COLUMNS | shared.SECOND_DATES
)
TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, REQUIRED, LEG_COLUMNS | {"cap": cells.rate, "floor": cells.rate}, parts)
