"""The results folder: written whole or not at all, and never over anything that is not ours."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grid.faults import Fault, InputError, some
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.running.executor import available_cores

if TYPE_CHECKING:
    from pandas import DataFrame

_RECORD = "run.json"


def check_destination(out: Path, *, is_what_if: bool = False) -> None:
    """Raise `InputError` unless `out` is new, empty, or holds only what one of our runs wrote."""
    try:
        cause = _obstacle(out.resolve())
        if is_what_if and "what_if" not in (record_in(out) or {"what_if"}):
            cause = "it holds a run's results, which a what-if does not replace"
        elif is_what_if and any(map(record_in, out.resolve().parents)):
            cause = "it lies inside a results folder"
    except (OSError, RuntimeError, ValueError) as error:
        cause = f"it cannot be examined: {error}"
    if cause:
        raise InputError([Fault(str(out), None, cause, "choose a new or empty folder for the results")])


def _obstacle(out: Path) -> str | None:
    existing = next(folder for folder in out.parents if folder.exists()) if out.parents else out
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        return f"no folder can be made in {existing}"
    if not out.exists():
        return None
    if not out.is_dir():
        return "it is not a folder"
    if out == Path.cwd() or out in Path.cwd().parents or out.is_mount():
        return "it cannot be replaced as a whole, because it is a mount point or holds the working directory"
    if not os.access(out, os.W_OK):
        return "it is read-only"
    return _foreign_content(out)


def _foreign_content(out: Path) -> str | None:
    record = record_in(out)
    written = record["files"] if record and isinstance(record.get("files"), dict) else {}
    ours = {Path(name) for name in (*written, _RECORD)} if written else set()
    ours |= {parent for path in ours for parent in path.parents}
    folders, changed = [out], []
    for folder in folders:
        paths = sorted(folder.iterdir())
        if foreign := [p.relative_to(out) for p in paths if p.relative_to(out) not in ours or p.is_symlink()]:
            return f"it holds {some(foreign, 3)}, which no run wrote"
        for path in paths:
            if path.is_dir():
                folders.append(path)
            elif (name := path.relative_to(out).as_posix()) != _RECORD and written.get(name) != _sha256(path):
                changed.append(name)
    return f"it holds {some(changed, 3)}, changed since the run" if changed else None


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_in(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / _RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("product") == PRODUCT else None


def publish(result: Result, out: Path) -> None:
    replace_folder(out, partial(_write, result))


def replace_folder(out: Path, write: Callable[[Path], object]) -> None:
    """With the results that `write` puts in an empty folder."""
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    token = secrets.token_hex(4)
    draft, earlier = (out.with_name(f".{out.name[:40]}.{token}.{state}") for state in ("partial", "earlier"))
    draft.mkdir()
    try:
        write(draft)
        check_destination(out)  # again: someone may have put a file there during the run
        if out.exists():
            shutil.copymode(out, draft)  # a private folder stays private
            out.rename(earlier)
        draft.rename(out)
    finally:
        if earlier.exists() and not out.exists():
            earlier.rename(out)
        for folder in (draft, earlier):
            shutil.rmtree(folder, ignore_errors=True)


def _write(result: Result, folder: Path) -> None:
    from grid.report import render_report
    from grid.results.workbook import workbook_bytes

    for name, content in result._files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    (folder / "results.xlsx").write_bytes(workbook_bytes(result))
    if "what_if" not in result.record:
        (folder / "report.html").write_text(render_report(result.tables, result.record), encoding="utf-8")
    write_tables(result, folder)


def write_tables(result: Result, folder: Path) -> None:
    """And then the record, which lists all that is in the folder."""
    from grid.results.table_files import write_table_files

    with ThreadPoolExecutor(available_cores()) as pool:
        write_table_files(result.tables, folder, pool)
        paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
        files = dict(
            zip((path.relative_to(folder).as_posix() for path in paths), pool.map(_sha256, paths), strict=True)
        )
    record = {**result.record, "files": files}
    text = json.dumps(record, indent=1, ensure_ascii=False) + "\n"
    (folder / _RECORD).write_text(text, encoding="utf-8", errors="backslashreplace")  # for names that are not UTF-8
    for path in (*folder.rglob("*"), folder):  # or a full disk or a power cut might show only after the rename
        flush_to_disk(path)


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """A JSON record, unless a later release wrote it in a format that this one would misread."""
    record = json.loads(path.read_bytes())
    if record["format_version"] > newest:
        cause = f"its format, version {record['format_version']}, is newer than this release reads"
        raise InputError([Fault(str(path), None, cause, f"upgrade {PRODUCT}")])
    return record


def flush_to_disk(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read back what a run wrote."""
    return open_tables(Path(folder), None)


def _read_table(path: Path) -> "DataFrame":
    import pandas as pd

    with path.open("rb") as file:  # pandas would take a folder such as file:x for an address
        return pd.read_parquet(file)


def open_tables(path: Path, only: Collection[str] | None) -> Result:
    if (record := record_in(path)) is None:
        raise InputError([Fault(str(path), None, "it holds no results", "name the folder that a run wrote")])
    try:
        if record["format_version"] <= FORMAT_VERSION:
            names = [name for name in record["tables"] if only is None or name in only]
            return Result({name: _read_table(path / f"{name}.parquet") for name in names}, record, {})
        cause = f"its format, version {record['format_version']}, is newer than this release reads"
        fix = f"upgrade to {PRODUCT} {record['version']} or later"
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause, fix = f"its results are damaged: {error}", "run the job again, from the folder's inputs if need be"
    raise InputError([Fault(str(path), None, cause, fix)])
