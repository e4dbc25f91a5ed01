"""The steps of one day as a flow, for the schedule and for a backfill."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow

from flows.explain_step import conclude_day
from flows.handover import HANDOVER, Handover
from flows.home import state_folder
from flows.outcome import failure_event, raise_event
from flows.steps import load_task, run_options, stage_tasks
from grid.days.arrival import DailyJob
from grid.days.day_run import DayRun, StoredDay


def run_day(handover: Handover, daily: DailyJob) -> StoredDay:
    assert handover.executor
    steps = partial(load_task, handover), partial(stage_tasks, handover)
    day_run = DayRun(daily, state_folder("history"), handover.executor, *steps)
    stored = day_run.run(lambda: handover.report(0.0, "waiting for another run of this day"), **run_options(handover))
    if stored.has_same_quotes:
        raise_event("quotes.unchanged", as_of=str(daily.settings.as_of))
    return stored


@flow(name="exposure-grid-backfill", flow_run_name="backfill {as_of}", persist_result=False)
def backfill_flow(job: Path, as_of: date) -> Any:
    """Run one day of `job` into the history, on files that are there already."""
    handover = HANDOVER.get()
    assert handover
    with failure_event():
        stored = run_day(handover, DailyJob.read(job, as_of))
    conclude_day(handover, stored.result, stored.folder)
    return stored.result
