"""The flow that fits one job's models and stores them."""

from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow

from flows.handover import HANDOVER, Handover
from flows.steps import attach, load_task, pool, stage_tasks
from flows.summaries.calibration import fit_lines
from grid.running.calibration_run import CalibrationRun
from tasks.inputs import load_for_calibration


@flow(name="exposure-grid-calibrate", persist_result=False)
def calibration_flow(job: Path, out: Path, workers: int | None = None, address: str | None = None) -> Any:
    """Fit a job's models on Ray, write them to a file and return its content.

    Args:
        job: A job.toml, or the folder that holds one.
        out: The file for the calibration.
        workers: How many actors to use. By default, one for each CPU.
        address: The Ray cluster to join. By default RAY_ADDRESS, or else an embedded one.
    """
    handover = HANDOVER.get() or Handover()
    loaded = load_task(handover, partial(load_for_calibration, job, out))
    with pool(handover, address, workers) as executor:
        run = CalibrationRun(loaded, executor, out)
        stage_tasks(handover, run.stages())
    attach(fit_lines(run.content, loaded.warnings, out), "calibration-summary", "The models and their fit")
    return run.content
