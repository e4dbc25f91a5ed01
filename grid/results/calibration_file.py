"""Writes a calibration: whole or not at all, and never over anything that is not one."""

import json
import os
import secrets
import shutil
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from engine.numerics.arrays import Floats
from grid.faults import Fault, Findings, InputError
from grid.inputs.calibration_file import FORMAT, FORMAT_VERSION, IN_RESULTS, checksum, read_calibration
from grid.inputs.quotes import Quote
from grid.inputs.settings import BASE_SCENARIO
from grid.inputs.source import Source
from grid.job import Job
from grid.models.recipe import Fit
from grid.models.registry import ModelKey
from grid.models.stored import shifts_of
from grid.results.result import PRODUCT
from grid.running.calibration import Calibration
from grid.scenario import Scenario

_LARGEST = 2**28  # bytes; a larger file is not read to find that it is something else


def calibration_content(job: Job, calibrations: Sequence[Calibration]) -> dict[str, Any]:
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": version(PRODUCT),
        "as_of": job.settings.as_of.isoformat(),
        "base_currency": job.settings.base_currency,
        "warnings": [warning for each in calibrations for warning in each.warnings()],
        "drivers": [".".join(driver) for driver in calibrations[0].model().correlations.drivers],
        "scenarios": {each.scenario.name: _scenario(job, each) for each in calibrations},
    }
    return content | {"checksum": checksum(content)}


def _scenario(job: Job, calibration: Calibration) -> dict[str, Any]:
    scenario, models, fits = calibration.scenario, {}, {}
    for key, as_run in calibration.as_run().items():
        # A reused model is passed on with its own date, so that a chain of runs cannot make it look fresh. A fit is
        # stored as it was before any repair of the correlations, which a run that reuses it then repeats exactly.
        name, reused = ".".join(key), scenario.reused.get(key)
        models[name] = dict(reused.parameters) if reused else calibration.fits[key].parameters
        day = (job.settings.as_of - timedelta(reused.age if reused else 0)).isoformat()
        fits[name] = {
            "as_of": day,
            "reused": reused is not None,
            "last_flow": str(last) if (last := _last_flow(job, scenario, key, as_run)) else None,
            "description": as_run.description + (f"; reused from {day}" if reused else ""),
            "errors": _errors(scenario.recipes[key].basket, calibration.fitted.get(key, np.zeros(0))),
        }
    return {
        "shifts": shifts_of(job.settings, scenario.name),
        "models": models,
        "fits": fits,
        "correlations": calibration.model().correlations.matrix.tolist(),
    }


def _last_flow(job: Job, scenario: Scenario, key: ModelKey, fit: Fit) -> date | None:
    """Of the book that the model's quotes were chosen for. None where that choice is not the book's."""
    if key[0] == "cross":
        return None
    if job.stored and key in scenario.reused:
        return job.stored.scenarios[BASE_SCENARIO].fits[".".join(key)].last_flow
    if not scenario.recipes[key].basket or fit.parameters["type"] in ("heston", "variance_gamma", "cgmy", "slv"):
        return None
    is_base = key[1] == job.settings.base_currency
    return job.settings.as_of + timedelta(int(job.book.horizon if is_base else job.book.currencies[key[1]].last_day))


def _errors(basket: Sequence[Quote], fitted: Floats) -> dict[str, Any]:
    """By kind of quote, since each has its own unit."""
    found = {}
    for kind in sorted({quote.kind for quote in basket}):
        rows = [i for i, quote in enumerate(basket) if quote.kind == kind]
        misses = fitted[rows] - [basket[i].value for i in rows]
        worst = int(np.abs(misses).argmax())  # the first NaN, if there is one
        found[kind] = {
            "quotes": len(rows),
            "rmse": _number(np.sqrt(np.mean(misses**2))),
            "largest": _number(misses[worst]),
            "at": " ".join(filter(None, (basket[rows[worst]].name, *basket[rows[worst]].written))),
        }
    return found


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def encoded(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(content, indent=1) + "\n").encode()


def check_calibration_destination(out: Path) -> None:
    """Raise `InputError` unless `out` is new, or a calibration as it was written."""
    try:
        cause = _obstacle(out.resolve())
    except (OSError, RuntimeError, ValueError) as error:
        cause = f"it cannot be examined: {error}"
    if cause:
        raise InputError([Fault(str(out), None, cause, "choose a new file for the calibration")])


def _obstacle(out: Path) -> str | None:
    if out.exists() and not out.is_file():
        return "it is not a file"
    existing = next(folder for folder in out.parents if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        return f"no file can be made in {existing}"
    if not out.exists():
        return None
    if out.stat().st_size > _LARGEST or not read_calibration(Source(out.name, out.read_bytes()), Findings()):
        return "it exists, and is not a calibration as this release writes them"
    if any((folder / "run.json").exists() and (folder / IN_RESULTS).exists() for folder in _homes(out)):
        return "it is part of a run's results"
    return None if os.access(out, os.W_OK) else "it is read-only"


def _homes(out: Path) -> list[Path]:
    """The results folders that `out` would belong to by its name."""
    return [out.parent] * (out.name == IN_RESULTS) + [out.parent.parent] * (out.parent.name == "inputs")


def write_calibration(content: Mapping[str, Any], out: Path) -> None:
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    draft = out.with_name(f".{out.name[:40]}.{secrets.token_hex(4)}.partial")
    try:
        with draft.open("xb") as file:
            file.write(encoded(content))
            file.flush()
            os.fsync(file.fileno())
        check_calibration_destination(out)  # again: someone may have put a file there during the fit
        if out.exists():
            shutil.copymode(out, draft)
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
