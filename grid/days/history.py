"""A book's results by day.

    days/DAY/VERSION/            a results folder; versions count from 1
    days/DAY/current             a link to one of them
    tables/TABLE/as_of=DAY/      a link to that table of the current version

One rename of `current` thus changes all of a day's tables at once.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from grid.results import result
from grid.results.store import flush_to_disk, read_versioned

FORMAT_VERSION = 1
_CURRENT, _MARK = "current", "history.json"


@dataclass(frozen=True)
class History:
    folder: Path

    def check_format(self) -> None:
        """Raise `InputError` if a later release has laid it out."""
        if (mark := self.folder / _MARK).exists() and mark.stat().st_size:
            read_versioned(mark, FORMAT_VERSION)

    def days(self) -> list[date]:
        """Those that have a result, in order."""
        return sorted(date.fromisoformat(link.parent.name) for link in self.folder.glob(f"days/????-??-??/{_CURRENT}"))

    def current(self, day: date) -> Path:
        return (self._day(day) / _CURRENT).resolve()

    def previous(self, day: date) -> Path | None:
        earlier = [each for each in self.days() if each < day]
        return self.current(earlier[-1]) if earlier else None

    @contextmanager
    def draft(self, day: date, on_wait: Callable[[], None]) -> Iterator[Path]:
        """Where a run is to publish, before `add`. Runs of one day take turns, and so can share its checkpoint."""
        self._mark_format()
        self.check_format()
        if self.current(day).exists():
            record_of(self.current(day))  # a later release's result is refused now, and not after the run
        self._day(day).mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._day(day) / ".lock")
        while not lock.is_locked:
            try:
                lock.acquire(timeout=0.5)
            except Timeout:
                on_wait()
        try:
            yield self._day(day) / "draft"
        finally:
            lock.release()

    def versions(self, day: date) -> list[Path]:
        return sorted((path for path in self._day(day).glob("*") if path.name.isdecimal()), key=lambda p: int(p.name))

    def add(self, day: date, draft: Path) -> Path:
        """As the day's next version, which is returned. An incomplete result does not displace a complete one."""
        with self._lock():
            versions, current = self.versions(day), self._day(day) / _CURRENT
            version = draft.rename(self._day(day) / str(int(versions[-1].name) + 1 if versions else 1))
            if record_of(version)["complete"] or not current.exists() or not record_of(current)["complete"]:
                (link := current.with_name(".next")).unlink(missing_ok=True)
                link.symlink_to(version.name)
                self._unlink_tables(day, keep=record_of(version)["tables"])
                link.replace(current)
            flush_to_disk(self._day(day))
            for each in self.days():  # all, which mends what a killed run left
                self._link_tables(each)
        return version

    def prune(self, keep_days: int, latest: date) -> None:
        """Remove the days that lie `keep_days` or more before `latest`."""
        with self._lock():
            for day in self.days():
                if day <= latest - timedelta(keep_days):
                    self._unlink_tables(day, keep=[])
                    (self._day(day) / _CURRENT).unlink()
                    shutil.rmtree(self._day(day))

    def _day(self, day: date) -> Path:
        return self.folder / "days" / day.isoformat()

    def _lock(self) -> FileLock:
        return FileLock(self.folder / ".lock")

    def _mark_format(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._lock():
            if not (mark := self.folder / _MARK).exists() or not mark.stat().st_size:
                mark.write_text(json.dumps({"format_version": FORMAT_VERSION}) + "\n")

    def _link_tables(self, day: date) -> None:
        for table in (self._day(day) / _CURRENT).glob("*.parquet"):
            link = self.folder / "tables" / table.stem / f"as_of={day}" / "part.parquet"
            if not link.is_symlink():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(Path("../../..") / table.relative_to(self.folder))

    def _unlink_tables(self, day: date, keep: list[str]) -> None:
        for partition in self.folder.glob(f"tables/*/as_of={day}"):
            if partition.parent.name not in keep:
                shutil.rmtree(partition)


def record_of(results: Path) -> dict[str, Any]:
    return read_versioned(results / "run.json", result.FORMAT_VERSION)
