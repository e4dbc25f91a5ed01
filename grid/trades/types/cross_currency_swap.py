"""Two legs in two currencies, with exchanges of notional."""

from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Leg, Part


def parts(terms: shared.Terms) -> list[Part]:
    if terms["index"].currency == terms["index2"].currency:
        raise Refusal("its indices are of the same currency", "use type swap or basis_swap")
    legs = [_leg(terms, "", terms["position"]), _leg(terms, "2", -terms["position"])]
    shared.check_legs(terms, *(leg.style for leg in legs))
    if ("notional_schedule" in terms) != ("notional_schedule2" in terms):
        raise Refusal("only one leg has a notional schedule", "give both notional_schedule and notional_schedule2")
    if "resetting_leg" in terms:
        which = _LEGS.index(terms["resetting_leg"])
        legs[which] = _resetting(legs[which], legs[1 - which], terms)
    elif idle := [name for name in _RESET_COLUMNS if name in terms]:
        raise Refusal(f"{idle[0]} is given but no leg resets", "give the resetting_leg, or leave the cell empty")
    return [*legs]


def _leg(terms: shared.Terms, suffix: str, sign: float) -> Leg:
    index, rate, spread = terms["index" + suffix], terms.get("rate" + suffix), terms.get("spread" + suffix)
    if rate is not None and spread:
        raise Refusal(f"it has both rate{suffix} and spread{suffix}", "give a rate for a fixed leg, else a spread")
    dated = {"calendar": f"{terms['index'].calendar}+{terms['index2'].calendar}", **terms}
    style = (shared.floating_style if rate is None else shared.fixed_style)(dated, index, second=bool(suffix))
    style = style._replace(exchanges_notional=True, **{name: terms[name] for name in _EXCHANGES if name in terms})
    return shared.leg(terms, style, sign, (spread or 0.0) if rate is None else rate, suffix)


def _resetting(leg: Leg, other: Leg, terms: shared.Terms) -> Leg:
    if leg.style.floats_on is None:
        raise Refusal("its resetting leg is fixed, which is not supported", "only a floating leg can reset")
    if leg.notional_steps:
        raise Refusal("it both resets and amortises, which is not supported", "book each tranche as its own trade")
    given = {name: terms[name] for name in _RESET_COLUMNS if name in terms}
    style = leg.style._replace(resets_from=other.style.currency, **given)
    return leg._replace(style=style, reset_notional=-other.notional)


_LEGS = ("first", "second")
_RESET_COLUMNS: dict[str, cells.Parser] = {
    "reset_days": cells.business_days,
    "reset_calendar": cells.calendar_name,
    "reset_at_spot": cells.flag,
}
_EXCHANGES = ("initial_exchange", "final_exchange")
REQUIRED = shared.DATES | {"index": cells.text, "notional2": cells.positive, "index2": cells.text}
OPTIONAL = {
    **dict.fromkeys(("rate", "spread", "rate2", "spread2"), cells.rate),
    **shared.FIXED_COLUMNS,
    **shared.SCHEDULE_COLUMNS,
    **shared.for_second_leg(shared.FIXED_COLUMNS),
    **shared.SECOND_DATES,
    **shared.SECOND_FLOATING,
    **dict.fromkeys(_EXCHANGES, cells.flag),
    **_RESET_COLUMNS,
    "notional_schedule2": cells.notional_schedule,
    "resetting_leg": cells.one_of(_LEGS),
}
TYPE = shared.TradeType(shared.PAY_OR_RECEIVE, REQUIRED, OPTIONAL, parts)
