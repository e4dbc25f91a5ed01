"""What ORE's options have in common: <OptionData> and premiums."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from grid.ore import words
from grid.ore.conventions import Conventions
from grid.ore.fixings import History
from grid.ore.ledger import Unsupported
from grid.ore.legs import Row
from grid.ore.nodes import Node

Rows = dict[str, Row]  # by what is added to the trade's id: "" for the trade itself


@dataclass
class Context:
    """What a trade is read against, and what it turns out to need."""

    as_of: int
    conventions: Conventions
    history: History
    fx_indices: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


class Option(NamedTuple):
    sign: int
    style: str
    days: list[int]
    premiums: Rows


def long_or_short(sign: int) -> str:
    return "long" if sign > 0 else "short"


def read_option(node: Node, *styles: str) -> Option:
    sign, style = node.need("LongShort", words.position), node.get("Style", str, styles[0])
    if style not in styles:
        raise Unsupported(f"{style[:80]} exercise is not supported for this type of trade", node.line)
    days = sorted({each.value(words.day) for each in node.items("ExerciseDates", "ExerciseDate")})
    if not days or (len(days) > 1 and style != "Bermudan"):
        raise Unsupported(f"{style} exercise on {len(days)} dates is not supported", node.line)
    node.blank("ExercisePrices", "PayoffType", "PayoffType2")
    node.get("AutomaticExercise", words.flag, None)  # we exercise whatever is worth it
    return Option(sign, style, days, premiums(node, sign))


def premiums(node: Node, sign: int) -> Rows:
    """Paid by whoever is long."""
    rows = [payment(-sign * amount, currency, day) for amount, currency, day in _premiums(node)]
    return {"premium" + (str(number) if len(rows) > 1 else ""): row for number, row in enumerate(rows, 1)}


def _premiums(node: Node) -> Iterator[tuple[float, str, int]]:
    for each, prefix in [(node, "Premium"), *((item, "") for item in node.items("Premiums", "Premium"))]:
        if amount := each.get(f"{prefix}Amount", words.number, 0.0):
            yield amount, each.need(f"{prefix}Currency", words.currency), each.need(f"{prefix}PayDate", words.day)
        else:
            each.ignore(f"{prefix}Currency", f"{prefix}PayDate")


def payment(amount: float, currency: str, day: int) -> Row:
    position = "receive" if amount > 0.0 else "pay"
    return {"type": "cash_flow", "position": position, "notional": abs(amount), "currency": currency, "end": day}
