"""Warnings of where a run's methods were less exact than was asked."""

from collections.abc import Sequence

import numpy as np

from engine.measures.adjustments import CVA, DVA
from grid.faults import some
from grid.job import Job
from grid.results.decomposition import decomposition_warnings, methods_table
from grid.results.margin_checks import margin_checks_table, margin_warnings
from grid.results.totals import ScenarioTotals
from grid.running.walks import REAL_WORLD

_ERROR_ALLOWANCE = 5.0  # times solver.accuracy


def method_warnings(job: Job, totals: Sequence[ScenarioTotals]) -> list[str]:
    found = _solver_warnings(job, totals) + _mesh_warnings(totals)
    found += margin_warnings(margin_checks_table(job, totals)) if totals[0].margin_checks else []
    return found + (decomposition_warnings(job, methods_table(job, totals)) if job.requests else [])


def _solver_warnings(job: Job, totals: Sequence[ScenarioTotals]) -> list[str]:
    """Of values whose estimated error is well above what was asked; a value under 1% of notional counts as that."""
    book, accuracy, found = job.book, job.settings.solver.accuracy, []
    for each in totals:
        spots, errors = each.scenario.market.spot, each.trades["npv_error"]
        rough = [
            f"{book.ids[i]} ({errors[i]:,.0f} on {each.trades['npv'][i]:,.0f})"
            for i in np.flatnonzero(errors)
            if not errors[i]
            <= _ERROR_ALLOWANCE
            * accuracy
            * max(abs(each.trades["npv"][i]), 0.01 * book.notionals[i] * spots[book.notional_currencies[i]])
        ]
        if rough:
            found.append(
                f"In scenario {each.scenario.name!r}, the discretisation error is large for trade {some(rough)}. "
                "Lower solver.accuracy to reduce it."
            )
    return found


def _mesh_warnings(totals: Sequence[ScenarioTotals]) -> list[str]:
    """Meshes are sized for the pricing model's paths, which others can leave."""
    return [
        f"In scenario {each.scenario.name!r}, {outside / each.counts[f'{world}/points_read']:.0%} of the option values "
        f"on the paths of {words} lie outside what was solved, and are extrapolated."
        for each in totals
        for world, words in ((REAL_WORLD, "real_world"), (CVA, "fx_jumps for CVA"), (DVA, "fx_jumps for DVA"))
        if (outside := each.counts[f"{world}/points_extrapolated"]) > 0.01 * each.counts[f"{world}/points_read"]
    ]
