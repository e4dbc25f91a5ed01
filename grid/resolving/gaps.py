"""Warnings of where a job's figures cover less than a reader would assume."""

from typing import TYPE_CHECKING

import numpy as np

from engine.paths.blocks import SCRAMBLES
from engine.valuers.solves import LSM, SGBM
from grid.conventions.days import to_date, to_day
from grid.faults import Findings, some

if TYPE_CHECKING:
    from grid.job import Job


def warn_of_gaps(job: "Job", findings: Findings) -> None:
    simulation, days = job.settings.simulation, job.date_days
    if job.paths != simulation.paths:
        findings.warn(
            f"paths is raised from {simulation.paths:,} to {job.paths:,}, to fill {SCRAMBLES} equal scrambles."
        )
    if job.paths * (1.0 - (level := max([simulation.pfe_quantile, *simulation.tail_quantiles]))) < SCRAMBLES:
        findings.warn(f"{job.paths:,} paths are too few for a reliable error of the {level:g} quantile.")
    names = np.array([each.name for each in job.netting_sets], object)
    if len(cut := names[job.maturities > days[-1]]):
        last = to_date(to_day(job.settings.as_of) + days[-1])
        findings.warn(
            f"The dates end on {last}, before the last flow of netting set {some(cut, 1000)}: CVA is cut short."
        )
    if len(missed := names[(job.maturities > 0) & (job.maturities <= days[1])]):
        findings.warn(f"Netting set {some(missed, 1000)} ends by the first date after as_of: add earlier dates.")
    if days[1] > 366:
        findings.warn("No date falls in the first year, so EPE and effective EPE are those of the first date.")
    if ended := [job.book.ids[trade] for trade in np.flatnonzero(job.book.last_payments == 0)]:
        findings.warn(f"No flow after as_of, and so a value of 0, for trade {some(ended)}.")
    wrong_ways = job.scenarios[0].wrong_ways
    if any(each.jumps for each in wrong_ways.values()):
        regressed = [each for each in job.methods.positions if each.method in (SGBM, LSM)]
        if jumped := [job.book.ids[each.trade] for each in regressed if len(each.option.currencies) > 1]:
            findings.warn(
                f"Trade {some(jumped)} is valued by regression on paths without fx_jumps or equity_jumps, so "
                "its value just after one is rough, most of all on the first dates."
            )
