"""Writes an import's files, all or none."""

import csv
import secrets
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from grid.ore.ledger import LeftOut, Place

LEFT_OUT, NOTES = "left_out.csv", "assumptions.txt"
_LEFT_OUT_COLUMNS = ("status", "what", "id", "netting_set", "file", "row", "reason")


def check_destination(out: Path) -> None:
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists() or path.is_symlink())
    if not nearest.is_dir():
        Place(str(nearest)).refuse("this is not a folder", "name a new or empty folder with --out")
    if out.exists() and any(out.iterdir()):
        Place(str(out)).refuse("the folder is not empty", "name a new or empty folder with --out")
    if out.exists() and (out.resolve() == Path.cwd() or out.resolve().is_mount()):
        Place(str(out)).refuse("this is the working directory or a mount point", "name a folder inside it")


def write_folder(out: Path, write: Callable[[Path], None]) -> None:
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    draft = out.with_name(f".{out.name[:40]}.{secrets.token_hex(4)}.partial")
    draft.mkdir()
    try:
        write(draft)
        if out.exists():
            shutil.copymode(out, draft)  # a private folder stays private
            out.rmdir()  # which fails if someone has put a file there since the check
        draft.rename(out)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def used_columns(first: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> list[str]:
    return [*dict.fromkeys(first) | {column: None for row in rows for column, cell in row.items() if cell is not None}]


def write_left_out(path: Path, left_out: Sequence[LeftOut]) -> None:
    def row(each: LeftOut) -> dict[str, Any]:
        status = "skipped" if each.is_unsupported else "not needed"
        cells = (status, each.what, each.id, each.netting_set, *each.place, each.reason)
        return dict(zip(_LEFT_OUT_COLUMNS, map(_defused, cells), strict=True))

    write_table(path, _LEFT_OUT_COLUMNS, map(row, sorted(left_out, key=lambda each: not each.is_unsupported)))


def _defused(cell: object) -> object:
    """As in the results: a spreadsheet must not run an id as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
