"""Everything that can refuse a run, checked in one pass. Imports neither Ray nor Prefect."""

from pathlib import Path
from typing import TYPE_CHECKING

import grid
from grid.faults import Fault, InputError
from grid.results.store import check_destination

if TYPE_CHECKING:
    from grid import Job


def load_for_run(job: Path, out: Path) -> "Job":
    """Load the job, or raise its faults together with those of the destination."""
    faults: tuple[Fault, ...] = ()
    try:
        check_destination(out)
    except InputError as refusal:
        faults = refusal.faults
    try:
        loaded = grid.load_job(job)
    except InputError as refusal:
        raise InputError(refusal.faults + faults) from None
    if faults:
        raise InputError(faults)
    return loaded
