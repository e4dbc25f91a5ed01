"""What the service keeps beside Prefect's database: submissions, and where each run's results are."""

import os
import shutil
import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from uuid import UUID, uuid4

from flows.home import home, state_folder, write_json
from flows.service.bundle import confined_names, unpack
from grid.faults import InputError
from grid.job import Job
from grid.loading import load_job
from grid.results.store import flush_to_disk, read_versioned

FORMAT_VERSION = 1
_RECORD = "submission.json"


class Store:
    def __init__(self) -> None:
        self._submissions, self._runs = state_folder("submissions"), state_folder("runs")
        self._checked: dict[UUID, Job] = {}  # the latest, which usually starts at once

    def accept(self, files: Mapping[str, str], job: str, as_of: date | None) -> UUID:
        """Keep a submission, unless its input is refused."""
        folder = self._submissions / str(submission := uuid4())
        try:
            (folder / "job").mkdir(parents=True)
            self._checked = {submission: load_job(unpack(files, job, as_of, folder / "job"), as_of=as_of)}
            for path in folder.rglob("*"):
                flush_to_disk(path)
            write_json(folder / _RECORD, {"format_version": FORMAT_VERSION, "job": job, "as_of": as_of and str(as_of)})
        except BaseException as error:
            shutil.rmtree(folder, ignore_errors=True)
            if isinstance(error, InputError):  # the sender knows its files by their own names
                copy = f"{folder / 'job'}{os.sep}"
                raise InputError(replace(each, cause=each.cause.replace(copy, "")) for each in error.faults) from None
            raise
        return submission

    def load(self, submission: UUID) -> Job:
        if job := self._checked.pop(submission, None):
            return job
        folder = self._submissions / str(submission)
        record = read_versioned(folder / _RECORD, FORMAT_VERSION)
        path, as_of = folder / "job" / record["job"], record["as_of"] and date.fromisoformat(record["as_of"])
        confined_names(path, as_of)
        return load_job(path, as_of=as_of)

    def destination(self, submission: UUID) -> Path:
        return self._submissions / str(submission) / "results"

    def note_results(self, run: UUID, folder: Path) -> None:
        place = os.path.relpath(folder.resolve(), home().resolve())  # so that the home can be moved
        write_json(self._runs / f"{run}.json", {"format_version": FORMAT_VERSION, "results": place})

    def results(self, run: UUID) -> Path | None:
        try:
            folder = home().resolve() / read_versioned(self._runs / f"{run}.json", FORMAT_VERSION)["results"]
        except FileNotFoundError:
            return None
        return folder if folder.is_dir() else None

    def prune(self, keep_days: int, unfinished: Collection[str]) -> None:
        for folder in self._submissions.iterdir():
            if folder.name not in unfinished and time.time() - folder.stat().st_mtime > keep_days * 86400:
                shutil.rmtree(folder, ignore_errors=True)
