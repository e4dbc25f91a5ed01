"""Puts a run's tables together with the record of how they came about."""

import hashlib
import json
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from grid.faults import some
from grid.job import Job
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.results.tables import build_tables
from grid.results.totals import ScenarioTotals
from grid.running.calibration import Calibration
from grid.running.plan import Plan

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pyarrow", "QuantLib")


def assemble(
    job: Job,
    plan: Plan,
    calibrations: Sequence[Calibration],
    totals: Sequence[ScenarioTotals],
    seconds: Mapping[str, float],
) -> Result:
    tables, settings = build_tables(job, calibrations, totals), job.settings
    warnings = job.warnings + [warning for each in calibrations for warning in each.warnings()]
    if "breaks" in tables and (broken := tables["breaks"].query("status == 'break'")["trade_id"].tolist()):
        warnings.append(f"The value differs from reference_npv by more than the tolerance for trade {some(broken)}.")
    record = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "version": version(PRODUCT),
        "as_of": settings.as_of.isoformat(),
        "base_currency": settings.base_currency,
        "paths": job.paths,
        "seed": settings.simulation.seed,
        "pfe_quantile": settings.simulation.pfe_quantile,
        "counts": job.counts(),
        "warnings": warnings,
        "models": {".".join(key): fit.description for key, fit in calibrations[0].fits.items()},
        "settings": settings.model_dump(mode="json"),
        "input_sha256": {name: hashlib.sha256(content).hexdigest() for name, content in sorted(job.files.items())},
        "libraries": {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "seconds": {stage: round(spent, 3) for stage, spent in seconds.items()},
        "plan": plan.stored() | {"drivers": [".".join(driver) for driver in job.scenarios[0].correlations.drivers]},
        "tables": list(tables),
        "valuers": {"cash_flow_ladder": job.book.ids},
    }
    models = {
        "format_version": FORMAT_VERSION,
        "scenarios": {each.scenario.name: _stored(each) for each in calibrations},
    }
    files = {f"inputs/{name}": content for name, content in job.files.items()}
    return Result(tables, record, files | {"models.json": json.dumps(models, indent=1).encode()})


def _stored(calibration: Calibration) -> dict[str, Any]:
    parameters = {".".join(key): fit.parameters for key, fit in calibration.fits.items()}
    return {"models": parameters, "correlations": calibration.scenario.correlations.matrix.tolist()}
