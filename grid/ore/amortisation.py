"""ORE's rules of amortisation, as a notional for each period."""

import numpy as np

from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import LAST_DAY, Period
from grid.ore import words
from grid.ore.ledger import Unsupported
from grid.ore.nodes import Node

_FIXED, _OF_INITIAL, _OF_PREVIOUS = _TYPES = ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional")
_SLACK = 4  # days by which a period may start before a repayment is due, and still have it


def amortised(notionals: Floats, starts: Ints, rule: Node) -> Floats:
    """`starts` are the periods' adjusted starts."""
    kind, value = rule.need("Type", words.keyword(*_TYPES)), rule.need("Value", words.number)
    first, last = rule.get("StartDate", words.day, 0), rule.get("EndDate", words.day, LAST_DAY + 1)
    step = rule.get("Frequency", words.period, Period())
    rule.get("Underflow", words.flag, None)  # a notional below 0 is refused either way
    amounts, due = notionals.tolist(), None
    for i, start in enumerate(starts.tolist()[1:], 1):
        if first <= start < last and (due is None or start > due - _SLACK):
            repaid = value * {_FIXED: 1.0, _OF_INITIAL: amounts[0], _OF_PREVIOUS: amounts[i - 1]}[kind]
            amounts[i], due = round(amounts[i - 1] - repaid, 6), int(step.after(start))
        elif due is not None:
            amounts[i] = amounts[i - 1]
        if not 0.0 <= amounts[i] < 1e18:
            raise Unsupported("its amortisation takes the notional below 0, or beyond 1e18", rule.line)
    return np.array(amounts)
