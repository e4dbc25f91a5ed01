"""The last step of an end-of-day flow: it explains the day's change, if the job asks for that."""

from pathlib import Path

from prefect import get_run_logger

from flows.handover import Handover
from flows.outcome import Incomplete, RunCancelled, cause_of, conclude, raise_event
from flows.steps import attach, stage_tasks
from flows.summaries.explanation import explain_lines
from grid.days.explanation import DayExplanation
from grid.results.result import Result
from grid.running.run import Stage


def conclude_day(handover: Handover, result: Result, version: Path) -> None:
    """The day's summary and events come first, so that no breach waits for the explanation's runs."""
    try:
        conclude(result, version)
    except Incomplete:
        _explain(handover, result, DayExplanation(version))
        raise
    _explain(handover, result, DayExplanation(version))


def _explain(handover: Handover, result: Result, day: DayExplanation) -> None:
    """The day is stored by now, so a failure here is reported and does not fail the run."""
    logger, done = get_run_logger(), list[Result]()

    def execute() -> None:
        assert handover.executor
        done.append(day.run(handover.executor, handover.report))

    try:
        if day.is_due:
            stage_tasks(handover, [Stage("explain", "explain", execute)])
    except RunCancelled:
        raise
    except Exception as error:
        message = f"{result.record['as_of']} is stored, but its change is not explained: {cause_of(error)}"
        logger.warning("%s", message)
        handover.notify(message)
        raise_event("explain.failed", as_of=result.record["as_of"], cause=cause_of(error))
    for explanation in done:
        logger.info("%s", "\n".join(lines := explain_lines(explanation, day.folder)))
        attach(lines, "exposure-explanation", "The change in value and CVA since the day before")
