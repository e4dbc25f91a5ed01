"""The columns of netting_sets.csv that describe collateral."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from grid.conventions.indices import OVERNIGHT, Index
from grid.faults import Refusal
from grid.inputs import cells

BILATERAL, CALL_ONLY, POST_ONLY, NO_CSA = "bilateral", "call_only", "post_only", "none"
_SIDES = {"received": (0,), "posted": (1,), "both": (0, 1)}
_MARGINS = ("initial_margin", "own_initial_margin")


class MarginPeriod(NamedTuple):
    days: int
    in_business_days: bool

    @property
    def business_days(self) -> int:
        return self.days if self.in_business_days else math.ceil(self.days * 5 / 7)


NO_PERIOD, USUAL_PERIOD = MarginPeriod(0, False), MarginPeriod(10, True)


class InitialMargin(NamedTuple):
    today: float | None
    schedule: tuple[tuple[int, float], ...]  # the amount from each day on
    is_dynamic: bool


@dataclass(frozen=True)
class Agreement:
    """Pairs are the counterparty's, and then ours. A side that never posts has an infinite threshold."""

    thresholds: tuple[float, float]
    minimum_transfer: float
    independent_amount: float
    period: MarginPeriod
    has_usual_period: bool  # because none is given
    held: float | None
    flows_paid: bool
    currency: str | None
    index: str | None
    spread: float
    initial: tuple[InitialMargin, InitialMargin]

    @staticmethod
    def of(values: Mapping[str, Any], *, mirrored: bool) -> "Agreement":
        """From a row without `contradictions`; `mirrored` as the counterparty sees it."""
        sign, csa, index = -1 if mirrored else 1, values["csa"], values.get("collateral_index")
        thresholds = (
            math.inf if csa == POST_ONLY else values.get("threshold", 0.0),
            math.inf if csa == CALL_ONLY else values.get("own_threshold", 0.0),
        )
        dynamic = _SIDES.get(values.get("dynamic_margin", ""), ())
        received, posted = (
            InitialMargin(values.get(name), values.get(f"{name}_schedule", ()), side in dynamic)
            for side, name in enumerate(_MARGINS)
        )
        period = values.get("margin_period", USUAL_PERIOD)
        return Agreement(
            thresholds[::-1] if mirrored else thresholds,
            values.get("minimum_transfer", 0.0),
            sign * values.get("independent_amount", 0.0),
            period if period.days else NO_PERIOD,
            "margin_period" not in values,
            sign * values["collateral_held"] if "collateral_held" in values else None,
            values.get("flows_paid", True),
            values.get("collateral_currency", index and index.currency),
            index and index.name,
            values.get("collateral_spread", 0.0),
            (posted, received) if mirrored else (received, posted),
        )


def columns(indices: Mapping[str, Index]) -> dict[str, cells.Parser]:
    return {
        "csa": cells.one_of((BILATERAL, CALL_ONLY, POST_ONLY, NO_CSA)),
        "threshold": _threshold,
        "own_threshold": _threshold,
        "minimum_transfer": _amount,
        "independent_amount": cells.number,
        "margin_period": _margin_period,
        "collateral_held": cells.number,
        "flows_paid": cells.flag,
        "collateral_currency": cells.currency,
        "collateral_index": cells.index_among(indices),
        "collateral_spread": _spread,
        **dict.fromkeys(_MARGINS, _amount),
        **{f"{name}_schedule": _schedule for name in _MARGINS},
        "dynamic_margin": cells.one_of(_SIDES),
    }


def contradictions(values: Mapping[str, Any]) -> Iterator[Refusal]:
    csa = values.get("csa", NO_CSA)
    if csa == NO_CSA:
        if terms := [name for name in columns({}) if name in values and name != "csa"]:
            yield Refusal(f"{', '.join(terms)} cannot apply without a csa", "give the csa, or leave these cells empty")
        return
    if not values.get("netting", True):
        yield Refusal("it has a csa but no netting", "margin is called on a net value: correct one of the two")
    margin = values.get("collateral_held", 0.0) - values.get("independent_amount", 0.0)
    for kind, column, sign, who in (
        (POST_ONLY, "threshold", 1, "the counterparty never posts"),
        (CALL_ONLY, "own_threshold", -1, "we never post"),
    ):
        if csa == kind and 0.0 < values.get(column, 0.0) < math.inf:
            yield Refusal(f"it has a {column}, but under {kind} {who}", "correct the csa, or empty the cell")
        if csa == kind and "collateral_held" in values and sign * margin > 0.0:
            cause = f"collateral_held less independent_amount is {margin:,.0f}, which {kind} cannot lead to"
            yield Refusal(cause, "count what we hold as positive, the independent amount included")
    for side in _SIDES.get(values.get("dynamic_margin", ""), ()):
        if f"{_MARGINS[side]}_schedule" in values:
            yield Refusal(f"{_MARGINS[side]} is both dynamic and on a schedule", "keep one of the two")
    if not values.get("margin_period", USUAL_PERIOD).days:
        if "dynamic_margin" in values:
            yield Refusal("dynamic_margin covers the move over a margin_period, which is 0", "give one, such as 10BD")
        if not values.get("flows_paid", True):
            yield Refusal("flows_paid is false, but the margin_period is 0", "give one, such as 10BD")
    if index := values.get("collateral_index"):
        if index.tenor != OVERNIGHT:
            yield Refusal(f"collateral_index {index.name} is not an overnight index", "name one such as ESTR or SOFR")
        elif values.get("collateral_currency", index.currency) != index.currency:
            yield Refusal(f"collateral_index {index.name} is not in the collateral_currency", "correct one of the two")


def _amount(cell: str) -> float:
    if (value := cells.number(cell)) < 0.0:
        raise Refusal("is negative", "give an amount of 0 or more, whichever side it is for")
    return value


def _threshold(cell: str) -> float:
    return math.inf if cell.lower() == "inf" else _amount(cell)


def _spread(cell: str) -> float:
    if abs(value := cells.fraction(cell)) >= 0.1:
        raise Refusal("is 10% or more", "write it as a decimal: 0.001 for 10 basis points")
    return value


def _margin_period(cell: str) -> MarginPeriod:
    if not (match := re.fullmatch(r"(\d{1,3})(D|BD|W)", "".join(cell.upper().split()), re.ASCII)):
        raise Refusal("is not a margin period", "write days as 14D, business days as 10BD, or weeks as 2W")
    if (period := MarginPeriod(int(match[1]) * (7 if match[2] == "W" else 1), match[2] == "BD")).business_days > 260:
        raise Refusal("is longer than a year", "give the margin period of risk, such as 10BD")
    return period


def _schedule(cell: str) -> tuple[tuple[int, float], ...]:
    try:
        return cells.notional_schedule(cell)
    except Refusal:
        fix = "write DATE:AMOUNT pairs in order of date and none negative, such as 2028-01-17:80000 2029-01-17:60000"
        raise Refusal("is not a schedule of amounts", fix) from None
