"""This process as a client of a Prefect server."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from prefect import get_client, settings
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from cluster.errors import ClusterError

CHECK_SECONDS = 10.0
EMBEDDED_RETRIES = 3  # enough for a busy database; an embedded server that has died does not come back


@contextmanager
def using_server(url: str, embedded_credentials: str | None = None) -> Iterator[None]:
    """Use the server at `url`, whatever a profile or a settings file in the working directory says."""
    updates: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    if embedded_credentials:
        updates[settings.PREFECT_API_AUTH_STRING] = embedded_credentials
        updates[settings.PREFECT_CLIENT_MAX_RETRIES] = EMBEDDED_RETRIES
    with settings.temporary_settings(updates):
        yield


def check_server(url: str) -> None:
    try:
        with (
            settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(httpx_settings={"timeout": CHECK_SECONDS}, sync_client=True) as client,
        ):
            client.read_flows(limit=1)  # unlike the health check, this needs the credentials
    except Exception as error:
        password = urlsplit(url).password
        message = (
            f"The Prefect server at {url} cannot be used: {str(error).splitlines()[0] if str(error) else repr(error)}. "
            "Check PREFECT_API_URL, which ends in /api, or unset it to use an embedded server."
        )
        raise ClusterError(message.replace(f":{password}@", ":***@") if password else message) from error


def send_pending(seconds: float) -> None:
    """Task runs and logs reach the server from background queues. Empty them."""
    EventsWorker.drain_all(timeout=seconds)
    APILogWorker.drain_all(timeout=seconds)


def wait_until_recorded(flow_run: UUID, task_runs: int, seconds: float) -> bool:
    """Wait until the server has written the end of `task_runs` task runs, which it does some time after hearing."""
    ended = {
        "flow_runs": {"id": {"any_": [str(flow_run)]}},
        "task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}},
    }
    deadline = time.monotonic() + seconds
    with (
        settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client(httpx_settings={"timeout": seconds}, sync_client=True) as client,
    ):
        while client.request("POST", "/task_runs/count", json=ended).json() < task_runs:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.05)
    return True
