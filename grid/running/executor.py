"""What a run needs of its workers, and the implementation on threads."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from importlib import import_module
from itertools import islice
from typing import Any, Protocol

from threadpoolctl import ThreadpoolController


class Handle:
    """A value that stays with the workers. It is freed when the last reference to the handle goes."""


@dataclass(frozen=True)
class Call:
    """A pure, module-level function. Each argument that is a `Handle` arrives as its value.

    The function returns a tuple of `outputs` values. It must not write to its arguments.
    """

    function: Callable[..., tuple[Any, ...]]
    args: tuple[Any, ...]
    outputs: int = 1
    label: str = ""  # names the call in an error


Stream = Generator[tuple[Handle, ...], None, None]


class Placement(Enum):
    """Where the workers are."""

    THREADS = auto()
    EMBEDDED = auto()  # processes on this machine
    ATTACHED = auto()  # on a cluster's nodes


class Executor(Protocol):
    @property
    def placement(self) -> Placement:
        """Whose memory the calls use."""

    @property
    def workers(self) -> int:
        """How many calls run at once."""

    def share(self, value: Any) -> Handle:
        """Send `value` once; each worker keeps it, by content hash, for the calls that name it."""

    def hold(self, value: Any) -> Handle:
        """Keep `value` where no worker's death can lose it, for a call or two."""

    def run(self, calls: Sequence[Call], on_done: Callable[[], None]) -> list[tuple[Handle, ...]]:
        """Run `calls` side by side and return their outputs in order. `on_done` is called, in this thread, for each."""

    def stream(self, calls: Iterable[Call], ahead: int) -> Stream:
        """Each call's outputs, in order. Up to `ahead` calls are unanswered at a time; closing it abandons those.

        No call may take an output of the same stream.
        """

    def fetch(self, handle: Handle) -> Any:
        """Bring a value to the caller."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[Any]:
    """So that no sum depends on the cores."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    """Only what is loaded can be limited, and SciPy has a BLAS of its own."""
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        import_module("scipy.linalg")
    return ThreadpoolController()


@dataclass(frozen=True, eq=False)
class _Held(Handle):
    value: Any


class ThreadExecutor:
    """Runs calls on threads of this process; the kernels release the GIL."""

    placement = Placement.THREADS

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise ValueError(f"workers must be at least 1, got {workers}")
        self.workers = workers or available_cores()

    def share(self, value: Any) -> Handle:
        return _Held(value)

    hold = share

    def fetch(self, handle: Handle) -> Any:
        assert isinstance(handle, _Held)
        return handle.value

    def run(self, calls: Sequence[Call], on_done: Callable[[], None]) -> list[tuple[Handle, ...]]:
        with self._threads() as pool:
            futures = [pool.submit(self._call, call) for call in calls]
            for future in as_completed(futures):
                future.result()
                on_done()
        return [future.result() for future in futures]

    def stream(self, calls: Iterable[Call], ahead: int) -> Stream:
        with self._threads() as pool:
            unsent = (pool.submit(self._call, call) for call in calls)
            futures = deque(islice(unsent, ahead))
            while futures:
                futures[0].result()
                futures.extend(islice(unsent, 1))
                yield futures.popleft().result()

    @contextmanager
    def _threads(self) -> Iterator[ThreadPoolExecutor]:
        pool = ThreadPoolExecutor(self.workers)
        with one_blas_thread():
            try:
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)

    def _call(self, call: Call) -> tuple[Handle, ...]:
        try:
            outputs = call.function(*(self.fetch(arg) if isinstance(arg, Handle) else arg for arg in call.args))
        except Exception as error:
            error.add_note(f"in {call.label or call.function.__name__}")
            raise
        return tuple(_Held(output) for output in outputs)
