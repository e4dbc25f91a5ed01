"""A submission's copy of its inputs. Neither end lets a job name a file outside its own folder."""

import os
import tomllib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from grid.faults import Fault, Findings, InputError
from grid.inputs.paths import job_path, named_files
from grid.inputs.source import Source
from grid.inputs.spelling import written_date
from grid.text import plain

_INSIDE = "copy it into the job's folder, and name it by a relative path"


def gather(job: Path, as_of: date | None) -> dict[str, Any]:
    """The request that submits a job. A file that is missing is left for the service's checks to name."""
    path, findings = job_path(job), Findings()
    if (source := Source.read(path, path.name, findings, "name a job.toml, or the folder that holds one")) is None:
        raise findings.error()
    files = {path.name: source.content}
    for name in confined_names(path, as_of):
        if os.path.lexists(path.parent / name) and (own := Source.read(path.parent / name, name, findings, _INSIDE)):
            files[name] = own.content
    if findings.faults:
        raise findings.error()
    return {
        "name": plain(path.parent.resolve().name if path.name == "job.toml" else path.name),
        "job": path.name,
        "as_of": as_of and as_of.isoformat(),
        "files": {name: b64encode(content).decode() for name, content in files.items()},
    }


def unpack(files: Mapping[str, str], job: str, as_of: date | None, folder: Path) -> Path:
    """Write a request's files into a new `folder`, and return the job file."""
    if job not in files or Path(job).name != job:
        raise InputError([Fault(job, None, "the job file is not among the files sent", "use exposure-grid submit")])
    for name, content in files.items():
        if not _is_inside(folder, name):
            raise InputError([Fault(name, None, "it lies outside the job's folder", _INSIDE)])
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(b64decode(content, validate=True))
        except (ValueError, IsADirectoryError, NotADirectoryError, FileExistsError):
            raise InputError([Fault(name, None, "it cannot be unpacked", "use exposure-grid submit")]) from None
    confined_names(folder / job, as_of)
    return folder / job


def confined_names(job_file: Path, as_of: date | None) -> list[str]:
    """The files that a job may read. Raises if a path or a link leads out of its folder."""
    content: dict[str, Any] = {}
    with suppress(ValueError, RecursionError):  # a job file that cannot be read names nothing, and is refused later
        content = tomllib.loads(Source(job_file.name, job_file.read_bytes()).text(Findings()) or "")
    with suppress(ValueError):
        as_of = as_of or written_date(str(content.get("as_of")))
    names, faults = [], []
    for key, (name, _) in named_files(job_file.parent, content, as_of).items():
        if key.startswith("calibration.") and os.path.isdir(job_file.parent / name):  # noqa: PTH112 (never raises)
            name = f"{name}/models.json"
        if not _is_inside(job_file.parent, name):
            faults.append(Fault(job_file.name, None, f"{key} = {name!r} leads outside the job's folder", _INSIDE))
        names.append(name)
    if faults:
        raise InputError(faults)
    return names


def _is_inside(folder: Path, name: str) -> bool:
    if "\0" in name or Path(name).is_absolute() or ".." in Path(name).parts:
        return False
    return Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))
