"""The files that a job names. This imports nothing heavy, for the commands that only copy them."""

import os
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

TABLES = {name: f"{name}.csv" for name in ("trades", "market", "netting_sets", "fixings", "limits")}
OPTIONAL_TABLES = ("fixings", "limits")  # unless the job names them
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet")

_DAY = re.compile(r"\{as_of(?::([^{}]+))?\}")


def job_path(job: str | os.PathLike[str]) -> Path:
    return Path(job) / "job.toml" if os.path.isdir(job) else Path(job)  # noqa: PTH112 (this one never raises)


def is_dated(path: str) -> bool:
    return bool(_DAY.search(path))


def dated(path: str, as_of: date) -> str:
    """With the day in place of `{as_of}`, or of `{as_of:%Y%m%d}` and the like."""
    return _DAY.sub(lambda found: as_of.strftime(found[1] or "%Y-%m-%d"), path)


def usual_files(folder: Path, table: str) -> list[str]:
    """Those in `folder` that have the table's name. The first is read, unless the job names another."""
    return [table + suffix for suffix in _SUFFIXES if os.path.lexists(folder / (table + suffix))]


def named_files(folder: Path, content: Mapping[str, Any], as_of: date | None) -> dict[str, tuple[str, bool]]:
    """By key, each path in a job file's `content` and whether it must exist. What is no path is left to the checks."""
    inputs, calibration = (
        own if isinstance(own := content.get(key), dict) else {} for key in ("inputs", "calibration")
    )
    named = {}
    for table, usual in TABLES.items():
        path = inputs.get(table, inputs.get("workbook", [*usual_files(folder, table), usual][0]))
        named[f"inputs.{table}"] = path, table in inputs or table not in OPTIONAL_TABLES
    named |= {f"calibration.{key}": (path, True) for key, path in calibration.items()}
    return {
        key: (dated(path, as_of) if as_of else path, needed)
        for key, (path, needed) in named.items()
        if isinstance(path, str)
    }
