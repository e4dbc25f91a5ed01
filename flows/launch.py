"""Run a job through a flow, with the services that it needs."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cluster.embedded import check_address_space
from cluster.errors import ClusterError
from cluster.session import RaySession
from flows.handover import HANDOVER, Handover
from flows.kernels import compile_kernels_if_needed
from flows.prefect_session import PrefectSession
from grid.running.executor import Placement
from grid.running.memory_check import check_memory
from tasks.inputs import load_for_run
from tasks.warmup import warm_up_worker

if TYPE_CHECKING:
    from grid import Job, Result

RECORDING_SECONDS = 30.0
RECORDING_SECONDS_AFTER_FAILURE = 3.0


def run_job(
    job: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    bucket_dates: int | None = None,
    progress: Callable[[float, str], None] | None = None,
    notify: Callable[[str], None] = lambda message: None,
    resume: bool = False,
    as_of: date | None = None,
) -> "Result":
    """Run `exposure_flow`, starting an embedded Ray and Prefect server where none is named, and end them afterwards.

    `progress` gets the fraction done and a label, and `notify` a sentence about any wait. Refused input raises
    `grid.InputError` before anything starts.
    """
    if bucket_dates is not None and bucket_dates < 1:
        raise ValueError(f"bucket_dates must be at least 1, got {bucket_dates}")
    ray_session = RaySession(address, workers)
    handover = Handover(loaded := load_for_run(Path(job), Path(out), as_of), progress=progress, notify=notify)
    if ray_session.is_embedded and not resume:  # or else the run does, once it knows its workers and its checkpoint
        check_memory(loaded, workers, bucket_dates, Placement.EMBEDDED)
    with services(ray_session, handover, notify):
        import httpx

        from flows.exposure import exposure_flow
        from flows.outcome import Incomplete

        try:
            paths = Path(job).absolute(), Path(out).absolute()
            return exposure_flow(*paths, workers, address, bucket_dates, resume, as_of)
        except Incomplete as incomplete:
            return incomplete.result
        except httpx.HTTPError as error:
            if handover.result is None:
                raise ClusterError(f"The Prefect server stopped answering: {type(error).__name__}.") from error
            return handover.result


def calibrate_job(
    loaded: "Job", job: Path, out: Path, workers: int | None, address: str | None, notify: Callable[[str], None]
) -> dict[str, Any]:
    """Run `calibration_flow` in the same way, on a job that has been `loaded`."""
    with services(RaySession(address, workers), Handover(loaded), notify):
        from flows.calibration import calibration_flow

        return calibration_flow(job.absolute(), out.absolute(), workers, address)


@contextmanager
def services(ray_session: RaySession, handover: Handover, notify: Callable[[str], None]) -> Iterator[None]:
    """Ray and Prefect, for flow runs in turn, which get `handover`."""
    # Both services start in other processes, while this one compiles, connects and imports.
    if ray_session.is_embedded:
        check_address_space()  # before Prefect is started for nothing
    notify("Starting Ray and Prefect.")
    with PrefectSession(notify) as prefect_session, ray_session:
        if not prefect_session.is_embedded:
            prefect_session.connect()  # a wrong address should fail before the waiting
        compile_kernels_if_needed(notify)  # once, here, rather than in every actor
        handover.executor = ray_session.open_pool(warm_up_worker)
        import_module("flows.steps")  # Prefect's slow import, while its server is still starting
        if prefect_session.is_embedded:
            prefect_session.connect()
        token = HANDOVER.set(handover)
        patience = RECORDING_SECONDS_AFTER_FAILURE
        try:
            yield
            patience = RECORDING_SECONDS
        finally:
            HANDOVER.reset(token)
            if not _finish_recording(handover, prefect_session.is_embedded, patience):
                notify("The Prefect server may not have recorded every task of this run.")


def _finish_recording(handover: Handover, server_stops: bool, seconds: float) -> bool:
    from flows.prefect_client import send_pending, wait_until_recorded

    with suppress(Exception):  # a gap in the history must not hide the run's own outcome
        send_pending(seconds)
        if not server_stops or handover.flow_run is None:
            return True
        return wait_until_recorded(handover.flow_run, handover.task_runs, seconds)
    return False
