"""FX calls and puts: European, Bermudan or American, plain or digital, with or without barriers."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.trades.options import FxOption
from grid.conventions.days import to_date
from grid.faults import Refusal
from grid.inputs import cells
from grid.trades import trade_type as shared
from grid.trades.legs import Part
from grid.trades.option_terms import BARRIER_COLUMNS, barriers, exercise_dates, presence, still_to_come
from grid.trades.types import fx_forward


def parts(terms: shared.Terms) -> list[Part]:
    days, (lower, upper, knocks_in) = still_to_come(_exercise_days(terms), terms), barriers(terms)
    digital, status, european = (
        terms.get("payoff") == "digital",
        terms.get("status"),
        terms.get("exercise", "european") == "european",
    )
    if digital and not european:
        raise Refusal("a digital must be European", "leave exercise empty, or book an fx_touch")
    if status == "exercised" and european and len(days):
        raise Refusal("its status is exercised, but it is European and has not ended", "correct the status")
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
    return cells.one_of(("european", "american"))(cell) if cell[0].isalpha() else exercise_dates(cell)


REQUIRED = fx_forward.REQUIRED | {"option_type": cells.one_of(("call", "put"))}
OPTIONAL = BARRIER_COLUMNS | {
    "barrier2": cells.positive,
    "exercise": _exercise,
    "payoff": cells.one_of(("vanilla", "digital")),
    "status": cells.one_of(("alive", "knocked_in", "knocked_out", "exercised")),
}
TYPE = shared.TradeType(shared.LONG_OR_SHORT, REQUIRED, OPTIONAL, parts)
