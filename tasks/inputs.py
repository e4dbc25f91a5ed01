"""Everything that can refuse a run, checked in one pass. Imports neither Ray nor Prefect."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import grid
from grid.faults import Fault, InputError
from grid.results.store import check_destination

if TYPE_CHECKING:
    from grid import Job


def load_for_run(job: Path, out: Path, as_of: date | None = None) -> "Job":
    return _load(partial(grid.load_job, as_of=as_of), job, check_destination, out)


def load_for_calibration(job: Path, out: Path) -> "Job":
    from grid.loading import load_to_calibrate
    from grid.results.calibration_file import check_calibration_destination

    return _load(load_to_calibrate, job, check_calibration_destination, out)


def _load(load: Callable[[Path], "Job"], job: Path, check: Callable[[Path], None], out: Path) -> "Job":
    """Load the job, or raise its faults together with those of the destination."""
    faults: tuple[Fault, ...] = ()
    try:
        check(out)
    except InputError as refusal:
        faults = refusal.faults
    try:
        loaded = load(job)
    except InputError as refusal:
        raise InputError(refusal.faults + faults) from None
    if faults:
        raise InputError(faults)
    return loaded
