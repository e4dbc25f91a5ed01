"""One job: read it, check it, run it in this process, and read its results.

The names in `__all__` are public. They are imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from grid.explaining.running import explain
    from grid.faults import Fault, InputError
    from grid.job import Job
    from grid.loading import load_job
    from grid.results.result import Result
    from grid.results.store import open_result
    from grid.running.calibration_run import calibrate
    from grid.running.run import run
    from grid.value_at_risk.running import var
    from grid.what_ifs.running import what_if

__all__ = [
    "Fault",
    "InputError",
    "Job",
    "Result",
    "calibrate",
    "explain",
    "load_job",
    "open_result",
    "run",
    "var",
    "what_if",
]

_HOMES = {
    "Fault": "faults",
    "InputError": "faults",
    "Job": "job",
    "Result": "results.result",
    "calibrate": "running.calibration_run",
    "explain": "explaining.running",
    "load_job": "loading",
    "open_result": "results.store",
    "run": "running.run",
    "var": "value_at_risk.running",
    "what_if": "what_ifs.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'grid' has no attribute {name!r}")
    return getattr(importlib.import_module(f"grid.{_HOMES[name]}"), name)
