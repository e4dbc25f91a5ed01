"""ORE's swaps, FRAs, caps and swaptions as rows of trades.csv."""

from collections.abc import Sequence

import numpy as np

from grid.conventions.calendars import UNADJUSTED, calendar
from grid.conventions.indices import Index
from grid.ore import indices, words
from grid.ore.ledger import Unsupported
from grid.ore.legs import Leg, Row, constant, notional_columns, read_leg, shared_columns
from grid.ore.nodes import Node
from grid.ore.options import Context, Option, Rows, long_or_short, payment, premiums, read_option


def swap(node: Node, context: Context) -> Rows:
    node.only("Settlement", str, "Physical")
    legs, flows = [], list[Row]()
    for each in node.every("LegData"):
        if each.part("LegType").text == "Cashflow":
            flows += _cash_flows(each)
        else:
            legs.append(read_leg(each))
    rows = {f"flow{number}": row for number, row in enumerate(flows, 1)}
    if flows and not legs:
        return rows
    if len({leg.currency for leg in legs}) == len(legs) == 2:
        return {"": _cross_currency_swap(legs, context), **rows}
    if len(legs) == 2 and all(leg.index for leg in legs):
        return {"": _basis_swap(legs), **rows}
    fixed, floating = _fixed_and_floating(legs)
    limits = {"cap": floating.cap, "floor": floating.floor}
    return {"": {"type": "swap", "position": _position(fixed), **_swap_terms(fixed, floating), **limits}, **rows}


def _cash_flows(node: Node) -> list[Row]:
    node.ignore("LegType", "DayCounter")
    node.only("PaymentConvention", words.roll, UNADJUSTED)
    sign, currency = -1 if node.need("Payer", words.flag) else 1, node.need("Currency", words.currency)
    rows = []
    for item in node.part("CashflowData").items("Cashflow", "Amount"):
        if (day := item.attribute("date", words.day)) is None:
            raise Unsupported("an <Amount> has no date", item.line)
        if amount := item.value(words.number):
            rows.append(payment(sign * amount, currency, day))
    return rows


def _position(leg: Leg) -> str:
    return "pay" if leg.pays else "receive"


def _check_opposed(legs: Sequence[Leg]) -> None:
    if len(legs) != 2 or legs[0].pays == legs[1].pays:
        raise Unsupported("only a swap of one leg that is paid and one that is received is supported")


def _check_no_exchanges(legs: Sequence[Leg]) -> None:
    if any(leg.reset or any(leg.exchanges) for leg in legs):
        raise Unsupported("notionals that reset or are exchanged are supported only in a cross-currency swap")


def _check_no_limits(legs: Sequence[Leg]) -> None:
    if any(leg.cap is not None or leg.floor is not None for leg in legs):
        raise Unsupported("capped or floored coupons are supported only in a swap of fixed for floating")


def _fixed_and_floating(legs: Sequence[Leg]) -> tuple[Leg, Leg]:
    _check_opposed(legs)
    _check_no_exchanges(legs)
    fixed, floating = sorted(legs, key=lambda leg: leg.index is not None)
    if fixed.index or not floating.index or fixed.currency != floating.currency:
        raise Unsupported("it needs one fixed and one floating leg in the same currency")
    return fixed, floating


def _swap_terms(fixed: Leg, floating: Leg) -> Row:
    assert floating.index
    terms = {"index": floating.index, "rate": fixed.rate, "spread": floating.rate or None}
    return terms | notional_columns([fixed, floating]) | shared_columns([fixed, floating], [floating.index] * 2)


def _conventions(leg: Leg, as_of: int) -> Index:
    """A fixed leg takes only its currency from the index."""
    known = [leg.index, indices.usual_index(leg.currency), *indices.overnight_indices(leg.currency, as_of)]
    if not (found := next(filter(None, known), None)):
        raise Unsupported(f"no index of {leg.currency} is known")
    return found


