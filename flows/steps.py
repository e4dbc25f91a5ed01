"""The steps that the flows share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from textwrap import indent
from uuid import UUID

from prefect import runtime
from prefect.artifacts import create_markdown_artifact

from cluster.session import RaySession
from flows.handover import Handover
from grid.job import Job
from grid.running.executor import Executor
from grid.running.run import Stage
from tasks.stages import load, run_stage
from tasks.warmup import warm_up_worker


def load_task(handover: Handover, read: Callable[[], Job]) -> Job:
    """A flow's first task. A job that was handed over is not read again."""
    handover.flow_run = UUID(runtime.flow_run.id)
    handover.task_runs += 1
    return load(lambda: handover.job or read())


@contextmanager
def pool(handover: Handover, address: str | None, workers: int | None) -> Iterator[Executor]:
    with ExitStack() as exits:
        yield handover.executor or exits.enter_context(RaySession(address, workers)).open_pool(warm_up_worker)


def stage_tasks(handover: Handover, stages: Iterable[Stage]) -> None:
    for stage in stages:
        handover.task_runs += 1
        run_stage(stage)


def attach(lines: Iterable[str], key: str, description: str) -> None:
    # Indented, the summary is one code block, in which nothing of the user's text is Markdown.
    create_markdown_artifact(indent("\n".join(lines), "    "), key=key, description=description)
