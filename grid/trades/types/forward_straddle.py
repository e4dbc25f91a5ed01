"""A straddle on a swap, struck at that swap's rate on a later day, and settled in cash on its exercise date."""

import numpy as np

from engine.trades.cash_flows import UNDERLYING
from engine.trades.notes import COUPON, OBSERVATION, CouponRule, Note, Reference
from grid.conventions.days import to_date
from grid.faults import Refusal, Untimely
from grid.inputs import cells
from grid.inputs.fixings import Fixings
from grid.trades import trade_type as shared
from grid.trades.legs import Part, Payment
from grid.trades.option_terms import presence
from grid.trades.resolve import periods_of, resolve
from grid.trades.types import swap


def parts(terms: shared.Terms) -> list[Part]:
    """It pays the swap's annuity times the size of its rate's move."""
    as_of, struck, expiry, currency = terms["as_of"], terms["strike_date"], terms["exercise"], terms["index"].currency
    fixed, floating = swap.legs({**terms, "notional": 1.0, "rate": 1.0}, 1.0)
    floating = floating._replace(notional=1.0)
    _check(terms)
    if expiry <= as_of or not len(periods_of(fixed).leg):
        return [*presence([currency], as_of), *[fixed] * (expiry > as_of)]
    if missing := resolve([[floating]], as_of, Fixings({})).missing:
        cause = f"its swap's first rate has fixed, on {to_date(missing[0].day)}"
        raise Untimely(cause, "book it as a payer and a receiver swaption at its strike, settled in cash")
    moves = [(-1.0, 0, struck - as_of)] * ("rate" not in terms) + [(1.0, 0, expiry - as_of)]
    rate = _reference(currency, as_of, moves, [floating], [fixed])
    annuity = _reference(currency, as_of, moves[-1:], [fixed], [Payment(currency, expiry, 1.0)], is_factor=True)
    size, day = terms["position"] * terms["notional"], expiry - as_of
    coupon = np.array([(size, 1.0, -terms.get("rate", 0.0), 0.0, day, day, day)], COUPON)
    note = Note(currency, CouponRule(is_absolute=True), coupon, [rate, annuity], np.zeros(0, np.int64), 1.0, None)
    needs = floating._replace(style=floating.style._replace(role=UNDERLYING), notional=0.0)
    return [*presence([currency], expiry), needs, note]


def _reference(
    currency: str,
    as_of: int,
    seen: list[tuple[float, int, int]],
    above: list[Part],
    below: list[Part],
    *,
    is_factor: bool = False,
) -> Reference:
    observations, flows = np.array(seen, OBSERVATION), resolve([above, below] * len(seen), as_of, Fixings({})).flows
    return Reference((currency, currency), observations["day"].copy(), flows, observations, is_factor=is_factor)


def _check(terms: shared.Terms) -> None:
    struck, expiry = terms["strike_date"], terms["exercise"]
    if struck >= expiry:
        raise Refusal(f"its strike_date is not before its exercise date {to_date(expiry)}", "correct the dates")
    if expiry > terms["start"]:
        raise Refusal(f"its swap starts before its exercise date {to_date(expiry)}", "correct the dates")
    if struck < terms["as_of"] < expiry and "rate" not in terms:
        raise Untimely(f"its strike was set on {to_date(struck)}", "give that strike as its rate")
    if struck > terms["as_of"] and "rate" in terms:
        raise Untimely("it has a rate, but its strike is not yet set", "leave the cell empty")


REQUIRED: dict[str, cells.Parser] = shared.DATES | {
    "index": cells.text,
    "strike_date": cells.day,
    "exercise": cells.day,
}
OPTIONAL: dict[str, cells.Parser] = {"rate": cells.rate} | {
    name: parser for name, parser in swap.LEG_COLUMNS.items() if name not in ("spread", "notional_schedule")
}
TYPE = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, OPTIONAL, parts)
