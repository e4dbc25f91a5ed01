"""One day of an end-of-day job, from its files into the history."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from grid.days.arrival import DailyJob
from grid.days.changes import has_same_quotes, with_changes
from grid.days.history import History
from grid.faults import InputError
from grid.job import Job
from grid.loading import load_day
from grid.results.result import Result
from grid.results.store import open_result
from grid.running.checkpoint import has_checkpoint
from grid.running.executor import Executor
from grid.running.run import Run, Stage, execute_stages


class StoredDay(NamedTuple):
    result: Result
    folder: Path
    has_same_quotes: bool  # as the day before


@dataclass(frozen=True)
class DayRun:
    """A flow passes its own `load` and `execute`, which make tasks of the steps."""

    daily: DailyJob
    histories: Path
    executor: Executor
    load: Callable[[Callable[[], Job]], Job] = lambda read: read()
    execute: Callable[[Iterable[Stage]], None] = execute_stages

    def run(self, on_wait: Callable[[], None], **options: Any) -> StoredDay:
        """`options` are those of a `Run`, which goes on from any checkpoint."""
        day, settings = self.daily.settings.as_of, self.daily.settings.end_of_day
        history = History(self.histories / settings.name)
        with history.draft(day, on_wait) as draft:
            before = history.previous(day)
            job = self.load(partial(load_day, self.daily.path, day, before))
            try:
                previous = open_result(before) if before else None
            except InputError as refusal:
                previous = None
                job.warnings.append(f"Nothing is compared with the previous day: {refusal.faults[0].cause}.")
            if not self.daily.has_dated_quotes:
                job.warnings.insert(0, f"{self.daily.undated().cause}.")
            options |= {"resume": has_checkpoint(draft), "amend": partial(with_changes, previous=previous)}
            run = Run(job, self.executor, out=draft, **options)
            self.execute(run.stages())
            folder = history.add(day, draft)
        if settings.keep_days:
            history.prune(settings.keep_days, day)
        return StoredDay(run.result, folder, previous is not None and has_same_quotes(run.result, previous))
