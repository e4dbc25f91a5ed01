"""An explanation's folder. Like a run's, it is written whole or not at all, and `open_result` reads it."""

import hashlib
import json
from functools import partial
from pathlib import Path

from grid.faults import Fault, InputError
from grid.results.result import PRODUCT, Result
from grid.results.store import check_destination, flush_to_disk, replace_folder

MARK = "explanation"  # the key of run.json that tells it from other results


def check_folder(out: Path) -> None:
    check_destination(out)
    if any(map(_record, out.resolve().parents)):
        cause = "it lies inside a results folder"
    elif (record := _record(out)) and MARK not in record:
        cause = "it holds other results, which an explanation does not replace"
    else:
        return
    raise InputError([Fault(str(out), None, cause, "choose a new or empty folder for the explanation")])


def _record(folder: Path) -> dict[str, object]:
    try:
        record = json.loads((folder / "run.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and record.get("product") == PRODUCT else {}


def write_folder(explanation: Result, out: Path) -> None:
    check_folder(out)  # again: a run may have written there meanwhile
    replace_folder(out, partial(_write, explanation))


def _write(explanation: Result, folder: Path) -> None:
    import pyarrow as pa
    from pyarrow import csv, parquet

    from grid.explaining.page import render_page
    from grid.results.defusing import defused

    for name, frame in explanation.tables.items():
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
        with (folder / f"{name}.parquet").open("wb") as file:  # Arrow cannot open a path that is not UTF-8
            parquet.write_table(table, file)
        with (folder / f"{name}.csv").open("wb") as file:
            csv.write_csv(defused(table), file)
    (folder / "report.html").write_text(render_page(explanation), encoding="utf-8")
    files = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(folder.iterdir())}
    (folder / "run.json").write_text(json.dumps({**explanation.record, "files": files}, indent=1) + "\n")
    for path in (*folder.iterdir(), folder):
        flush_to_disk(path)
