"""The actor: a single-threaded worker that runs calls and keeps shared values."""

import os
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ray
from threadpoolctl import threadpool_limits

from cluster.environment import ONE_THREAD
from cluster.parcel import Parcel
from grid.running.allocator import tune_allocation

CACHE_BYTES = 512 * 2**20


@dataclass(frozen=True)
class SharedValue:
    """Names a shared value. Ray does not fetch a reference inside an argument, so a cached value costs nothing."""

    digest: str
    parcel: ray.ObjectRef


class SharedCache:
    """Shared values by content hash. The least recently used go first; the newest stays whatever its size."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._size = 0
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()

    def get(self, digest: str, fetch: Callable[[], Parcel]) -> Any:
        if digest not in self._entries:
            parcel = fetch()
            while self._entries and self._size + parcel.size > self._capacity:
                _, (_, freed) = self._entries.popitem(last=False)
                self._size -= freed
            self._entries[digest] = parcel.open(), parcel.size
            self._size += parcel.size
        self._entries.move_to_end(digest)
        return self._entries[digest][0]


class Worker:
    def __init__(self) -> None:
        os.environ.update(ONE_THREAD)  # for the libraries that are not loaded yet
        threadpool_limits(1)
        tune_allocation()
        self._shared = SharedCache(CACHE_BYTES)

    def ping(self) -> str:
        """The actor's node, once it is up and has done what was asked of it before."""
        return ray.get_runtime_context().get_node_id()

    def warm_up(self, prepare: Callable[[], None] | None) -> None:
        if prepare is not None:
            prepare()

    def call(self, function: Callable[..., tuple[Any, ...]], outputs: int, *args: Any) -> tuple[Any, ...] | None:
        """Return a receipt and then the outputs, so that the driver learns the outcome without fetching them."""
        values = function(*map(self._value, args))
        if len(values) != outputs:
            raise ValueError(f"{function.__name__} returned {len(values)} values, but {outputs} were declared")
        return (None, *map(Parcel.pack, values)) if outputs else None

    def _value(self, argument: Any) -> Any:
        if isinstance(argument, SharedValue):
            return self._shared.get(argument.digest, lambda: ray.get(argument.parcel))
        return argument.open() if isinstance(argument, Parcel) else argument
