"""The two flows that the service deploys. Their parameters name no path: anyone with access to Prefect can set them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import flow, get_run_logger, runtime
from prefect.states import Cancelled, Completed, Failed

from cluster.errors import ClusterError
from flows.end_of_day import run_day
from flows.explain_step import conclude_day
from flows.handover import HANDOVER, Handover
from flows.outcome import Incomplete, RunCancelled, cause_of, conclude, failure_event
from flows.service.schedule import Schedule
from flows.service.store import Store
from flows.steps import load_task, run_options, stage_tasks
from flows.text import out_of_memory, plain
from grid.faults import InputError, some
from grid.results.result import Result
from grid.results.store import open_result
from grid.running.checkpoint import has_checkpoint
from grid.running.run import Run


@dataclass(kw_only=True)
class Assignment(Handover):
    """What the service hands to one of its runs."""

    store: Store
    schedule: Schedule | None
    was_cut_off: bool  # rather than new, or retried by someone
    is_cancelled: bool = False
    stage: str = "starting"

    def check(self) -> None:
        if self.is_cancelled:
            raise RunCancelled

    def report(self, fraction: float, label: str) -> None:
        self.fraction, self.stage = fraction, label
        self.check()


def _assignment() -> Assignment:
    if not isinstance(own := HANDOVER.get(), Assignment):
        raise ClusterError("Only exposure-grid serve can run this flow.")
    return own


def _day() -> date:
    schedule, given = _assignment().schedule, runtime.flow_run.parameters.get("as_of")
    start = runtime.flow_run.scheduled_start_time
    return date.fromisoformat(str(given)) if given else schedule.day_of(start) if schedule else start.date()


@flow(name="exposure-grid-ad-hoc", persist_result=False)
def ad_hoc_flow(submission: UUID) -> Any:
    """Run a job that `exposure-grid submit` has handed in."""
    own = _assignment()

    def compute() -> tuple[Result, Path]:
        assert own.executor
        out = own.store.destination(submission)
        own.resume = has_checkpoint(out)
        run = Run(load_task(own, partial(own.store.load, submission)), own.executor, out=out, **run_options(own))
        stage_tasks(own, run.stages())
        return run.result, out

    return _final_state(own, compute)


@flow(name="exposure-grid-end-of-day", flow_run_name=lambda: f"end of day {_day()}", persist_result=False)
def end_of_day_flow(as_of: date | None = None) -> Any:
    """Run the service's end-of-day job into the history.

    Args:
        as_of: The day. By default, that of the scheduled start in the schedule's time zone.
    """
    own, day, logger = _assignment(), _day(), get_run_logger()

    def on_wait(paths: list[Path]) -> None:
        if (label := plain(f"waiting for {some(paths)}")) != own.stage:
            logger.info("%s", label)
        own.report(0.0, label)

    def compute() -> tuple[Result, Path] | None:
        if own.schedule is None:
            raise ClusterError("The service has no end-of-day job. Start it with --schedule.")
        daily = own.schedule.on(day)
        if not as_of and not daily.business_days(day, day, "none"):
            return None
        start = runtime.flow_run.scheduled_start_time.timestamp()
        daily.wait_for_files(start + 60.0 * daily.settings.end_of_day.wait_minutes, on_wait)
        return run_day(own, daily)[:2]

    return _final_state(own, compute, partial(conclude_day, own))


def _final_state(
    own: Assignment,
    compute: Callable[[], tuple[Result, Path] | None],
    finish: Callable[[Result, Path], None] = conclude,
) -> Any:
    """A run that had its results before an interruption does not compute them again."""
    run = UUID(runtime.flow_run.id)
    try:
        with failure_event():
            folder = own.store.results(run) if own.was_cut_off else None
            if (published := (open_result(folder), folder) if folder else compute()) is None:
                return Completed(name="Skipped", message="It is not a business day.")
            own.store.note_results(run, published[1])
        finish(*published)
    except RunCancelled:
        return Cancelled()
    except Incomplete as incomplete:
        return Failed(name="Incomplete", message=cause_of(incomplete))
    except (InputError, ClusterError, OSError) as error:
        get_run_logger().error("%s", cause_of(error))
        return Failed(message=cause_of(error))
    except MemoryError as error:
        get_run_logger().error("%s", out_of_memory(error))
        return Failed(message=out_of_memory(error))
    return None
