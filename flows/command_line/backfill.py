"""`exposure-grid backfill`: a range of days, in order, each starting from the one before."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from cluster.environment import temporary_environment
from flows.command_line.exit_status import DONE, INCOMPLETE, REFUSED
from flows.home import state_folder
from flows.text import counted, plain
from grid.days.arrival import DailyJob
from grid.faults import Fault, InputError
from grid.results.result import Result

RunDay = Callable[[date], Result]


def backfill(job: Path, first: date, last: date | None, local: bool, workers: int | None, address: str | None) -> int:
    """A day whose input is refused does not stop the others."""
    daily = DailyJob.read(job, first)
    if not daily.has_dated_quotes:
        raise InputError([daily.undated()])
    if not (days := daily.business_days(first, last or first, "weekends")):
        cause = f"there is no business day from {first} to {last or first}"
        raise InputError([Fault("the command line", None, cause, "check --from, --to and end_of_day.calendar")])
    refused, incomplete = [], []
    with _on_threads(job, workers) if local else _through_flows(job, workers, address) as run_day:
        for day in days:
            try:
                result = run_day(day)
            except InputError as refusal:
                _say(*(f"{day}: {fault}" for fault in refusal.faults))
                refused.append(day)
                continue
            book, is_complete = result.tables["book_xva"].iloc[0], result.record["complete"]
            figures = f"CVA {book['cva']:,.0f}, peak PFE {book['peak_pfe']:,.0f}"
            print(f"{day}: {'' if is_complete else 'INCOMPLETE, '}{figures}", flush=True)
            _say(*(f"{day}: Warning: {warning}" for warning in result.warnings))
            incomplete += [] if is_complete else [day]
    tables = state_folder("history") / daily.settings.end_of_day.name / "tables"
    print(f"{len(days) - len(refused)} of {counted(len(days), 'day')} stored. The history is in {plain(tables)}")
    return REFUSED if refused else INCOMPLETE if incomplete else DONE


def _say(*lines: str) -> None:
    for line in lines:
        print(plain(line), file=sys.stderr)


@contextmanager
def _on_threads(job: Path, workers: int | None) -> Iterator[RunDay]:
    from grid.days.day_run import DayRun
    from grid.days.explanation import DayExplanation
    from grid.running.executor import ThreadExecutor

    def run_day(day: date) -> Result:
        day_run = DayRun(DailyJob.read(job, day), state_folder("history"), ThreadExecutor(workers))
        stored = day_run.run(lambda: None, notify=_say)
        try:
            if (explanation := DayExplanation(stored.folder)).is_due:
                warnings = explanation.run(day_run.executor, lambda fraction, label: None).warnings
                _say(*(f"{day}: Warning of the explanation: {warning}" for warning in warnings))
        except Exception as error:
            _say(f"{day} is stored, but its change is not explained: {str(error) or type(error).__name__}")
        return stored.result

    yield run_day


@contextmanager
def _through_flows(job: Path, workers: int | None, address: str | None) -> Iterator[RunDay]:
    """With the service's Prefect server if it is running, so that its automations hear of breaches."""
    from cluster.session import RaySession
    from flows.handover import Handover
    from flows.launch import services
    from flows.service.location import Location

    service = None if os.environ.get("PREFECT_API_URL") else Location.of_running_service()
    with (
        temporary_environment(service.prefect_environment() if service else {}),
        services(RaySession(address, workers), Handover(notify=_say), _say),
    ):
        from flows.end_of_day import backfill_flow
        from flows.outcome import Incomplete

        def run_day(day: date) -> Result:
            try:
                return backfill_flow(job.absolute(), day)
            except Incomplete as incomplete:
                return incomplete.result

        yield run_day
