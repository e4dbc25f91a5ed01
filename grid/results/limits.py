"""Each counterparty's PFE against its limits, in the base scenario."""

import numpy as np
import pandas as pd

from grid.faults import some
from grid.inputs.settings import BASE_SCENARIO
from grid.job import Job

_COLUMNS = dict.fromkeys(("counterparty", "tenor", "status", "date"), "str") | dict.fromkeys(
    ("limit", "pfe", "pfe_se", "utilisation"), "float64"
)


def limits_table(job: Job, profiles: pd.DataFrame) -> pd.DataFrame:
    """A band between two dates takes the larger PFE of those, unless the counterparty's last flow is before it."""
    by_name = dict(iter(profiles[profiles["scenario"] == BASE_SCENARIO].groupby("counterparty")))
    owners, days = np.array([each.counterparty for each in job.netting_sets], object), job.date_days
    withheld, ends, rows = {each.counterparty for each in job.withheld}, dict[str, int](), []
    for name, last_day, tenor, amount in job.limits or ():
        after, ends[name] = ends.get(name, -1), last_day
        first, stop = np.searchsorted(days, [after, last_day], side="right")
        maturity = job.maturities[owners == name].max(initial=0)
        is_over, is_cut = after >= maturity, days[-1] < min(last_day, maturity)
        within = "not simulated" if is_cut and not is_over else "unsure" if "" in withheld else "ok"
        if name not in by_name or (first == len(days) and not is_over):
            status = "withheld" if name in withheld else "not simulated" if name in by_name else "no trades"
            rows.append((name, tenor, status, "", amount, *[np.nan] * 3))
        elif is_over:
            rows.append((name, tenor, within, "", amount, 0.0, 0.0, 0.0))
        else:
            band = by_name[name].iloc[slice(first, stop) if stop > first else slice(first - 1, first + 1)]
            date, pfe, error = band.loc[band["pfe"].idxmax(), ["date", "pfe", "pfe_se"]]
            used = pfe / amount if amount else np.inf if pfe else 0.0
            rows.append((name, tenor, "breach" if pfe > amount else within, date, amount, pfe, error, used))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def limit_warnings(job: Job, limits: pd.DataFrame) -> list[str]:
    found, bands = [], (limits["counterparty"] + " " + limits["tenor"]).str.strip()
    last_days = {limit.counterparty: limit.last_day for limit in job.limits or ()}
    ends = zip(job.netting_sets, job.maturities, strict=True)
    uncovered = {each.counterparty: None for each, end in ends if end > last_days.get(each.counterparty, 0)}
    for words, names in (
        ("PFE is above the limit of", bands[limits["status"] == "breach"]),
        ("The dates do not cover the limit of", bands[limits["status"] == "not simulated"]),
        ("No netting set has the counterparty of the limit of", bands[limits["status"] == "no trades"]),
        ("No limit reaches the last flow of", list(uncovered)),
    ):
        if len(names):
            found.append(f"{words} {some(names)}.")
    return found
