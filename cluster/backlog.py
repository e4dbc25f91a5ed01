"""The calls that wait for an actor, from all the runs that share a pool."""

import threading
from collections import Counter, deque
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any
from weakref import WeakSet

from grid.running.executor import Call


@dataclass(eq=False)
class Batch:
    """The calls of one `run` or `stream`.

    Each answer is a call's place, with its outputs' references and node or an exception.
    """

    priority: int  # the lowest goes first
    calls: dict[int, Call] = field(default_factory=dict)  # by place, until they are answered
    waiting: deque[int] = field(default_factory=deque)
    answers: SimpleQueue[tuple[int, Any]] = field(default_factory=SimpleQueue)
    deaths: Counter[int] = field(default_factory=Counter)
    running: int = 0
    is_abandoned: bool = False


class Backlog:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._batches: deque[Batch] = deque()
        self._alarms: WeakSet[threading.Event] = WeakSet()
        self.is_closed = False

    def alarm(self) -> threading.Event:
        """A new event, which is set whenever a call in hand may no longer be wanted."""
        with self._changed:
            self._alarms.add(alarm := threading.Event())
        return alarm

    def add(self, batch: Batch) -> None:
        with self._changed:
            self._batches.append(batch)

    def remove(self, batch: Batch) -> None:
        with self._changed:
            batch.is_abandoned = True
            self._batches.remove(batch)
            if batch.calls:
                self._ring()

    def put(self, batch: Batch, index: int, call: Call) -> None:
        with self._changed:
            batch.calls[index] = call
            batch.waiting.append(index)
            self._changed.notify()

    def put_back(self, batch: Batch, index: int) -> None:
        with self._changed:
            batch.waiting.appendleft(index)
            self._changed.notify()

    def take(self) -> tuple[Batch, int] | None:
        """Wait for a call; None once closed. Runs of equal priority get equal numbers of actors, and take turns."""
        with self._changed:
            self._changed.wait_for(lambda: self.is_closed or any(batch.waiting for batch in self._batches))
            if self.is_closed:
                return None
            batch = min((each for each in self._batches if each.waiting), key=lambda b: (b.priority, b.running))
            self._batches.remove(batch)
            self._batches.append(batch)
            batch.running += 1
            return batch, batch.waiting.popleft()

    def settle(self, batch: Batch) -> None:
        with self._changed:
            batch.running -= 1

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()
            self._ring()

    def _ring(self) -> None:
        for alarm in self._alarms:
            alarm.set()