def _basis_swap(legs: Sequence[Leg]) -> Row:
    for check in (_check_opposed, _check_no_exchanges, _check_no_limits):
        check(legs)
    first, second = legs
    assert first.index and second.index
    row = {"type": "basis_swap", "position": _position(first), "index": first.index, "index2": second.index}
    row |= {"spread": first.rate or None, "spread2": second.rate or None}  # type: ignore[dict-item]
    return row | notional_columns(legs) | shared_columns(legs, [first.index, second.index])


def _cross_currency_swap(legs: Sequence[Leg], context: Context) -> Row:
    _check_opposed(legs)
    _check_no_limits(legs)
    conventions = [_conventions(leg, context.as_of) for leg in legs]
    row: Row = {"type": "cross_currency_swap", "position": _position(legs[0]), **shared_columns(legs, conventions)}
    if legs[0].exchanges[:2] != legs[1].exchanges[:2]:
        raise Unsupported("only one of its legs exchanges its notional, which is not supported")
    row |= {
        name: False
        for name, made in zip(("initial_exchange", "final_exchange"), legs[0].exchanges[:2], strict=True)
        if not made
    }
    for leg, other, index, suffix in zip(legs, legs[::-1], conventions, ("", "2"), strict=True):
        row |= {f"index{suffix}": index, **notional_columns([leg], suffix)}
        row |= {f"spread{suffix}": leg.rate or None} if leg.index else {f"rate{suffix}": leg.rate}
        if leg.steps() and not leg.exchanges[2]:
            raise Unsupported("its notionals change without being exchanged, which is not supported")
        if leg.reset:
            if other.reset or leg.reset[:2] != (other.currency, other.notionals[0]):
                raise Unsupported("its resetting leg does not follow the other leg's notional")
            if not all(leg.exchanges[:2]):
                raise Unsupported("a resetting swap without initial and final exchanges is not supported")
            context.fx_indices.add(leg.reset.fx_index)
            row["resetting_leg"] = "second" if suffix else "first"
            fixing = context.conventions.of_fx_index(leg.reset.fx_index)
            row |= {"reset_days": fixing.spot_days, "reset_calendar": fixing.calendar, "reset_at_spot": True}
    return row


def forward_rate_agreement(node: Node, context: Context) -> Rows:
    index, dates = node.need("Index", indices.index), [node.need(tag, words.day) for tag in ("StartDate", "EndDate")]
    node.only("Currency", words.currency, index.currency)
    if calendar(index.calendar).adjust(dates).tolist() != dates:
        raise Unsupported("it starts or ends on a holiday, which is not supported", node.line)
    position = "pay" if node.need("LongShort", words.position) > 0 else "receive"
    row: Row = {"type": "fra", "position": position, "notional": node.need("Notional", words.positive), "index": index}
    return {"": row | {"start": dates[0], "end": dates[1], "rate": node.need("Strike", words.number)}}


def cap_floor(node: Node, context: Context) -> Rows:
    """A long collar is a long cap and a short floor. ORE's strikes apply to the rate with its spread."""
    sign, leg = node.need("LongShort", words.position), read_leg(node.part("LegData"))
    _check_no_exchanges([leg])
    _check_no_limits([leg])
    strikes = {"cap": constant(node, "Caps", "Cap"), "floor": constant(node, "Floors", "Floor")}
    given = {kind: strike for kind, strike in strikes.items() if strike is not None}
    if not leg.index or not given:
        raise Unsupported("it needs a floating leg, and a cap or a floor", node.line)
    terms, rows = {"index": leg.index} | notional_columns([leg]) | shared_columns([leg], [leg.index]), {}
    for kind, strike in given.items():
        position = long_or_short(-sign if kind == "floor" and len(given) == 2 else sign)
        row = {"type": kind, "position": position, "strike": round(strike - leg.rate, 15)}
        rows[kind if len(given) == 2 else ""] = row | terms
    context.notes.append(
        "Caps and floors are valued by the rate model, which is fitted to swaptions, not on cap quotes."
    )
    return rows | premiums(node, sign)


