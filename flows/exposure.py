"""The flow that takes one job from its files to published results."""

from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow

from flows.handover import HANDOVER, Handover
from flows.steps import attach, load_task, pool, stage_tasks
from flows.summary import summary_lines
from grid.running.run import Run
from tasks.inputs import load_for_run


@flow(name="exposure-grid", persist_result=False)
def exposure_flow(
    job: Path, out: Path, workers: int | None = None, address: str | None = None, bucket_dates: int | None = None
) -> Any:
    """Compute a job's exposures on Ray, publish them and return the `grid.Result`.

    Args:
        job: A job.toml, or the folder that holds one.
        out: The folder for the results.
        workers: How many actors to use. By default, one for each CPU.
        address: The Ray cluster to join. By default RAY_ADDRESS, or else an embedded one.
        bucket_dates: Simulation dates in a time bucket. By default, sized from a memory budget.
    """
    handover = HANDOVER.get() or Handover()
    loaded = load_task(handover, partial(load_for_run, job, out))
    with pool(handover, address, workers) as executor:
        run = Run(loaded, executor, out=out, bucket_dates=bucket_dates, progress=handover.progress)
        stage_tasks(handover, run.stages())
    attach(summary_lines(run.result, out), "exposure-summary", "Exposure and XVA of the book")
    return run.result
