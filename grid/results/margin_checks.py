"""How often the moves on the exposure's paths exceed the quantile behind dynamic initial margin."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.netting.initial_margin import CONFIDENCE
from grid.conventions.days import to_date, to_day
from grid.faults import some
from grid.job import Job
from grid.results.totals import ScenarioTotals

_COLUMNS = dict.fromkeys(("scenario", "netting_set", "side", "date"), "str") | dict.fromkeys(
    ("scale", "exceedance", "exceedance_se"), "float64"
)
_SIDES = ("received", "posted")
_LEEWAY = 2.0  # as a factor, on the rate of exceedance and on the scale


def margin_checks_table(job: Job, totals: Sequence[ScenarioTotals]) -> pd.DataFrame:
    """For the dates that end a whole margin period which began before maturity."""
    timeline, as_of, rows = job.netting.timeline, to_day(job.settings.as_of), []
    for each in totals:
        for number, side in sorted(each.margin_checks, key=lambda key: (job.netting_sets[key[0]].name, key[1])):
            scale, rates = each.margin_checks[number, side]
            since = timeline.since[job.netting.period_of_set[number], timeline.reported]
            labels = each.scenario.name, job.netting_sets[number].name, _SIDES[side]
            rows += [
                (*labels, str(to_date(as_of + job.date_days[date])), scale, *rates[:, date])
                for date in np.flatnonzero((since >= 0) & (since < job.maturities[number]))
            ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def margin_warnings(checks: pd.DataFrame) -> list[str]:
    found, names = [], checks["netting_set"] + " (" + checks["side"] + ")"
    if len(short := names[checks["exceedance"] - 3.0 * checks["exceedance_se"] > _LEEWAY * (1.0 - CONFIDENCE)]):
        found.append(
            f"On some dates, moves exceed the modelled initial margin of netting set {some(short.unique())} over "
            "twice as often as they should: see the margin_checks table."
        )
    if len(far := names[(checks["scale"] > _LEEWAY) | (checks["scale"] < 1.0 / _LEEWAY)]):
        found.append(
            f"Today's initial margin of netting set {some(far.unique())} is over twice or under half the model's, "
            "and all later amounts are scaled by that: see the margin_checks table."
        )
    return found
