"""The pool: an `Executor` that feeds calls to Ray actors and replaces those that die."""

import re
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakValueDictionary

import ray
from ray.exceptions import ObjectLostError, RayError, RayTaskError

from cluster.actor import SharedValue, Worker
from cluster.errors import ClusterError
from cluster.parcel import Parcel
from grid.running.executor import Call, Handle

ATTEMPTS = 4  # of one call, and of starting one actor
PLACEMENT_SECONDS = 60.0
POLL_SECONDS = 1.0

_RemoteWorker: Any = ray.remote(num_cpus=1)(Worker)
_SCALARS = (type(None), bool, int, float, str)


class _WorkerTraceback(Exception):
    """Shows, as an exception's cause, where on a worker it was raised."""

    def __str__(self) -> str:
        return re.sub(r"\x1b\[\d+m", "", str(self.args[0]))  # without Ray's colours


@dataclass(frozen=True, eq=False)
class _Stored(Handle):
    parcel: ray.ObjectRef
    digest: str | None = None  # of a shared value


@dataclass(eq=False)
class _Seat:
    """A place in the pool, and the actor that holds it now."""

    actor: Any
    placed: ray.ObjectRef  # resolves once the cluster has found the actor a CPU
    readiness: ray.ObjectRef | None  # the actor gets no calls until this has resolved
    failed_starts: int = 0


@dataclass
class _Batch:
    """The state of one `run`."""

    calls: Sequence[Call]
    waiting: deque[int]
    outputs: dict[int, tuple[Handle, ...]] = field(default_factory=dict)
    sent: dict[_Seat, deque[tuple[int, list[ray.ObjectRef]]]] = field(default_factory=dict)  # oldest first
    deaths: Counter[int] = field(default_factory=Counter)


