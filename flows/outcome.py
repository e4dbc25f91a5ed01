"""How a flow run ends: its summary, and the events that an automation can notify on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import get_run_logger, runtime
from prefect.events import emit_event

from flows.steps import attach
from flows.summaries.run import summary_lines
from flows.text import plain
from grid.results.result import Result

LONGEST_CAUSE = 4000  # characters; Prefect drops an event that is too large


class Incomplete(Exception):
    """The results are published, but counterparties were withheld."""

    def __init__(self, result: Result) -> None:
        super().__init__(plain(next(warning for warning in result.warnings if warning.startswith("INCOMPLETE"))))
        self.result = result


class RunCancelled(Exception):
    """Someone has cancelled the run."""


def raise_event(name: str, **payload: Any) -> None:
    resource = {
        "prefect.resource.id": f"exposure-grid.run.{runtime.flow_run.id}",
        "prefect.resource.name": str(runtime.flow_run.name),
    }
    emit_event(f"exposure-grid.{name}", resource, payload=payload)


def cause_of(error: BaseException) -> str:
    lines = [*(str(error) or type(error).__name__).splitlines(), *getattr(error, "__notes__", ())]
    return "\n".join(map(plain, lines))[:LONGEST_CAUSE]


@contextmanager
def failure_event() -> Iterator[None]:
    try:
        yield
    except RunCancelled:
        raise
    except Exception as error:
        raise_event("run.failed", cause=cause_of(error))
        raise


def conclude(result: Result, out: Path) -> None:
    """Of published results. Raises `Incomplete` if they are."""
    lines, as_of = summary_lines(result, out), result.record["as_of"]
    get_run_logger().info("%s", "\n".join(lines))
    attach(lines, "exposure-summary", "Exposure and XVA of the book")
    if (limits := result.tables.get("limits")) is not None:
        for row in limits[limits["status"] == "breach"][["counterparty", "tenor", "date", "limit", "pfe"]].itertuples(
            index=False
        ):
            raise_event("limit.breached", as_of=as_of, **row._asdict())
    if not result.record["complete"]:
        incomplete = Incomplete(result)
        raise_event("run.incomplete", as_of=as_of, cause=cause_of(incomplete))
        raise incomplete
