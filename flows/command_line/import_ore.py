"""The `import-ore` command."""

import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import grid
from flows.command_line.exit_status import DONE, INCOMPLETE, REFUSED
from flows.text import counted, plain
from grid.faults import InputError, some
from grid.ore import job_folder
from grid.ore.discovery import KINDS, sort_files
from grid.ore.importing import Choices, Imported, read_files
from grid.ore.ledger import Ledger, LeftOut


def import_ore(
    paths: Sequence[Path], out: Path, skip_unsupported: bool, curves: Sequence[tuple[str, str]], **options: Any
) -> int:
    job_folder.check_destination(out)
    ledger = Ledger()
    files = sort_files(paths, {kind: options.pop(kind) for kind in KINDS}, ledger)
    _say(f"Reading the {kind} from {some(found)}" for kind, found in files.items() if found)
    imported = read_files(files, Choices(curves=dict(curves), **options), ledger)
    unsupported = imported.unsupported
    _complain(_listed(unsupported))
    if not imported.portfolio.rows or (unsupported and not skip_unsupported):
        advice = "To go on without them, add --skip-unsupported." if imported.portfolio.rows else "No trade is left."
        _complain(
            [f"Nothing was written: {counted(len(unsupported), 'item')} cannot be carried over exactly. {advice}"]
        )
        return REFUSED
    imported.write(out)
    _say([*(f"Note: {note}" for note in ledger.notes), _summary(imported, out)])
    _complain(f"Warning: {warning}" for warning in imported.incomplete_sets())
    return _check(out)


def _listed(unsupported: Iterable[LeftOut]) -> list[str]:
    """A line for each, but one for all the quotes or fixings that share a reason."""
    lines, shared = [], dict[tuple[str, str], list[LeftOut]]()
    for each in unsupported:
        if each.what in ("quote", "fixing"):
            shared.setdefault((each.place.file, each.reason), []).append(each)
        else:
            lines.append(str(each))
    for (file, reason), group in shared.items():
        ids = ", ".join(each.id for each in group)
        lines.append(
            str(group[0]) if len(group) == 1 else f"{file}: {counted(len(group), group[0].what)}: {reason}: {ids}."
        )
    return lines


def _summary(imported: Imported, out: Path) -> str:
    counts = (
        f"{counted(imported.portfolio.trades, 'trade')} in {counted(len(imported.portfolio.rows), 'row')}",
        counted(len(imported.netting_sets), "netting set"),
        counted(len(imported.quotes), "quote"),
        counted(len(imported.fixings), "fixing"),
    )
    skipped = len(imported.unsupported)
    unused = len(imported.ledger.left_out) - skipped
    listed = f"{counted(skipped, 'item')} skipped and {unused:,} not needed"
    return f"Wrote {out}: {', '.join(counts)}. {job_folder.LEFT_OUT} lists {listed}."


def _check(out: Path) -> int:
    folder = shlex.quote(str(out))
    try:
        job = grid.load_job(out)
    except InputError as error:
        _complain(
            ["The job does not run yet:", *map(str, error.faults), f"Mend it, then try: exposure-grid check {folder}"]
        )
        return INCOMPLETE
    _say([*(f"Warning: {warning}" for warning in job.warnings), f"The job is valid: {job.describe()}. Run it with:"])
    _say([f"  exposure-grid run {folder} --out results"])
    return DONE


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(plain(line), flush=True)


def _complain(lines: Iterable[str]) -> None:
    for line in lines:
        print(plain(line), file=sys.stderr)