def swaption(node: Node, context: Context) -> Rows:
    """The legs are as the holder would have them."""
    fixed, floating = _fixed_and_floating([read_leg(each) for each in node.every("LegData")])
    option, row = _swaption(node.part("OptionData"), fixed, floating, context)
    return {"": row | {"option_type": "payer" if fixed.pays else "receiver"}} | option.premiums


def callable_swap(node: Node, context: Context) -> Rows:
    """The swap, and an option on the swap that cancels the holder's side of it."""
    fixed, floating = _fixed_and_floating([read_leg(each) for each in node.every("LegData")])
    option, call = _swaption(node.part("OptionData"), fixed, floating, context)
    if call["settlement"] != "physical":
        raise Unsupported("a callable swap must be settled physically", node.line)
    call["option_type"] = "receiver" if fixed.pays == (option.sign > 0) else "payer"
    underlying = {"type": "swap", "position": _position(fixed), **_swap_terms(fixed, floating)}
    return {"swap": underlying, "call": call} | option.premiums


def _swaption(node: Node, fixed: Leg, floating: Leg, context: Context) -> tuple[Option, Row]:
    _check_no_limits([floating])
    option = read_option(node, "European", "Bermudan")
    node.ignore("OptionType", "PayOffAtExpiry")  # the legs give the direction, and ORE reads neither
    if constant(node, "ExerciseFees", "ExerciseFee"):
        raise Unsupported("exercise fees are not supported", node.line)
    node.ignore(*(f"ExerciseFeeSettlement{term}" for term in ("Period", "Calendar", "Convention")))
    node.only("MidCouponExercise", words.flag, False)
    notices = _notice_days(node, option.days)
    for found in (leg.schedule.periods() for leg in (fixed, floating)):
        if (np.searchsorted(found.start, option.days) != np.searchsorted(found.latest_start, notices)).any():
            raise Unsupported("a period starts between the notice and the exercise, which is not supported", node.line)
    if notices[-1] > min(leg.schedule.periods().latest_start[-1] for leg in (fixed, floating)):
        raise Unsupported("its last exercise date is after the start of a leg's last period", node.line)
    row: Row = {"type": "swaption", "position": long_or_short(option.sign), "exercise": notices}
    row["settlement"] = _settlement(node, context)
    if exercised := node.child("ExerciseData"):
        day = exercised.need("Date", words.day)
        on = next((notice for notice, exercise in zip(notices, option.days, strict=True) if exercise >= day), None)
        if row["settlement"] == "cash" or on is None:
            raise Unsupported("<ExerciseData> is supported only for a physical exercise in time", exercised.line)
        row |= {"status": "exercised", "exercised_on": on}
    elif notices[-1] <= context.as_of:
        row["status"] = "expired"
        context.notes.append("A swaption past its last exercise date and without <ExerciseData> has expired unused.")
    return option, row | _swap_terms(fixed, floating)


def _notice_days(node: Node, days: Sequence[int]) -> list[int]:
    holidays = calendar(node.get("NoticeCalendar", words.calendar, "none"))
    roll, lead = node.get("NoticeConvention", words.roll, UNADJUSTED), node.get("NoticePeriod", words.business_days, 0)
    return list((holidays.earlier(days, lead) if lead else holidays.adjust(days, roll)).tolist())


def _settlement(node: Node, context: Context) -> str:
    if node.need("Settlement", words.keyword("Physical", "Cash")) == "Physical":
        node.only("SettlementMethod", str, "PhysicalOTC")
        return "physical"
    if not node.child("SettlementMethod"):
        context.notes.append(
            "A cash swaption without a <SettlementMethod> pays its swap's value, not a par yield price."
        )
    node.only("SettlementMethod", str, "CollateralizedCashPrice")
    return "cash"
