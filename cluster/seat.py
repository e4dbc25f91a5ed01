"""A place in the pool: a thread that feeds calls to one actor, and replaces the actor if it dies."""

import re
import threading
from collections.abc import Callable
from concurrent.futures import wait
from functools import cache
from typing import Any

import ray
from ray.exceptions import ObjectLostError, RayError, RayTaskError, UnserializableException

from cluster.actor import SharedValue, Worker
from cluster.backlog import Backlog, Batch
from cluster.errors import ClusterError
from cluster.lineage import Stored
from cluster.parcel import Parcel
from grid.running.executor import Call

ATTEMPTS = 4  # of one call, and of starting one actor
POLL_SECONDS = 0.5

_RemoteWorker: Any = ray.remote(num_cpus=1)(Worker)
_SCALARS = (type(None), bool, int, float, str)


class _WorkerTraceback(Exception):
    """Shows, as an exception's cause, where on a worker it was raised."""

    def __str__(self) -> str:
        return re.sub(r"\x1b\[\d+m", "", str(self.args[0]))  # without Ray's colours


class _Unwanted(Exception):
    """The pool has closed, or the run has ended whose call is in hand."""


class Seat(threading.Thread):
    def __init__(self, backlog: Backlog, warm_up: Callable[[], None] | None, on_death: Callable[[], None]) -> None:
        super().__init__(name="seat", daemon=True)
        self._backlog, self._warm_up, self._on_death = backlog, warm_up, on_death
        self._actor: Any = None
        self._alarm = backlog.alarm()
        self.node: str | None = None  # once the cluster has found the actor a CPU
        self.is_ready = False
        self.is_suspect = False  # another actor has died since this one last answered
        self.label: str | None = None  # of the call in hand
        self.failure: BaseException | None = None  # that ended this seat

    def run(self) -> None:
        failed_starts = 0
        try:
            while not self._backlog.is_closed:
                try:
                    self._start()
                    failed_starts = 0
                    while self._serve_next():
                        pass
                except _Unwanted:
                    pass
                except RayTaskError as error:
                    raise _original(error, "a worker's warm-up") from _WorkerTraceback(error)
                except RayError as error:
                    self._on_death()
                    if (failed_starts := failed_starts + (not self.is_ready)) >= ATTEMPTS:
                        raise ClusterError(
                            f"A worker failed to start {ATTEMPTS} times. Every node needs the same exposure-grid "
                            f"installed. The last cause: {error}"
                        ) from error
                finally:
                    self.node, self.is_ready = None, False
                    ray.kill(self._actor)  # it may only be out of reach, and still hold its CPU
        except BaseException as error:
            self.failure = error

    def _start(self) -> None:
        self._actor = actor = _RemoteWorker.remote()
        self._method = cache(lambda outputs: actor.call.options(num_returns=1 + outputs))
        placed, warm = self._actor.ping.remote(), self._actor.warm_up.remote(self._warm_up)
        self.node = self._await(placed)
        self._await(warm)
        self.is_ready, self.is_suspect = True, False

    def _await(self, reference: ray.ObjectRef, batch: Batch | None = None) -> Any:
        """It sleeps until woken: polling would cost the driver more than the call itself."""
        answer = reference.future()
        answer.add_done_callback(lambda _: self._alarm.set())
        while not answer.done():
            if self._backlog.is_closed or (batch and batch.is_abandoned):
                if not wait([answer], POLL_SECONDS).done:  # a short call is not worth a new actor
                    raise _Unwanted
            else:
                self._alarm.wait()
                self._alarm.clear()
        if (error := answer.exception()) is not None:  # `result` would pass over one that is falsy
            raise error
        return answer.result()

    def _serve_next(self) -> bool:
        if (taken := self._backlog.take()) is None:
            return False
        batch, index = taken
        call, began = batch.calls[index], False
        self.label = label = call.label or call.function.__name__
        try:
            if self.is_suspect:  # actors often die together, and a call must not use up its attempts on the dead
                self.is_suspect = False
                self._await(self._actor.ping.remote())
            began, (receipt, *parcels) = True, _submit(self._method(call.outputs), call)
            self._await(receipt, batch)
            batch.answers.put((index, (parcels, self.node)))
        except RayTaskError as error:
            batch.answers.put((index, _original(error, label)))
        except UnserializableException as error:  # the call raised what cannot be unpickled, and the actor lives
            batch.answers.put((index, ClusterError(f"An exception was raised in {label}. {error}")))
        except ObjectLostError as error:
            batch.answers.put((index, error))
        except RayError as error:
            batch.deaths[index] += began
            if batch.deaths[index] >= ATTEMPTS:
                cause = f"The worker died {ATTEMPTS} times in {label}. The last cause: {error}"
                batch.answers.put((index, ClusterError(cause)))
            else:
                self._backlog.put_back(batch, index)
            raise
        except _Unwanted:
            raise
        except Exception as error:  # such as an argument that cannot be packed
            batch.answers.put((index, error))
        finally:
            self.label = None
            self._backlog.settle(batch)
        return True


def _submit(method: Any, call: Call) -> list[ray.ObjectRef]:
    references = method.remote(call.function, call.outputs, *map(_argument, call.args))
    return references if call.outputs else [references]


def _argument(argument: Any) -> Any:
    if isinstance(argument, Stored):
        return SharedValue(argument.digest, argument.parcel) if argument.digest else argument.parcel
    return argument if isinstance(argument, _SCALARS) else Parcel.pack(argument)


def _original(error: RayTaskError, label: str) -> BaseException:
    """The exception as the call raised it, so that callers catch the same types as with threads."""
    error.cause.add_note(f"in {label}")
    error.cause.__cause__ = _WorkerTraceback(error)
    return error.cause
