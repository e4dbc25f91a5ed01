"""Flows and the command line.

The exports load on first use, so that the commands that need neither Ray nor Prefect import neither.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.calibration import calibration_flow
    from flows.exposure import exposure_flow
    from flows.launch import run_job

__all__ = ["calibration_flow", "exposure_flow", "run_job"]

_FLOWS = {"calibration_flow": "flows.calibration", "exposure_flow": "flows.exposure"}


def __getattr__(name: str) -> Any:
    if name == "run_job":
        from flows.launch import run_job

        return run_job
    if name in _FLOWS:
        import os
        from importlib import import_module

        from flows.prefect_environment import NO_ANALYTICS

        os.environ.update(NO_ANALYTICS)  # Prefect starts its analytics on import
        return getattr(import_module(_FLOWS[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
