"""European, Bermudan and American swaptions, settled in cash or by entering the swap."""

from engine.trades.cash_flows import UNDERLYING
from engine.trades.options import Swaption
from grid.conventions.days import to_date
from grid.faults import Refusal, Untimely
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.american import american_days
from grid.trades.legs import Part
from grid.trades.option_terms import exercise_dates, presence, still_to_come
from grid.trades.types import swap


def parts(terms: shared.Terms) -> list[Part]:
    as_of, currency, dates, status = (
        terms["as_of"],
        terms["index"].currency,
        terms["exercise"],
        terms.get("status", "alive"),
    )
    receives_fixed, physical = 1.0 if terms["option_type"] == "receiver" else -1.0, terms.get("settlement") != "cash"
    legs, days, over = swap.legs(terms, receives_fixed), still_to_come(dates, terms), presence([currency], as_of)
    if dates[-1] >= terms["end"]:
        raise Refusal(f"exercise date {to_date(dates[-1])} is not before its end", "remove it, or correct the end")
    if is_american := terms.get("exercise_style") == "american":
        if len(dates) != 2:
            raise Refusal("it is American, and exercise is not two dates", "give the first and last day of its window")
        cuts = tuple(american_days(dates[0], dates[1], as_of, legs).tolist())
        legs, days = [leg._replace(cuts=cuts) for leg in legs], still_to_come(cuts, terms)
    if status == "exercised":
        day = _exercised_on(terms, is_american=is_american)
        entered = [
            leg._replace(first_start=day, cuts=(day,) * is_american)
            for leg in swap.legs(terms, receives_fixed * terms["position"])
        ]
        return [*entered] if physical else [*over]
    if "exercised_on" in terms:
        raise Refusal("it has exercised_on, but its status is not exercised", "correct one of them")
    if status == "expired" and len(days):
        raise Untimely("its status is expired, but it can still be exercised", "correct the status or the dates")
    if len(days):
        underlying = [
            leg._replace(style=leg.style._replace(role=UNDERLYING), first_start=as_of + days[0]) for leg in legs
        ]
        has_stubs = is_american and not terms["index"].compounds and len(days) > 1
        option = Swaption(currency, days, terms["position"], physical, enters_fixed_rates=has_stubs)
        return [*presence([currency], dates[-1]), *underlying, option]
    if physical and status != "expired" and terms["end"] > as_of:
        raise Untimely(
            "its last exercise date has passed, and its swap may be running", "set status to exercised or expired"
        )
    return [*over]


def _exercised_on(terms: shared.Terms, *, is_american: bool) -> int:
    dates = terms["exercise"]
    past = [day for day in (range(dates[0], dates[-1] + 1) if is_american else dates) if day <= terms["as_of"]]
    day = terms.get("exercised_on", past[0] if len(past) == 1 else None)
    if day not in past:
        raise Untimely(
            "it is exercised, but not on a known day", "set exercised_on to one of its exercise dates up to as_of"
        )
    return int(day)


REQUIRED = swap.REQUIRED | {"option_type": cells.one_of(("payer", "receiver")), "exercise": exercise_dates}
OPTIONAL: dict[str, cells.Parser] = {
    **swap.LEG_COLUMNS,
    "exercise_style": cells.one_of(("bermudan", "american")),
    "settlement": cells.one_of(("physical", "cash")),
    "status": cells.one_of(("alive", "exercised", "expired")),
    "exercised_on": cells.day,
}
TYPE = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, OPTIONAL, parts)
