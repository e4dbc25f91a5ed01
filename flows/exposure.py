"""The flow that takes one job from its files to published results."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow

from flows.handover import HANDOVER, Handover
from flows.outcome import conclude, failure_event
from flows.steps import load_task, pool, run_options, stage_tasks
from grid.running.run import Run
from tasks.inputs import load_for_run


@flow(name="exposure-grid", persist_result=False)
def exposure_flow(
    job: Path,
    out: Path,
    workers: int | None = None,
    address: str | None = None,
    bucket_dates: int | None = None,
    resume: bool = False,
    as_of: date | None = None,
) -> Any:
    """Compute a job's exposures on Ray, publish them and return the `grid.Result`.

    Args:
        job: A job.toml, or the folder that holds one.
        out: The folder for the results.
        workers: How many actors to use. By default, one for each CPU.
        address: The Ray cluster to join. By default RAY_ADDRESS, or else an embedded one.
        bucket_dates: Simulation dates in a time bucket. By default, sized from a memory budget.
        resume: Go on from the checkpoint that an unfinished run to `out` has left.
        as_of: The day to run, in place of the job's.
    """
    handover = HANDOVER.get() or Handover()
    handover.resume = resume
    with failure_event():
        loaded = load_task(handover, partial(load_for_run, job, out, as_of))
        with pool(handover, address, workers) as executor:
            run = Run(loaded, executor, out=out, bucket_dates=bucket_dates, **run_options(handover))
            stage_tasks(handover, run.stages())
    handover.result = run.result
    conclude(run.result, out)
    return run.result
