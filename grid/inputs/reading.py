"""A job's settings and the bytes of its tables, before any of their rows is looked at."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grid.conventions.days import FIRST_YEAR
from grid.faults import Findings
from grid.inputs.ceilings import JOB_FILE_BYTES
from grid.inputs.job_file import JobFile
from grid.inputs.paths import job_path
from grid.inputs.python_values import settings_source
from grid.inputs.settings import Settings
from grid.inputs.source import Source
from grid.inputs.table_files import TableFiles

if TYPE_CHECKING:
    from pandas import DataFrame

_STAND_INS = {"as_of": f"{FIRST_YEAR}-01-01", "base_currency": "XXX"}  # let the tables be checked when these are faulty


@dataclass(frozen=True)
class Reading:
    folder: Path
    job_file: JobFile  # with the faults so far
    settings: Settings | None
    readable: Settings  # with stand-ins, if need be
    sources: dict[str, Source | None]  # None if it cannot be read; without an optional table that is absent
    has_offered_start: bool

    @staticmethod
    def of(
        job: str | os.PathLike[str] | Mapping[str, Any],
        frames: Mapping[str, "DataFrame | None"],
        as_of: date | None,
        start: Path | None,
    ) -> "Reading":
        """`start` is a stored calibration for a job that names none."""
        folder, job_file = read_job_file(job, as_of)
        if has_offered_start := start is not None and "calibration" not in job_file.content:
            job_file.content["calibration"] = {"start": str(start)}
        settings = job_file.validate(Settings, job_file.content)
        readable = settings or _with_stand_ins(job_file)
        sources = TableFiles(readable, job_file.findings).of_job(folder, frames, job_file)
        return Reading(folder, job_file, settings, readable, sources, has_offered_start)

    def afresh(self) -> "Reading":
        """With findings of its own."""
        findings, faulty = copy.deepcopy(self.job_file.findings), set(self.job_file.faulty)
        return replace(self, job_file=replace(self.job_file, findings=findings, faulty=faulty))


def read_job_file(job: str | os.PathLike[str] | Mapping[str, Any], as_of: date | None) -> tuple[Path, JobFile]:
    """And the folder that its paths start from."""
    findings = Findings()
    if isinstance(job, Mapping):
        folder, source = Path(), settings_source(job, findings)
    else:
        path, fix = job_path(job), "name a job.toml, or the folder that holds one"
        folder, source = path.parent, Source.read(path, path.name, findings, fix, JOB_FILE_BYTES)
    if (job_file := JobFile.read(source, findings)) is None:
        raise findings.error()
    if as_of:
        job_file.content["as_of"] = as_of
    return folder, job_file


def _with_stand_ins(job_file: JobFile) -> Settings:
    stand_ins = {key: value for key, value in _STAND_INS.items() if job_file.spoils(key)}
    settings = replace(job_file, findings=Findings(), faulty=set()).validate(Settings, job_file.content | stand_ins)
    assert settings
    return settings
