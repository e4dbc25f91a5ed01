"""Puts a run's tables together with the record of how they came about."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from grid.faults import some
from grid.inputs.calibration_file import IN_RESULTS
from grid.inputs.settings import BASE_SCENARIO
from grid.job import Job
from grid.results.calibration_file import calibration_content, encoded
from grid.results.decomposition import decomposition_record
from grid.results.limits import limit_warnings
from grid.results.method_warnings import method_warnings
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.results.tables import build_tables
from grid.results.totals import ScenarioTotals
from grid.running.calibration import Calibration
from grid.running.plan import Plan
from grid.trades.valuer_names import valuer_names

if TYPE_CHECKING:
    from grid.risk.tables import RiskTables

_MESH_COUNTS = ("points_read", "points_extrapolated")
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow", "QuantLib")


def assemble(
    job: Job,
    plan: Plan,
    calibrations: Sequence[Calibration],
    totals: Sequence[ScenarioTotals],
    seconds: Mapping[str, float],
    risk: "RiskTables | None" = None,
) -> Result:
    tables, settings = build_tables(job, calibrations, totals), job.settings
    models = calibration_content(job, calibrations)
    warnings = job.warnings + models["warnings"]
    if "breaks" in tables and (broken := tables["breaks"].query("status == 'break'")["trade_id"].tolist()):
        warnings.append(f"The value differs from reference_npv by more than the tolerance for trade {some(broken)}.")
    if "limits" in tables:
        warnings += limit_warnings(job, tables["limits"])
    warnings += method_warnings(job, totals)
    if risk:
        tables |= risk.frames()
        warnings += risk.warnings()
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
        "sensitivities": {"kinds": job.risk.kinds} if job.risk else None,
    }
    files = {f"inputs/{name}": content for name, content in job.files.items()}
    return Result(tables, record, files | {IN_RESULTS: encoded(models)})


def _stored(job: Job) -> dict[str, Any] | None:
    if (section := job.settings.calibration) is None or job.stored is None:
        return None
    reused = [".".join(key) for key in job.scenarios[0].reused]
    return {"use": section.use, "file": section.path, "as_of": str(job.stored.as_of), "reused": reused}


def _valuers(job: Job) -> dict[str, list[str]]:
    """Trade ids by how they were valued."""
    names = valuer_names(job.book, job.methods)
    return {name: [i for i, own in zip(job.book.ids, names, strict=True) if own == name] for name in sorted({*names})}
