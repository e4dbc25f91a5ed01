"""Starts the runs that are due, each on a thread with a share of the warm pool, and takes up any that were cut off."""

import ctypes
import gc
import threading
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect.client.schemas.objects import FlowRun
from prefect.events import emit_event
from prefect.flow_engine import run_flow
from prefect.states import Cancelled, Cancelling, Crashed, Pending, Scheduled

from cluster.pool import ActorPool, Share
from flows.handover import HANDOVER
from flows.service.deployed import Assignment, ad_hoc_flow, end_of_day_flow
from flows.service.records import Records
from flows.service.schedule import Schedule
from flows.service.store import Store

MOST_STARTS = 6  # of one run, which may itself be what kills the service
_RESUMING = "Resuming"
_ACTIVE = ("PENDING", "RUNNING", "CANCELLING")


class Dispatcher:
    def __init__(
        self, records: Records, pool: ActorPool, store: Store, schedule: Schedule | None, concurrent: int
    ) -> None:
        self.records, self.pool, self.store, self.schedule = records, pool, store, schedule
        self._places = {records.end_of_day: 1, records.ad_hoc: concurrent}  # days run in order
        self.live: dict[UUID, tuple[UUID, Assignment]] = {}  # by run, with its deployment
        self.wake = threading.Event()
        self._is_stopping = False

    def tick(self) -> None:
        live = dict(self.live)  # first, or a run that ends meanwhile would look cut off
        active = self.records.in_states(*_ACTIVE)
        for identity in live.keys() - {run.id for run in active}:  # deleted or ended in Prefect's pages, or just done
            run_now = self.records.run(identity)
            if run_now is None or (run_now.state and run_now.state.is_final()):
                live[identity][1].is_cancelled = True
        for run in active:
            if run.id not in live:
                self._take_up(run)
            elif run.state and run.state.is_cancelling():
                live[run.id][1].is_cancelled = True
        for deployment, places in self._places.items():
            free = places - sum(own == deployment for own, _ in live.values())
            for identity, state_name in self.records.due(deployment, max(free, 1))[:free]:
                if identity not in live and self.records.set_state(identity, Pending()):
                    self._start(identity, deployment, state_name == _RESUMING)

    def cancel(self, run: FlowRun) -> None:
        """Through Prefect, as its own pages do, so that a restart does not bring the run back."""
        if run.state and not run.state.is_final():
            self.records.set_state(run.id, Cancelling())
            self.wake.set()

    def stop(self) -> None:
        """The live runs go back to the queue, and their threads stay where they are until the process ends."""
        self._is_stopping = True
        with suppress(Exception):  # the next start does the same
            for run in self.records.in_states("PENDING", "RUNNING"):
                self._requeue(run)

    def _take_up(self, run: FlowRun) -> None:
        if run.state and run.state.is_cancelling():
            self.records.set_state(run.id, Cancelled(), force=True)
        elif run.run_count >= MOST_STARTS:
            cause = f"It was cut off {run.run_count} times, and may be the cause: check the service's memory."
            self.records.set_state(run.id, Crashed(message=cause), force=True)
            resource = {"prefect.resource.id": f"exposure-grid.run.{run.id}", "prefect.resource.name": run.name}
            emit_event("exposure-grid.run.failed", resource, payload={"cause": cause})
        else:
            self._requeue(run)

    def _requeue(self, run: FlowRun) -> None:
        """In its old place, so that days stay in order."""
        self.records.set_state(run.id, Scheduled(name=_RESUMING, scheduled_time=run.expected_start_time), force=True)

    def _start(self, identity: UUID, deployment: UUID, was_cut_off: bool) -> None:
        own, is_end_of_day = (
            Assignment(store=self.store, schedule=self.schedule, was_cut_off=was_cut_off),
            deployment == self.records.end_of_day,
        )

        def check() -> None:
            if self._is_stopping:
                threading.Event().wait()
            own.check()

        def execute() -> None:
            HANDOVER.set(own)
            try:
                with suppress(Exception):  # whatever kept it from a final state, the next tick takes it up
                    flow: Any = end_of_day_flow if is_end_of_day else ad_hoc_flow
                    run_flow(flow, self.records.run(identity), return_type="state")
            finally:
                del self.live[identity]
                self.wake.set()
                _release_memory()

        own.executor = Share(self.pool, 0 if is_end_of_day else 1, check)
        self.live[identity] = deployment, own
        threading.Thread(target=execute, name=f"run {identity}", daemon=True).start()


def _release_memory() -> None:
    gc.collect()
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)  # glibc keeps what each thread has freed
