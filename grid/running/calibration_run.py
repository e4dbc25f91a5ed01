"""A calibration by itself, as stages that the in-process runner and the Prefect flow both follow."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from grid.faults import Fault, InputError
from grid.job import Job
from grid.loading import load_to_calibrate
from grid.results.calibration_file import calibration_content, check_calibration_destination, write_calibration
from grid.running import calibration
from grid.running.executor import Executor, ThreadExecutor
from grid.running.run import Stage, execute_stages


class CalibrationRun:
    content: dict[str, Any]

    def __init__(self, job: Job, executor: Executor, out: Path) -> None:
        self._job, self._executor, self._out = job, executor, out

    def stages(self) -> Iterator[Stage]:
        yield Stage("calibrate", "calibrate", self._calibrate)
        yield Stage("publish", "publish", lambda: write_calibration(self.content, self._out))

    def _calibrate(self) -> None:
        self.content = calibration_content(self._job, calibration.calibrate(self._job, self._executor, lambda: None))


def calibrate(
    job: Job | str | os.PathLike[str], out: str | os.PathLike[str], *, workers: int | None = None
) -> dict[str, Any]:
    """Fit a job's models on threads of this process, write them to a file and return its content.

    Args:
        job: what `load_job` returned, or a path for it.
        out: a file that is new, or holds an earlier calibration.
        workers: threads; by default one for each core.
    """
    loaded = job if isinstance(job, Job) else load_to_calibrate(job)
    if loaded.settings.calibration and loaded.settings.calibration.reuse:
        cause = "it was loaded to reuse a calibration, which leaves nothing to fit"
        raise InputError([Fault("job", None, cause, "pass its path, or load it without calibration.reuse")])
    check_calibration_destination(Path(out))
    running = CalibrationRun(loaded, ThreadExecutor(workers), Path(out))
    execute_stages(running.stages())
    return running.content
