"""ORE's FX forwards, swaps and options as rows of trades.csv."""

from grid.conventions.calendars import UNADJUSTED, calendar
from grid.conventions.days import to_date
from grid.ore import words
from grid.ore.ledger import Unsupported
from grid.ore.legs import Row, read_fx_index
from grid.ore.nodes import Node
from grid.ore.options import Context, Option, Rows, long_or_short, read_option

_settlement = words.keyword("Physical", "Cash")
_call_or_put = words.among({"Call": "call", "Put": "put"})
_SINGLE = {"UpAndOut": "up_out", "DownAndOut": "down_out", "UpAndIn": "up_in", "DownAndIn": "down_in"}
_DOUBLE = {"KnockOut": "double_out", "KnockIn": "double_in"}
_OPPOSITE = {"call": "put", "put": "call", "up": "down", "down": "up", "double": "double"}


def _exchange(node: Node, prefix: str = "") -> Row:
    bought, sold = (node.need(f"{prefix}{side}Amount", words.positive) for side in ("Bought", "Sold"))
    return {"notional": bought, "strike": sold / bought}


def _pair(node: Node, first: str, second: str) -> str:
    return node.need(f"{first}Currency", words.currency) + node.need(f"{second}Currency", words.currency)


def forward(node: Node, context: Context) -> Rows:
    pair, day = _pair(node, "Bought", "Sold"), node.need("ValueDate", words.day)
    is_cash, terms = node.get("Settlement", _settlement, "Physical") == "Cash", node.child("SettlementData")
    row: Row = {"type": "fx_forward", "position": "long", "pair": pair, "end": day, **_exchange(node)}
    if is_cash:
        row |= {"type": "ndf", "fixing_date": day, "settlement_currency": pair[3:]}
    if terms is None:
        return {"": row}
    lag, holidays, roll = 0, "none", UNADJUSTED
    if is_cash:
        row["settlement_currency"] = terms.get("Currency", words.currency, pair[3:])
        if terms.child("FXIndex"):
            context.fx_indices.add(name := read_fx_index(terms, pair[:3], pair[3:]))
            usual = context.conventions.of_fx_index(name)
            lag, holidays, roll = usual.spot_days, usual.calendar, usual.roll
            row["fixing_value_date"] = usual.spot_day(day)
    terms.ignore("Currency", "FXIndex")
    if (paid := terms.get("Date", words.day, None)) is None:
        if rules := terms.child("Rules"):
            lag, roll = (
                rules.get("PaymentLag", words.business_days, lag),
                rules.get("PaymentConvention", words.roll, roll),
            )
            holidays = rules.get("PaymentCalendar", words.calendar, holidays)
        paid = int(calendar(holidays).later(day, lag) if lag else calendar(holidays).adjust(day, roll))
    terms.ignore("Rules")
    if "fixing_value_date" in row:
        if row["fixing_value_date"] > paid > day:
            context.notes.append(
                "An NDF that is paid before its fixing's spot day is valued at the rate for its payment day."
            )
        row["fixing_value_date"] = min(row["fixing_value_date"], paid)
    elif is_cash and paid != day:
        raise Unsupported("it is paid after it fixes, and has no <FXIndex>", terms.line)
    return {"": row | {"end": paid}}


def swap(node: Node, context: Context) -> Rows:
    node.only("Settlement", _settlement, "Physical")
    pair, rows = _pair(node, "NearBought", "NearSold"), {}
    for leg, traded in (("Near", pair), ("Far", pair[3:] + pair[:3])):
        row = {"type": "fx_forward", "position": "long", "pair": traded, "end": node.need(f"{leg}Date", words.day)}
        rows[leg.lower()] = row | _exchange(node, leg)
    return rows


def _option(node: Node, kind: str, *styles: str) -> tuple[Node, Option, Row]:
    terms = node.part("OptionData")
    option = read_option(terms, *styles)
    terms.get("Settlement", _settlement, None)  # the gain is the same, and falls on the same day
    terms.only("NoticePeriod", words.business_days, 0)
    terms.blank("ExerciseFees", "ExerciseData")
    paid = terms.child("PaymentData")
    if paid and [each.value(words.day) for each in paid.items("Dates", "Date")] != option.days[-1:]:
        raise Unsupported("payment on another day than that of exercise is not supported", paid.line)
    if option.style == "American":
        terms.only("PayOffAtExpiry", words.flag, False)
    row = {"type": kind, "position": long_or_short(option.sign), "end": option.days[-1]}
    return terms, option, row | {"exercise": "american" if option.style == "American" else None}