class ActorPool:
    """Runs calls on `workers` actors of the connected cluster. An actor that cannot be placed just gets no calls."""

    def __init__(
        self, workers: int, warm_up: Callable[[], None] | None = None, placement_seconds: float = PLACEMENT_SECONDS
    ) -> None:
        self.workers = workers
        self._warm_up = warm_up
        self._placement_seconds = placement_seconds
        self._shared: WeakValueDictionary[str, _Stored] = WeakValueDictionary()
        self._seats = [self._new_seat() for _ in range(workers)]

    def share(self, value: Any) -> Handle:
        parcel = Parcel.pack(value)
        digest = parcel.digest()
        if (handle := self._shared.get(digest)) is None:
            handle = self._shared[digest] = _Stored(ray.put(parcel), digest)
        return handle

    def fetch(self, handle: Handle) -> Any:
        assert isinstance(handle, _Stored)
        try:
            return ray.get(handle.parcel).open()
        except ObjectLostError as error:
            raise ClusterError(f"A result was lost with its node: {error}") from error

    def run(self, calls: Sequence[Call], on_done: Callable[[], None]) -> list[tuple[Handle, ...]]:
        batch = _Batch(calls, deque(range(len(calls))))
        last_placed = time.monotonic()
        while len(batch.outputs) < len(calls):
            self._feed(batch)
            answered = self._wait(batch)
            for seat in answered:
                if seat.readiness is not None:
                    self._admit(seat)
                elif self._collect(seat, batch):
                    on_done()
            if answered or self._any_placed():
                last_placed = time.monotonic()
            elif time.monotonic() - last_placed > self._placement_seconds:
                raise ClusterError(
                    f"The Ray cluster had no free CPU for {self._placement_seconds:.0f} s: "
                    "other jobs hold them all, or its nodes have died."
                )
        return [batch.outputs[index] for index in range(len(calls))]

    def close(self) -> None:
        while self._seats:
            ray.kill(self._seats.pop().actor)

    def _new_seat(self, failed_starts: int = 0) -> _Seat:
        actor = _RemoteWorker.remote()
        return _Seat(actor, actor.ping.remote(), actor.warm_up.remote(self._warm_up), failed_starts)

    def _replace(self, seat: _Seat, failed_starts: int = 0) -> None:
        ray.kill(seat.actor)  # it may only be out of reach, and still hold its CPU
        self._seats[self._seats.index(seat)] = self._new_seat(failed_starts)

    def _any_placed(self) -> bool:
        return bool(ray.wait([seat.placed for seat in self._seats], timeout=0)[0])

    def _feed(self, batch: _Batch) -> None:
        """Give each ready actor a call, and a second to start on at once, except near the end, where it could idle."""
        ready = [seat for seat in self._seats if seat.readiness is None]
        for depth, held_back in ((1, 0), (2, self.workers)):
            for seat in ready:
                sent = batch.sent.setdefault(seat, deque())
                if len(sent) < depth and len(batch.waiting) > held_back:
                    index = batch.waiting.popleft()
                    sent.append((index, _submit(seat.actor, batch.calls[index])))

    def _wait(self, batch: _Batch) -> list[_Seat]:
        """The seats that have answered, with readiness or with their oldest call's receipt."""
        awaited = {sent[0][1][0]: seat for seat, sent in batch.sent.items() if sent}
        awaited |= {seat.readiness: seat for seat in self._seats if seat.readiness is not None}
        references = list(awaited)
        answered, _ = ray.wait(references, timeout=POLL_SECONDS)
        if answered and len(references) > 2:
            answered, _ = ray.wait(references, num_returns=len(references), timeout=0)
        return [awaited[reference] for reference in answered]

    def _admit(self, seat: _Seat) -> None:
        assert seat.readiness is not None
        try:
            ray.get(seat.readiness)
        except RayTaskError as error:
            raise _original(error, "a worker's warm-up") from _WorkerTraceback(error)
        except RayError as error:
            if seat.failed_starts + 1 >= ATTEMPTS:
                raise ClusterError(
                    f"A worker failed to start {ATTEMPTS} times. Every node needs the same exposure-grid installed. "
                    f"The last cause: {error}"
                ) from error
            self._replace(seat, seat.failed_starts + 1)
        else:
            seat.readiness, seat.failed_starts = None, 0

    def _collect(self, seat: _Seat, batch: _Batch) -> bool:
        """Settle the seat's oldest call, and say whether it succeeded."""
        index, (receipt, *parcels) = batch.sent[seat][0]
        call = batch.calls[index]
        label = call.label or call.function.__name__
        try:
            ray.get(receipt)
        except RayTaskError as error:
            raise _original(error, label) from _WorkerTraceback(error)
        except ObjectLostError as error:
            raise ClusterError(f"An input of {label} was lost with its node: {error}") from error
        except RayError as error:
            batch.deaths[index] += 1  # the call queued behind it had not begun, and is not to blame
            if batch.deaths[index] >= ATTEMPTS:
                raise ClusterError(f"The worker died {ATTEMPTS} times in {label}. The last cause: {error}") from error
            self._recover(seat, batch)
            return False
        batch.sent[seat].popleft()
        batch.outputs[index] = tuple(map(_Stored, parcels))
        return True

    def _recover(self, dead: _Seat, batch: _Batch) -> None:
        batch.waiting.extendleft(index for index, _ in reversed(batch.sent.pop(dead)))
        self._replace(dead)
        # Actors often die together. Ask the idle ones first, lest a call use up its attempts on the dead.
        for seat in self._seats:
            if seat.readiness is None and not batch.sent.get(seat):
                seat.readiness = seat.actor.ping.remote()


def _submit(actor: Any, call: Call) -> list[ray.ObjectRef]:
    method = actor.call.options(num_returns=1 + call.outputs)
    references = method.remote(call.function, call.outputs, *map(_argument, call.args))
    return references if call.outputs else [references]


def _argument(argument: Any) -> Any:
    if isinstance(argument, _Stored):
        return SharedValue(argument.digest, argument.parcel) if argument.digest else argument.parcel
    return argument if isinstance(argument, _SCALARS) else Parcel.pack(argument)


def _original(error: RayTaskError, label: str) -> BaseException:
    """The exception as the call raised it, so that callers catch the same types as with threads."""
    if isinstance(error.cause, ObjectLostError):
        return ClusterError(f"An input of {label} was lost with its node: {error.cause}")
    error.cause.add_note(f"in {label}")
    return error.cause
