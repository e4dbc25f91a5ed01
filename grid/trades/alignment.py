"""Checks that the dates on which a trade changes fall where its legs' periods start."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.numerics.arrays import offsets
from engine.trades.cash_flows import UNDERLYING, CashFlows
from engine.trades.options import Swaption
from grid.conventions.days import to_date
from grid.faults import Findings, some
from grid.inputs.trades import Trade
from grid.trades.resolve import LONG_WEEKEND, Step


def check_notional_steps(file: str, trades: Sequence[Trade], steps: Sequence[Step], findings: Findings) -> None:
    """A change inside a period waits for the next. Where notionals are exchanged, both legs must wait equally long."""
    together: dict[tuple[int, int], list[Step]] = defaultdict(list)
    for step in steps:
        together[step.trade, step.day].append(step)
    late, refused = dict[int, str](), set()
    for (number, day), legs in sorted(together.items()):
        if number in refused or not any(step.inside for step in legs):
            continue
        trade, effective = trades[number], sorted({step.effective for step in legs})
        if legs[0].exchanged and len(effective) > 1:
            refused.add(number)
            cause = (
                f"trade {trade.trade_id!r}: the notionals of {to_date(day)} would be exchanged on different days, "
                f"{' and '.join(str(to_date(each)) for each in effective)}, since that date is inside a period"
            )
            findings.fault(file, trade.row, cause, "use dates on which both legs start a period, or equal frequencies")
        else:
            late.setdefault(number, f"{trade.trade_id} ({to_date(day)} waits until {to_date(effective[-1])})")
    if late:
        findings.warn(f"A notional changes inside a period, and so only from its end, for trade {some(late.values())}.")


def check_exercise_days(
    file: str,
    trades: Sequence[Trade],
    swaptions: Sequence[tuple[int, Swaption]],
    flows: CashFlows,
    as_of: int,
    findings: Findings,
) -> None:
    """Each exercise must enter something, and should enter both legs from the same day."""
    coupons, uneven = flows.in_roles(UNDERLYING).table, []
    bounds = offsets(coupons["trade"], len(trades))
    for number, swaption in swaptions:
        trade, starts = trades[number], np.sort(coupons["period_start"][bounds[number] : bounds[number + 1]])
        first = np.searchsorted(starts, swaption.exercise_days)
        if first[-1] == len(starts):
            cause = f"trade {trade.trade_id!r}: no period starts on or after its last exercise date"
            findings.fault(file, trade.row, cause, "exercise no later than the start of the last period")
        elif (alone := np.append(starts, np.inf)[first + 1] > starts[first] + LONG_WEEKEND).any():
            uneven.append(f"{trade.trade_id} (on {to_date(as_of + swaption.exercise_days[alone.argmax()])})")
    if uneven:
        findings.warn(
            "Exercise enters only whole periods, and so one leg earlier than the other, "
            f"for trade {some(dict.fromkeys(uneven))}. Check the exercise dates against both legs' periods."
        )
