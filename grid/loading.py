"""The ways in which a job is loaded."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grid.faults import InputError
from grid.frame import Frame
from grid.inputs.quarantine import Quarantine
from grid.inputs.reading import Reading
from grid.inputs.source import Source
from grid.job import Job
from grid.resolving.resolve import resolve_job

if TYPE_CHECKING:
    from pandas import DataFrame


def load_job(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    trades: "DataFrame | None" = None,
    market: "DataFrame | None" = None,
    netting_sets: "DataFrame | None" = None,
    fixings: "DataFrame | None" = None,
    limits: "DataFrame | None" = None,
    as_of: date | None = None,
) -> Job:
    """Read and check a job, raising `InputError` with every fault found.

    Args:
        job: a job.toml, the folder that holds one, or its content as a mapping, whose paths are then relative to
            the working directory.
        trades, market, netting_sets, fixings, limits: tables that take the place of the job's files.
        as_of: the day that takes the place of the job's, also for `{as_of}` in its paths.
    """
    frames = {"trades": trades, "market": market, "netting_sets": netting_sets, "fixings": fixings, "limits": limits}
    return _load(job, frames, as_of)


def load_day(job: Path, as_of: date, previous: Path | None) -> Job:
    """With its fits started from the `previous` results, unless it names a calibration or cannot use theirs."""
    try:
        return _load(job, {}, as_of, start=previous)
    except InputError as refusal:
        if previous is None:
            raise
        loaded = _load(job, {}, as_of)
        loaded.warnings.append(f"The fits start afresh, not from the previous day's: {refusal.faults[0].cause}.")
        return loaded


def load_to_calibrate(job: str | os.PathLike[str]) -> Job:
    """With `calibration.reuse` set aside, so that a job can write the file that its runs reuse."""
    return _load(job, {}, fit=True)


def load_part(reading: Reading, frame: Frame, earlier: Mapping[str, Source] | None) -> Job:
    """Some rows of a stored run's tables on its `frame`, with any `earlier` trades and netting sets beside them."""
    return resolve_job(reading.afresh(), Quarantine(reading.sources, None), False, frame, earlier)


def _load(
    job: str | os.PathLike[str] | Mapping[str, Any],
    frames: Mapping[str, "DataFrame | None"],
    as_of: date | None = None,
    *,
    start: Path | None = None,
    fit: bool = False,
) -> Job:
    """Each file is read once, however often the quarantine has the job resolved."""
    started, reading = time.perf_counter(), Reading.of(job, frames, as_of, start)
    quarantine = Quarantine(reading.sources, reading.readable.own_name)
    while True:
        try:
            loaded = resolve_job(reading.afresh(), quarantine, fit)
        except InputError as refusal:
            if reading.readable.on_error == "refuse":
                raise
            quarantine.withhold(refusal.faults)
        else:
            return replace(loaded, load_seconds=time.perf_counter() - started)