def _vanilla(node: Node, *styles: str) -> tuple[Option, Row]:
    terms, option, row = _option(node, "fx_option", *styles)
    terms.ignore("PayOffAtExpiry")
    row |= {"pair": _pair(node, "Bought", "Sold"), "option_type": terms.need("OptionType", _call_or_put)}
    return option, row | _exchange(node)


def option(node: Node, context: Context) -> Rows:
    terms, row = _vanilla(node, "European", "American")
    node.ignore("FXIndex")
    return {"": row} | terms.premiums


def barrier_option(node: Node, context: Context) -> Rows:
    terms, row = _vanilla(node, "European")
    return {"": row | _barriers(node, row, context)} | terms.premiums


def digital_option(node: Node, context: Context) -> Rows:
    terms, option, row = _option(node, "fx_option", "European")
    terms.ignore("PayOffAtExpiry")
    row |= {"pair": _pair(node, "Foreign", "Domestic"), "payoff": "digital"}
    row |= {"option_type": terms.need("OptionType", _call_or_put), "strike": node.need("Strike", words.positive)}
    if node.tag == "FxDigitalBarrierOptionData":
        row |= _barriers(node, row, context)
    return {"": _paying(node, row)} | option.premiums


def touch_option(node: Node, context: Context) -> Rows:
    terms, option, row = _option(node, "fx_touch", "European")
    terms.ignore("OptionType")  # the barrier gives it
    terms.only("PayOffAtExpiry", words.flag, True)
    row["pair"] = _pair(node, "Foreign", "Domestic")
    return {"": _paying(node, row | _barriers(node, row, context))} | option.premiums


def _paying(node: Node, row: Row) -> Row:
    """We pay in the pair's second currency, so a payoff in its first turns the pair round."""
    first, second = row["pair"][:3], row["pair"][3:]
    row = row | {"notional": node.need("PayoffAmount", words.positive)}
    if node.get("PayoffCurrency", words.keyword(first, second), second) == second:
        return row
    row |= {"pair": second + first} | {
        name: 1.0 / row[name] for name in ("strike", "barrier", "barrier2") if name in row
    }
    if "option_type" in row:
        row["option_type"] = _OPPOSITE[row["option_type"]]
    if "barrier_type" in row:
        direction, effect = row["barrier_type"].split("_")
        row["barrier_type"] = f"{_OPPOSITE[direction]}_{effect}"
    return row


def _barriers(node: Node, row: Row, context: Context) -> Row:
    terms, is_double = node.part("BarrierData"), "Double" in node.tag
    kind = terms.need("Type", words.among(_DOUBLE if is_double else _SINGLE))
    levels = sorted(each.value(words.positive) for each in terms.items("Levels", "Level"))
    if len(levels) != 1 + is_double:
        raise Unsupported(f"it has {len(levels)} barrier levels", terms.line)
    terms.only("Style", str, "American")
    terms.only("Rebate", words.number, 0.0)
    terms.ignore("RebateCurrency", "RebatePayTime")
    columns: Row = {"barrier_type": kind, **dict(zip(("barrier", "barrier2"), levels, strict=False))}
    start, (direction, effect) = node.get("StartDate", words.day, context.as_of), kind.split("_")
    if start < context.as_of:
        lower, upper = levels[0] if direction != "up" else 0.0, levels[-1] if direction != "down" else float("inf")
        if _was_touched(node, row, start, lower, upper, context):
            columns["status"] = f"knocked_{effect}"
    node.ignore("Calendar", "FXIndex")
    return columns


def _was_touched(node: Node, row: Row, start: int, lower: float, upper: float, context: Context) -> bool:
    """By a daily fixing, as ORE decides it."""
    pair, holidays = (row["pair"][:3], row["pair"][3:]), calendar(node.need("Calendar", words.calendar))
    name = read_fx_index(node, *pair)
    fixings = context.history.of_fx_index(name, pair)
    days = holidays.business_days(start, min(context.as_of - 1, row["end"])).tolist()
    if any(not lower < fixings[day] < upper for day in days if day in fixings):
        return True
    if missing := [day for day in days if day not in fixings]:
        raise Unsupported(f"whether its barrier was touched is not known without {name} of {to_date(missing[0])}")
    return False
