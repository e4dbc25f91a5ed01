"""A Prefect task for each kind of stage. Their arguments are live objects, so nothing is cached or stored."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

if TYPE_CHECKING:
    from grid import Job
    from grid.running.run import Stage

# Prefect takes the retries from the user's settings unless told. A stage adds to the run's totals and uses up its
# inputs, so a second attempt would go on from half of the first.
_ONCE_UNSTORED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False, "retries": 0}


@task(name="load", task_run_name="load", description="Read and check the job.", **_ONCE_UNSTORED)
def _load(read: Any) -> Any:
    return quote(read())


def _execute(stage: Any, label: str) -> None:
    stage.execute()


_STAGE_TASKS = {
    kind: Task(_execute, name=kind, task_run_name="{label}", description=description, **_ONCE_UNSTORED)
    for kind, description in {
        "plan": "Fix the dates, the drivers and the slices.",
        "calibrate": "Build each scenario's curves and fit its models.",
        "solve": "Build the valuers of the netting sets.",
        "decompose": "Run the pilots, and integrate each term of the decomposition.",
        "simulate": "Value one time bucket on every path.",
        "aggregate": "Reduce values on paths to measures.",
        "sensitivities": "Differentiate values and adjustments by the quotes.",
        "publish": "Write the result, whole or not at all.",
        "explain": "Split the change since the day before into its causes.",
    }.items()
}


# `quote` keeps Prefect from walking through a whole book in search of futures.


def load(read: Callable[[], "Job"]) -> "Job":
    """Run `read` as the load task."""
    return _load(quote(read)).unquote()


def run_stage(stage: "Stage") -> None:
    """Run `stage` as the task of its kind, named by its label."""
    _STAGE_TASKS[stage.kind](quote(stage), stage.label)
