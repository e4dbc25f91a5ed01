"""The steps that the flows share."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from textwrap import indent
from typing import Any
from uuid import UUID

import httpx
from prefect import get_run_logger, runtime
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from cluster.session import RaySession
from flows.handover import Handover
from flows.text import plain
from grid.job import Job
from grid.running.executor import Executor
from grid.running.run import Stage, execute_stages
from tasks.stages import load, run_stage
from tasks.warmup import warm_up_worker

_PROGRESS_SECONDS = 2.0


def load_task(handover: Handover, read: Callable[[], Job]) -> Job:
    """A flow's first task. A job that was handed over is not read again."""
    handover.flow_run = UUID(runtime.flow_run.id)
    handover.task_runs = 1
    return load(lambda: handover.job or read())


@contextmanager
def pool(handover: Handover, address: str | None, workers: int | None) -> Iterator[Executor]:
    with ExitStack() as exits:
        yield handover.executor or exits.enter_context(RaySession(address, workers)).open_pool(warm_up_worker)


def stage_tasks(handover: Handover, stages: Iterable[Stage]) -> None:
    """A Prefect outage costs the progress bar, and never the run."""
    bar, shown = None, 0.0

    def as_task(stage: Stage) -> None:
        nonlocal bar, shown
        if time.monotonic() - shown > _PROGRESS_SECONDS:
            bar, shown = _show_progress(bar, handover.fraction), time.monotonic()
        handover.task_runs += 1
        run_stage(stage)

    execute_stages(stages, as_task)
    _show_progress(bar, 1.0)


def _show_progress(bar: Any, fraction: float) -> Any:
    with suppress(Exception), temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        percent = float(round(100 * min(fraction, 1.0)))
        return update_progress_artifact(bar, percent) if bar else create_progress_artifact(percent)
    return bar


def run_options(handover: Handover) -> dict[str, Any]:
    """Of a `Run`, whose messages also go to the flow run's log."""
    logger = get_run_logger()

    def notify(message: str) -> None:
        logger.info("%s", plain(message))
        handover.notify(message)

    return {"progress": handover.report, "resume": handover.resume, "notify": notify}


def attach(lines: Iterable[str], key: str, description: str) -> None:
    # Indented, the summary is one code block, in which nothing of the user's text is Markdown.
    text = indent("\n".join(lines), "    ")
    with suppress(httpx.HTTPError):  # the results are published by now
        create_markdown_artifact(text, key=key, description=description)
