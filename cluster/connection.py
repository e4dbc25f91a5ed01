"""This process as a driver of a Ray cluster."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]
from ray.job_config import JobConfig

from cluster.errors import ClusterError


class _JobWithoutDriverPaths(JobConfig):
    """Ray puts the driver's working directory first on the workers' path, where a `grid.py` would shadow ours."""

    def _serialize(self) -> str:
        self._py_driver_sys_path = []
        self._cached_pb = None
        return super()._serialize()


@contextmanager
def connection(address: str, *, on_loopback: bool) -> Iterator[None]:
    """Join the cluster at `address`, with the token that the environment gives now."""
    if ray.is_initialized():
        raise ClusterError("This process is already connected to Ray. Call ray.shutdown() first.")
    # Ray reads these once, on import or first use, which may have been for another cluster.
    read_on_import = ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER and not on_loopback
    ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        _connect(address)
        yield
    finally:
        ray.shutdown()
        ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = read_on_import


def cluster_cpus() -> int:
    return int(ray.cluster_resources().get("CPU", 0))


def _connect(address: str) -> None:
    on_terminate, on_exception = signal.getsignal(signal.SIGTERM), sys.excepthook
    try:
        ray.init(address, job_config=_JobWithoutDriverPaths(), logging_level=logging.CRITICAL, log_to_driver=False)
    except (ConnectionError, RuntimeError, ValueError) as error:
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}{cause}") from error
    finally:
        # Ray replaces both with its own.
        sys.excepthook = on_exception
        if on_terminate is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)
