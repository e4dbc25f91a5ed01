"""The service's deployments and runs, as Prefect records them. Its database is the queue."""

import logging
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.objects import FlowRun, State
from prefect.client.schemas.responses import SetStateStatus
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.utilities.callables import parameter_schema

from flows.service.deployed import ad_hoc_flow, end_of_day_flow
from flows.service.location import PAGE_VARIABLE
from flows.service.schedule import Schedule

_BUSY_SECONDS = 30.0
_PAGE = 200  # the most rows that Prefect returns


class Records:
    def __init__(self, client: SyncPrefectClient, schedule: Schedule | None, page: str) -> None:
        self._client = client
        crons = [CronSchedule(cron=schedule.cron, timezone=schedule.timezone)] if schedule else []
        self.end_of_day = self._deploy(end_of_day_flow, "end-of-day", crons)
        self.ad_hoc = self._deploy(ad_hoc_flow, "ad-hoc", [])
        variable = {"name": PAGE_VARIABLE, "value": page}
        if client.read_variable_by_name(PAGE_VARIABLE):
            client.request("PATCH", "/variables/name/{name}", path_params={"name": PAGE_VARIABLE}, json=variable)
        else:
            client.request("POST", "/variables/", json=variable)

    def _deploy(self, flow: Any, name: str, crons: list[CronSchedule]) -> UUID:
        return self._client.create_deployment(
            self._client.create_flow(flow),
            name,
            schedules=[DeploymentScheduleCreate(schedule=cron) for cron in crons],
            description=flow.description,
            parameter_openapi_schema=parameter_schema(flow.fn).model_dump_for_openapi(),
        )

    def enqueue(self, submission: UUID, name: str) -> FlowRun:
        """SQLite refuses this at once while anything else writes, and Prefect's own retries are seconds apart."""
        keys: dict[str, Any] = {"parameters": {"submission": str(submission)}, "idempotency_key": str(submission)}
        deadline = time.monotonic() + _BUSY_SECONDS
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
            while True:
                try:
                    return self._client.create_flow_run_from_deployment(self.ad_hoc, name=name, **keys)
                except httpx.HTTPError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.05)

    def run(self, identity: UUID) -> FlowRun | None:
        try:
            run = self._client.read_flow_run(identity)
        except ObjectNotFound:
            return None
        return run if run.deployment_id in (self.ad_hoc, self.end_of_day) else None

    def due(self, deployment: UUID, limit: int) -> list[tuple[UUID, str | None]]:
        """With their states' names, the longest waiting first. Asking also shows the deployment as ready."""
        runs = self._client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC), limit)
        return [(run.id, run.state_name) for run in runs]

    def in_states(self, *types: str) -> list[FlowRun]:
        rows = self._all("/flow_runs/filter", self._ours({"state": {"type": {"any_": types}}}, "ID_DESC"))
        return [FlowRun.model_validate(row) for row in rows]

    def latest(self, limit: int, deployment: UUID | None = None) -> list[FlowRun]:
        """Without those that are scheduled for later."""
        query = self._ours({"expected_start_time": {"before_": _now()}}, "EXPECTED_START_TIME_DESC", deployment)
        return self._runs(query | {"limit": limit})

    def next_end_of_day(self) -> datetime | None:
        later = {"expected_start_time": {"after_": _now()}, "state": {"type": {"any_": ["SCHEDULED"]}}}
        runs = self._runs(self._ours(later, "EXPECTED_START_TIME_ASC", self.end_of_day) | {"limit": 1})
        return runs[0].expected_start_time if runs else None

    def set_state(self, run: UUID, state: State[Any], *, force: bool = False) -> bool:
        return self._client.set_flow_run_state(run, state, force=force).status == SetStateStatus.ACCEPT

    def logs(self, run: UUID) -> list[dict[str, str]]:
        rows = self._all("/logs/filter", {"logs": {"flow_run_id": {"any_": [str(run)]}}, "sort": "TIMESTAMP_ASC"})
        return [
            {"time": row["timestamp"], "level": logging.getLevelName(row["level"]), "message": row["message"]}
            for row in rows
        ]

    def _ours(self, conditions: dict[str, Any], order: str, deployment: UUID | None = None) -> dict[str, Any]:
        deployments = [str(each) for each in ([deployment] if deployment else [self.ad_hoc, self.end_of_day])]
        return {"flow_runs": conditions | {"deployment_id": {"any_": deployments}}, "sort": order}

    def _runs(self, query: dict[str, Any]) -> list[FlowRun]:
        rows = self._client.request("POST", "/flow_runs/filter", json=query).json()
        return [FlowRun.model_validate(row) for row in rows]

    def _all(self, path: Any, query: dict[str, Any]) -> Iterator[dict[str, Any]]:
        for offset in count(0, _PAGE):
            rows = self._client.request("POST", path, json=query | {"offset": offset, "limit": _PAGE}).json()
            yield from rows
            if len(rows) < _PAGE:
                return


def _now() -> str:
    return datetime.now(UTC).isoformat()
