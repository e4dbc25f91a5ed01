"""The end-of-day schedule, which a restart keeps."""

from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from flows.home import state_folder, write_json
from grid.days.arrival import DailyJob
from grid.faults import Fault, InputError
from grid.results.store import read_versioned

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Schedule:
    job: str
    cron: str
    timezone: str

    @staticmethod
    def kept() -> "Schedule | None":
        return Schedule(**read_versioned(_path(), FORMAT_VERSION)["schedule"]) if _path().exists() else None

    def check(self) -> DailyJob:
        """Imports Prefect."""
        from prefect.client.schemas.schedules import CronSchedule

        for flag, keys, example in (("timezone", {"cron": "* * * * *"}, "Europe/Berlin"), ("cron", {}, "0 19 * * 1-5")):
            try:
                ZoneInfo(self.timezone)
                CronSchedule.model_validate({"cron": self.cron, "timezone": self.timezone} | keys)
            except (ValueError, KeyError, OSError):
                cause = f"--{flag} {getattr(self, flag)!r} is not valid"
                raise InputError([Fault("the command line", None, cause, f"write it like {example!r}")]) from None
        return self.on(self.day_of(datetime.now(UTC)))

    def on(self, day: date) -> DailyJob:
        return DailyJob.read(Path(self.job), day)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()


def keep(schedule: Schedule | None) -> None:
    if schedule:
        write_json(_path(), {"format_version": FORMAT_VERSION, "schedule": asdict(schedule)})
    else:
        _path().unlink(missing_ok=True)


def _path() -> Path:
    return state_folder("service") / "schedule.json"
