"""A Ray session, embedded or attached, from its start to a pool of actors."""

import math
import os
import socket
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self
from urllib.parse import urlsplit

from cluster.embedded import EmbeddedRay, check_address_space, embedded_ray
from cluster.environment import RAY_ON_LOOPBACK, RAY_QUIET, is_loopback, ray_token, temporary_environment
from cluster.errors import ClusterError
from grid.running.executor import available_cores

if TYPE_CHECKING:
    from cluster.pool import ActorPool

CONNECT_SECONDS = 10.0


class RaySession:
    """Entering starts an embedded Ray in the background, unless `address` or RAY_ADDRESS names a cluster.

    The caller is then free to do other work before `open_pool`, which waits. Leaving ends all that was started.
    """

    def __init__(self, address: str | None = None, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise ValueError(f"workers must be at least 1, got {workers}")
        address = address or os.environ.get("RAY_ADDRESS")
        self._address = None if address == "local" else address  # Ray's own word for a new, private cluster
        self._workers = workers
        self._embedded: EmbeddedRay | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        if not self._address:
            check_address_space()
            self._embedded = self._exits.enter_context(embedded_ray(self._workers or available_cores()))
        elif self._address != "auto":
            _check_reachable(self._address)
        return self

    def __exit__(self, *exception: object) -> None:
        self._exits.close()

    @property
    def is_embedded(self) -> bool:
        return not self._address

    def address(self) -> str:
        address = self._embedded.service.address() if self._embedded else self._address
        assert address is not None
        return address

    def is_alive(self) -> bool:
        """Whether the cluster's head still answers."""
        try:
            if self.address() != "auto":
                _check_reachable(self.address())
        except ClusterError:
            return False
        return True

    def open_pool(self, warm_up: Callable[[], None] | None = None) -> "ActorPool":
        """Connect, and start actors that each call `warm_up` in the background. There is at most one per CPU."""
        on_loopback = not self._address or _is_loopback(self._address)
        env = RAY_QUIET | (RAY_ON_LOOPBACK if on_loopback else {})
        if self._embedded:
            env |= ray_token(self._embedded.token)
        self._exits.enter_context(temporary_environment(env))

        # Ray reads its environment on import.
        from cluster.connection import cluster_cpus, connection
        from cluster.pool import ActorPool

        self._exits.enter_context(connection(self.address(), on_loopback=on_loopback))
        if self._embedded:
            workers = self._workers or available_cores()
        elif cpus := cluster_cpus():
            workers = min(self._workers or cpus, cpus)
        else:
            workers = self._workers or 1  # an autoscaler may yet add nodes
        most = 0 if self._embedded else self._workers or math.inf
        pool = ActorPool(workers, warm_up, most=most, is_embedded=self.is_embedded)
        self._exits.callback(pool.close)
        return pool


def _host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.port and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ClusterError(
        f"{address!r} is not a Ray address. Give the head's HOST:PORT, as `ray start` prints it, or auto."
    )


def _check_reachable(address: str) -> None:
    """Fail at once, where Ray would retry for minutes."""
    try:
        socket.create_connection(_host_and_port(address), CONNECT_SECONDS).close()
    except OSError as error:
        raise ClusterError(
            f"No Ray cluster answers at {address}: {error.strerror or error}. "
            "Start it, or leave out --address and RAY_ADDRESS to use an embedded one."
        ) from error


def _is_loopback(address: str) -> bool:
    if address == "auto":
        return False
    return is_loopback(_host_and_port(address)[0])
