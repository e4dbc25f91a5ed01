"""Flows and the command line.

The exports load on first use, so that the commands that need neither Ray nor Prefect import neither.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.exposure import exposure_flow
    from flows.launch import run_job

__all__ = ["exposure_flow", "run_job"]


def __getattr__(name: str) -> Any:
    if name == "run_job":
        from flows.launch import run_job

        return run_job
    if name == "exposure_flow":
        import os

        from flows.prefect_environment import NO_ANALYTICS

        os.environ.update(NO_ANALYTICS)  # Prefect starts its analytics on import
        from flows.exposure import exposure_flow

        return exposure_flow
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
