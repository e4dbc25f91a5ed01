"""The folder of a VaR: a results folder of tables alone, which `open_result` reads."""

from functools import partial
from pathlib import Path

from grid.faults import Fault, InputError
from grid.results.result import Result
from grid.results.store import check_destination, open_tables, replace_folder, write_tables

KEY = "value_at_risk"  # of run.json, which only such a folder has


def check_var_destination(out: Path) -> None:
    check_destination(out)
    place, fix = out.resolve(), "choose a new or empty folder for the tables"
    if (place / "run.json").exists() and KEY not in open_tables(out, ()).record:
        raise InputError([Fault(str(out), None, "it holds other results, which a VaR does not replace", fix)])
    if any(map(_holds_results, place.parents)):
        raise InputError([Fault(str(out), None, "it lies inside a results folder", fix)])


def _holds_results(folder: Path) -> bool:
    try:
        open_tables(folder, ())
    except InputError:
        return False
    return True


def publish_var(result: Result, out: Path) -> None:
    replace_folder(out, partial(_write, result, out))


def _write(result: Result, out: Path, folder: Path) -> None:
    write_tables(result, folder)
    check_var_destination(out)  # again: a run may have published there meanwhile
