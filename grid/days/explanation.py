"""The explanation of a stored day's change since the day before.

It lies beside the day's version, which is in the history by then and is never touched:

    days/DAY/explain/VERSION/       the explanation
    days/DAY/explain/VERSION.txt    or why there is none
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from grid.days.history import History, record_of
from grid.results.result import Result
from grid.running.executor import Executor
from grid.running.run import Progress


@dataclass(frozen=True)
class DayExplanation:
    version: Path  # a results folder of a history

    @property
    def folder(self) -> Path:
        return self.version.parent / "explain" / self.version.name

    @property
    def previous(self) -> Path | None:
        return History(self.version.parents[2]).previous(date.fromisoformat(self.version.parent.name))

    @property
    def is_due(self) -> bool:
        is_asked_for = record_of(self.version)["settings"]["end_of_day"].get("explain", False)
        return is_asked_for and self.previous is not None and not self.folder.exists()

    @property
    def failure(self) -> str | None:
        note = self.folder.with_suffix(".txt")
        return note.read_text(encoding="utf-8", errors="replace") if note.exists() else None

    def run(self, executor: Executor, progress: Progress) -> Result:
        from grid.explaining.running import explain_on

        previous, note = self.previous, self.folder.with_suffix(".txt")
        assert previous
        try:
            explanation = explain_on(executor, previous, self.version, self.folder, progress)
        except Exception as error:
            with suppress(OSError):  # the error itself still reaches the caller
                note.parent.mkdir(exist_ok=True)
                note.write_text(str(error) or type(error).__name__, encoding="utf-8", errors="replace")
            raise
        note.unlink(missing_ok=True)
        return explanation
