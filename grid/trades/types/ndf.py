"""A non-deliverable forward: an FX forward whose other currency is converted at a fixing and paid net."""

from grid.conventions.calendars import calendar
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part, Payment
from grid.trades.types import fx_forward

LONGEST_DELAY = 31  # days from fixing to payment; the delay's convexity is left out


def parts(terms: shared.Terms) -> list[Part]:
    settled, end = terms["settlement_currency"], terms["end"]
    if settled not in terms["pair"]:
        raise Refusal(f"settlement_currency {settled} is not in its pair", "use one of the pair's currencies")
    fixing = terms["fixing_date"] if "fixing_date" in terms else int(calendar("weekends").earlier(end, 2))
    if not 0 <= end - fixing <= LONGEST_DELAY:
        raise Refusal(f"fixing_date is not within the {LONGEST_DELAY} days up to end", "correct the dates")
    if not fixing <= (value_day := terms.get("fixing_value_date", fixing)) <= end:
        raise Refusal("fixing_value_date is not from fixing_date to end", "correct the dates")
    if fixing > terms["as_of"]:  # the model's FX rates are for value on their own day
        fixing = value_day
    return [
        part if part.currency == settled else Payment(settled, end, part.amount, part.currency, fixing)
        for part in fx_forward.payments(terms)
    ]


REQUIRED = fx_forward.REQUIRED | {"settlement_currency": cells.currency}
TYPE = shared.TradeType(
    shared.LONG_OR_SHORT, REQUIRED, dict.fromkeys(("fixing_date", "fixing_value_date"), cells.day), parts
)
