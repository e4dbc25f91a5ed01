"""An explanation's folder. Like a run's, it is written whole or not at all, and `open_result` reads it."""

from functools import partial
from pathlib import Path

from grid.faults import Fault, InputError
from grid.results.result import Result
from grid.results.store import check_destination, record_in, replace_folder, write_tables

MARK = "explanation"  # the key of run.json that tells it from other results


def check_folder(out: Path) -> None:
    check_destination(out)
    if any(map(record_in, out.resolve().parents)):
        cause = "it lies inside a results folder"
    elif (record := record_in(out)) and MARK not in record:
        cause = "it holds other results, which an explanation does not replace"
    else:
        return
    raise InputError([Fault(str(out), None, cause, "choose a new or empty folder for the explanation")])


def write_folder(explanation: Result, out: Path) -> None:
    check_folder(out)  # again: a run may have written there meanwhile
    replace_folder(out, partial(_write, explanation))


def _write(explanation: Result, folder: Path) -> None:
    from grid.explaining.page import render_page

    (folder / "report.html").write_text(render_page(explanation), encoding="utf-8")
    write_tables(explanation, folder)
