"""Which days a job runs on, and waiting for a day's files."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from grid.conventions.calendars import calendar
from grid.conventions.days import to_date, to_day
from grid.faults import Fault, InputError
from grid.inputs.paths import is_dated, job_path, named_files
from grid.inputs.reading import read_job_file
from grid.inputs.settings import Settings

SETTLE_SECONDS = 5.0  # for which a file must have been left alone, lest it be read while it is being written
_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class DailyJob:
    path: Path  # of the job file
    settings: Settings  # as of the day
    files: list[tuple[Path, bool]]  # each with whether it must exist

    @staticmethod
    def read(job: Path, day: date) -> "DailyJob":
        """A job whose quotes are not dated keeps its own as_of, so that they never pass for another day's."""
        folder, job_file = read_job_file(job, None)
        market, _ = named_files(folder, job_file.content, None).get("inputs.market", ("", True))
        content = job_file.content | ({"as_of": day} if is_dated(market) else {})
        if (settings := job_file.validate(Settings, content)) is None or job_file.findings.faults:
            raise job_file.findings.error()
        files = [(folder / name, needed) for name, needed in named_files(folder, content, settings.as_of).values()]
        return DailyJob(job_path(job), settings, files)

    @property
    def has_dated_quotes(self) -> bool:
        return is_dated(self.settings.inputs.market)

    def undated(self) -> Fault:
        cause = f"inputs.market has no {{as_of}}, so every run is as of {self.settings.as_of} and on the same quotes"
        return Fault(self.path.name, None, cause, 'write a path such as "quotes/{as_of}.csv"')

    def business_days(self, first: date, last: date, default: str) -> list[date]:
        days = calendar(self.settings.end_of_day.calendar or default).business_days(to_day(first), to_day(last))
        return [to_date(day) for day in days]

    def wait_for_files(self, deadline: float, on_wait: Callable[[list[Path]], None]) -> None:
        """Until all are there and at rest. After the `deadline`, in epoch seconds, a missing one is refused."""
        seen: dict[Path, tuple[tuple[int, float], float]] = {}
        while True:
            missing, changing, now = [], [], time.time()
            for path, needed in self.files:
                try:
                    mark = (status := path.stat()).st_size, status.st_mtime
                except OSError:
                    missing += [path] if needed else []
                    continue
                if path not in seen or seen[path][0] != mark:  # by our own clock, once we are watching
                    seen[path] = mark, now if path in seen else min(now, status.st_ctime)
                changing += [path] if now - seen[path][1] < SETTLE_SECONDS else []
            if not missing and not changing:
                return
            if now > deadline + (0.0 if missing else 2.0 * SETTLE_SECONDS):
                cause = "it had not arrived by the deadline" if missing else "it was still changing at the deadline"
                fix = f"put it in place, and run the day with backfill --from {self.settings.as_of}"
                raise InputError([Fault(str(path), None, cause, fix) for path in missing or changing])
            on_wait(missing or changing)
            time.sleep(_POLL_SECONDS)
