"""FX calls and puts: European, Bermudan or American, plain or digital, with or without barriers."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.trades.options import FxOption
from grid.conventions.days import to_date
from grid.faults import Refusal, Untimely, suggest
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part
from grid.trades.option_terms import BARRIER_COLUMNS, barriers, exercise_dates, presence, still_to_come
from grid.trades.types import fx_forward


def parts(terms: shared.Terms) -> list[Part]:
    dates, (lower, upper, knocks_in) = _exercise_days(terms), barriers(terms)
    days, digital, status = still_to_come(dates, terms), terms.get("payoff") == "digital", terms.get("status")
    if digital and (len(dates) > 1 or terms.get("exercise") == "american"):
        raise Refusal("a digital must be European", "leave exercise empty, or book a touch")
    if status == "exercised" and len(days) == len(dates) > 0:
        cause = f"its status is exercised, but it cannot be before {to_date(dates[0])}"
        raise Untimely(cause, "correct the status or the dates")
    currencies = terms["pair"][::-1] if digital else terms["pair"]  # that of `notional` first
    if status in ("knocked_out", "exercised") or not len(days):
        return [*presence(currencies, terms["as_of"])]
    side, quantity = 1.0 if terms["option_type"] == "call" else -1.0, terms["position"] * terms["notional"]
    plain = FxOption(terms["pair"][0], terms["pair"][1], days, quantity, side, terms["strike"], digital)
    if status == "knocked_in" or (lower, upper) == (0.0, math.inf):
        options = [plain]
    elif knocks_in and len(days) == 1:  # in and out add up to the plain option on every path
        options = [plain, replace(plain, quantity=-quantity, lower=lower, upper=upper)]
    else:
        options = [replace(plain, lower=lower, upper=upper, knocks_in=knocks_in)]
    return [*presence(currencies, terms["end"]), *options]


def _exercise_days(terms: shared.Terms) -> Sequence[int]:
    exercise, end = terms.get("exercise", "european"), terms["end"]
    if isinstance(exercise, str):
        return range(terms["as_of"], end + 1) if exercise == "american" else [end]
    if exercise[-1] != end:
        where = "past" if exercise[-1] > end else "before"
        raise Refusal(
            f"its last exercise date {to_date(exercise[-1])} is {where} its end {to_date(end)}",
            "make them the same day",
        )
    return exercise


def _exercise(cell: str) -> str | tuple[int, ...]:
    if not cell[0].isalpha():
        return exercise_dates(cell)
    if cell.lower() not in _STYLES:
        raise Refusal("is not known", suggest(cell, _STYLES, "write european, american, or the dates of a Bermudan"))
    return cell.lower()


_STYLES = ("european", "american")
REQUIRED = fx_forward.REQUIRED | {"option_type": cells.one_of(("call", "put"))}
OPTIONAL = BARRIER_COLUMNS | {
    "barrier2": cells.positive,
    "exercise": _exercise,
    "payoff": cells.one_of(("vanilla", "digital")),
    "status": cells.one_of(("alive", "knocked_in", "knocked_out", "exercised")),
}
TYPE = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, OPTIONAL, parts)
