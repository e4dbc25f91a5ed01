"""Puts a run's tables together with the record of how they came about."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from engine.measures.adjustments import CVA, DVA
from engine.trades.cash_flows import HELD, WRITTEN
from engine.valuers.solves import CLOSED_FORM
from grid.faults import some
from grid.inputs.calibration_file import IN_RESULTS
from grid.inputs.settings import BASE_SCENARIO
from grid.job import Job
from grid.results.calibration_file import calibration_content, encoded
from grid.results.decomposition import decomposition_record, decomposition_warnings
from grid.results.limits import limit_warnings
from grid.results.margin_checks import margin_warnings
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.results.tables import build_tables
from grid.results.totals import ScenarioTotals
from grid.running.calibration import Calibration
from grid.running.plan import Plan
from grid.running.slices import REAL_WORLD

_MESH_COUNTS = ("points_read", "points_extrapolated")
_ERROR_ALLOWANCE = 5.0  # times solver.accuracy
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow", "QuantLib")


def assemble(
    job: Job,
    plan: Plan,
    calibrations: Sequence[Calibration],
    totals: Sequence[ScenarioTotals],
    seconds: Mapping[str, float],
) -> Result:
    tables, settings = build_tables(job, calibrations, totals), job.settings
    models = calibration_content(job, calibrations)
    warnings = job.warnings + models["warnings"]
    if "breaks" in tables and (broken := tables["breaks"].query("status == 'break'")["trade_id"].tolist()):
        warnings.append(f"The value differs from reference_npv by more than the tolerance for trade {some(broken)}.")
    if "limits" in tables:
        warnings += limit_warnings(job, tables["limits"])
    if "margin_checks" in tables:
        warnings += margin_warnings(tables["margin_checks"])
    warnings += _solver_warnings(job, totals) + _mesh_warnings(totals)
    if job.requests:
        warnings += decomposition_warnings(job, tables["methods"])
    record = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "version": version(PRODUCT),
        "as_of": settings.as_of.isoformat(),
        "base_currency": settings.base_currency,
        "paths": job.paths,
        "seed": settings.simulation.seed,
        "pfe_quantile": settings.simulation.pfe_quantile,
        "pfe_measure": "real_world" if settings.real_world else "risk_neutral",
        "measures": settings.measures,
        "view": settings.xva.view,
        "complete": not job.withheld,
        "counts": job.counts(),
        "warnings": warnings,
        "models": {name: fit["description"] for name, fit in models["scenarios"][BASE_SCENARIO]["fits"].items()},
        "calibration": _stored(job),
        "settings": settings.model_dump(mode="json"),
        "input_sha256": {name: hashlib.sha256(content).hexdigest() for name, content in sorted(job.files.items())},
        "libraries": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "seconds": {stage: round(spent, 3) for stage, spent in seconds.items()},
        "plan": plan.stored() | {"drivers": [".".join(driver) for driver in job.scenarios[0].correlations.drivers]},
        "frame": job.frame.stored(),
        "tables": list(tables),
        "mesh": {each.scenario.name: {name: each.counts[name] for name in _MESH_COUNTS} for each in totals},
        "valuers": _valuers(job),
        "decomposition": decomposition_record(tables["methods"]) if job.requests else None,
    }
    files = {f"inputs/{name}": content for name, content in job.files.items()}
    return Result(tables, record, files | {IN_RESULTS: encoded(models)})


def _stored(job: Job) -> dict[str, Any] | None:
    if (section := job.settings.calibration) is None or job.stored is None:
        return None
    reused = [".".join(key) for key in job.scenarios[0].reused]
    return {"use": section.use, "file": section.path, "as_of": str(job.stored.as_of), "reused": reused}


def _valuers(job: Job) -> dict[str, list[str]]:
    """Trade ids by how they were valued. A trade of several parts counts under the method of its last."""
    names = ["cash_flow_ladder"] * len(job.book.ids)
    for trade in np.unique(job.book.flows.in_roles(HELD, WRITTEN).table["trade"]):
        names[trade] = CLOSED_FORM
    for trade, _, method, _ in job.methods.positions:
        names[trade] = method
    return {name: [i for i, own in zip(job.book.ids, names, strict=True) if own == name] for name in sorted({*names})}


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
