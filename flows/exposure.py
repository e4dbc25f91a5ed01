"""The flow that takes one job from its files to published results."""

from contextlib import ExitStack
from pathlib import Path
from textwrap import indent
from typing import Any
from uuid import UUID

from prefect import flow, runtime
from prefect.artifacts import create_markdown_artifact

from cluster.session import RaySession
from flows.handover import HANDOVER, Handover
from flows.summary import summary_lines
from grid.running.run import Run
from tasks.stages import load, run_stage
from tasks.warmup import warm_up_worker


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
    handover.flow_run = UUID(runtime.flow_run.id)
    handover.task_runs += 1
    loaded = load(job, out, handover.job)
    with ExitStack() as exits:
        executor = handover.executor or exits.enter_context(RaySession(address, workers)).open_pool(warm_up_worker)
        run = Run(loaded, executor, out=out, bucket_dates=bucket_dates, progress=handover.progress)
        for stage in run.stages():
            handover.task_runs += 1
            run_stage(stage)
    # Indented, the summary is one code block, in which nothing of the user's text is Markdown.
    summary = indent("\n".join(summary_lines(run.result, out)), "    ")
    create_markdown_artifact(summary, key="exposure-summary", description="Exposure and XVA of the book")
    return run.result
