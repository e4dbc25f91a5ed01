"""What `run_job` hands to the flow besides its parameters, which are stored and so must be plain."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING
from uuid import UUID

if TYPE_CHECKING:
    from grid import Job, Result
    from grid.running.executor import Executor


@dataclass
class Handover:
    job: "Job | None" = None
    executor: "Executor | None" = None
    progress: Callable[[float, str], None] | None = None  # it may raise, to end the run
    notify: Callable[[str], None] = lambda message: None
    resume: bool = False
    # Filled in by the flow, so that its caller knows which records to wait for.
    flow_run: UUID | None = None
    task_runs: int = 0
    fraction: float = 0.0
    result: "Result | None" = None  # once it is published

    def report(self, fraction: float, label: str) -> None:
        self.fraction = fraction
        if self.progress:
            self.progress(fraction, label)


HANDOVER: ContextVar[Handover | None] = ContextVar("handover", default=None)
