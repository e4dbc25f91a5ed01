"""The `dates` setting."""

import re
from typing import Any

import numpy as np

from engine.numerics.arrays import Ints
from grid.conventions.days import LAST_DAY, LAST_YEAR, Period, to_date
from grid.faults import Refusal
from grid.inputs import ceilings, cells

_FORMS = 'write one step ("3M"), counted steps ("12x1M,36x3M") or a list of dates'


def parse_date_grid(dates: Any) -> Period | list[int] | tuple[tuple[int, Period], ...]:
    """One step, a list of days, or counted steps."""
    if isinstance(dates, list) and dates:
        return [cells.day(str(day)) for day in dates]
    if not isinstance(dates, str) or ("x" not in dates and not re.fullmatch(r"\s*\d+[A-Za-z]\s*", dates)):
        raise Refusal("is not a date grid", _FORMS)
    if "x" not in dates:
        return cells.period(dates.strip())
    runs = [re.fullmatch(r"\s*([1-9]\d{0,4})x(\w+)\s*", run, re.ASCII) for run in dates.split(",")]
    if not all(runs):
        raise Refusal("is not a date grid", _FORMS)
    return tuple((int(run[1]), cells.period(run[2])) for run in runs if run)


def simulation_days(dates: Any, as_of: int, last_flow: int) -> Ints:
    """Increasing days, from `as_of`. Months are counted from `as_of`, so that a month's end does not drift."""
    grid = parse_date_grid(dates)
    if isinstance(grid, Period):
        days = grid.after(as_of, np.arange(1, (last_flow - as_of) // (28 * grid.months or grid.days) + 2))
        days = days[: np.searchsorted(days, last_flow) + 1]
    elif isinstance(grid, list):
        days = np.array(grid)
    else:
        days, anchor, months = np.array([as_of]), as_of, 0
        for count, step in grid:
            if days[-1] > LAST_DAY or len(days) > ceilings.DATES:
                break
            if step.months:
                days = np.append(days, Period(months=1).after(anchor, months + step.months * np.arange(1, count + 1)))
                months += step.months * count
            else:
                days = np.append(days, step.after(days[-1], np.arange(1, count + 1)))
                anchor, months = days[-1], 0
    if days.min() < as_of or days.max() == as_of:
        raise Refusal(f"has {to_date(days.min())}, which is not after as_of", "list later dates")
    if days.max() > LAST_DAY:
        raise Refusal(f"runs past {LAST_YEAR}", "use fewer or shorter steps")
    if len(days := np.union1d(days, [as_of]).astype(np.int64)) > ceilings.DATES:
        raise Refusal(f"gives more than {ceilings.DATES:,} dates, which is the limit", "use fewer or longer steps")
    return days
