"""The pool: an `Executor` on Ray actors. Several runs can share it, each through its own `Share`."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import count, islice
from queue import Empty
from typing import Any
from weakref import WeakValueDictionary

import ray
from ray.exceptions import ObjectLostError

from cluster.backlog import Backlog, Batch
from cluster.connection import cluster_cpus, live_nodes
from cluster.errors import ClusterError
from cluster.lineage import Stored, new_round, outputs_of, remake
from cluster.parcel import Parcel
from cluster.seat import ATTEMPTS, POLL_SECONDS, Seat
from grid.running.executor import Call, Handle, Placement, Stream

PLACEMENT_SECONDS = 60.0
_UNREAD_ROUNDS = 4  # times `ahead`: bounds what a stream leaves in the object store


class Share:
    """One run's use of a pool. `check` is called at least twice a second during calls, and may raise to end them."""

    def __init__(self, pool: "ActorPool", priority: int = 0, check: Callable[[], None] = lambda: None) -> None:
        self._pool, self._priority, self._check = pool, priority, check
        self._shared: WeakValueDictionary[str, Stored] = WeakValueDictionary()

    @property
    def placement(self) -> Placement:
        return Placement.EMBEDDED if self._pool.is_embedded else Placement.ATTACHED

    @property
    def workers(self) -> int:
        return len(self._pool.seats)

    def share(self, value: Any) -> Handle:
        parcel = Parcel.pack(value)
        digest = parcel.digest()
        if (handle := self._shared.get(digest)) is None:
            handle = self._shared[digest] = Stored(ray.put(parcel), digest)
        return handle

    def hold(self, value: Any) -> Handle:
        return Stored(ray.put(Parcel.pack(value)))

    def fetch(self, handle: Handle) -> Any:
        assert isinstance(handle, Stored)
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return ray.get(handle.parcel).open()
            except ObjectLostError as error:
                self._recover([handle], error, attempt, "a result")
        raise AssertionError("the last attempt raises")

    def run(self, calls: Sequence[Call], on_done: Callable[[], None]) -> list[tuple[Handle, ...]]:
        return list(self._outputs(calls, len(calls), on_done))

    def stream(self, calls: Iterable[Call], ahead: int) -> Stream:
        return self._outputs(calls, ahead, lambda: None)

    def _outputs(self, calls: Iterable[Call], ahead: int, on_done: Callable[[], None]) -> Stream:
        backlog, batch, unsent = self._pool.backlog, Batch(self._priority), enumerate(calls)
        outputs, losses, round_ = dict[int, tuple[Handle, ...]](), Counter[int](), new_round()

        def send() -> None:
            room = min(ahead, _UNREAD_ROUNDS * ahead - len(outputs)) - len(batch.calls)
            for index, call in islice(unsent, max(room, 0)):
                backlog.put(batch, index, call)

        backlog.add(batch)
        try:
            for place in count():
                send()
                # Feeding comes first: outputs can wait in the object store for a reader that is behind.
                while place in batch.calls or not batch.answers.empty():
                    index, answer = self._next_answer(batch)
                    call = batch.calls[index]
                    if isinstance(answer, ObjectLostError):
                        losses[index] += 1
                        inputs = [arg for each in batch.calls.values() for arg in each.args]
                        self._recover(inputs, answer, losses[index], f"an input of {call.label or 'a call'}")
                        backlog.put_back(batch, index)
                    elif isinstance(answer, BaseException):
                        raise answer
                    else:
                        outputs[index] = outputs_of(batch.calls.pop(index), round_, *answer)
                        send()
                        on_done()
                if place not in outputs:
                    return
                yield outputs.pop(place)
        finally:
            backlog.remove(batch)

    def _next_answer(self, batch: Batch) -> tuple[int, Any]:
        pool, last_placed = self._pool, time.monotonic()
        while True:
            self._check()
            pool.tend()
            try:
                return batch.answers.get(timeout=POLL_SECONDS)
            except Empty:
                if any(seat.node for seat in pool.seats):
                    last_placed = time.monotonic()
            if time.monotonic() - last_placed > pool.placement_seconds:
                raise ClusterError(
                    f"The Ray cluster had no free CPU for {pool.placement_seconds:.0f} s: "
                    "other jobs hold them all, or its nodes have died."
                )

    def _recover(self, values: Sequence[Any], error: ObjectLostError, attempt: int, what: str) -> None:
        if attempt >= ATTEMPTS:
            raise ClusterError(f"Nodes have lost {what} {ATTEMPTS} times. The last cause: {error}") from error
        alive = live_nodes()

        def is_lost(handle: Stored) -> bool:
            return handle.node is not None and (handle.node not in alive or handle.parcel.hex() == error.object_ref_hex)

        lost = [value for value in values if isinstance(value, Stored) and is_lost(value)]
        remake(lost, is_lost, lambda calls: self.run(calls, lambda: None))


class ActorPool(Share):
    """Starts with `workers` actors, and grows to `most` as nodes join. One that cannot be placed just gets no calls."""

    def __init__(
        self,
        workers: int,
        warm_up: Callable[[], None] | None = None,
        placement_seconds: float = PLACEMENT_SECONDS,
        most: float = 0,
        is_embedded: bool = False,
    ) -> None:
        super().__init__(self)
        self.backlog, self.placement_seconds = Backlog(), placement_seconds
        self._warm_up, self._most, self.is_embedded = warm_up, most, is_embedded
        self._tending, self._tended = threading.Lock(), time.monotonic()
        self.seats = [self._new_seat() for _ in range(workers)]

    def tend(self) -> None:
        """Give new CPUs an actor, and raise the failure of a seat. That seat gets a fresh start, for other runs."""
        with self._tending:
            if self.backlog.is_closed:
                raise ClusterError("The workers have been stopped.")
            if time.monotonic() - self._tended < POLL_SECONDS:
                return
            self._tended = time.monotonic()
            if len(self.seats) < self._most:
                self.seats += [self._new_seat() for _ in range(len(self.seats), int(min(cluster_cpus(), self._most)))]
            for place, seat in enumerate(self.seats):
                if seat.failure:
                    self.seats[place] = self._new_seat()
                    raise seat.failure

    def close(self) -> None:
        with self._tending:
            self.backlog.close()
        for seat in self.seats:
            seat.join(10 * POLL_SECONDS)

    def _new_seat(self) -> Seat:
        seat = Seat(self.backlog, self._warm_up, self._suspect_all)
        seat.start()
        return seat

    def _suspect_all(self) -> None:
        for seat in self.seats:
            seat.is_suspect = True
