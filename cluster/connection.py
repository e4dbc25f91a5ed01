"""This process as a driver of a Ray cluster."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import ray
from ray._private import auto_init_hook, ray_constants, utils, worker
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
    # For good: a thread that calls Ray after the end would otherwise start a cluster, with none of our guards.
    auto_init_hook.enable_auto_connect = False
    with (
        # Ray reads these and the token once, on import or first use, which may have been for another cluster.
        _overridden(ray_constants, "ENABLE_RAY_CLUSTER", ray_constants.ENABLE_RAY_CLUSTER and not on_loopback),
        _overridden(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # Or Ray reports each dead actor on standard output, whatever `log_to_driver` says.
        _overridden(worker, "_worker_logs_enabled", False),
    ):
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            _connect(address)
            yield
        finally:
            ray.shutdown()


def cluster_cpus() -> int:
    return int(ray.cluster_resources().get("CPU", 0))


def live_nodes() -> set[str]:
    return {node["NodeID"] for node in ray.nodes() if node["Alive"]}


def _connect(address: str) -> None:
    with _overridden(utils, "set_sigterm_handler", lambda handler: None):  # keep the caller's handler
        try:
            ray.init(address, job_config=_JobWithoutDriverPaths(), logging_level=logging.CRITICAL, log_to_driver=False)
        except (ConnectionError, RuntimeError, ValueError) as error:
            cause = f" ({error.__cause__})" if error.__cause__ else ""
            raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}{cause}") from error
    if threading.current_thread() is threading.main_thread() and (handler := signal.getsignal(signal.SIGTERM)):
        signal.signal(signal.SIGTERM, handler)  # Ray's C++ has put one before it, which prints a stack trace


@contextmanager
def _overridden(module: ModuleType, name: str, value: object) -> Iterator[None]:
    before = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, before)
