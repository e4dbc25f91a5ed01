"""What the dashboard and `status` show."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import httpx
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from prefect.client.schemas.objects import FlowRun

from flows.home import state_folder
from flows.service.client_commands import ENDED
from flows.service.dispatcher import Dispatcher
from flows.service.waterfall import waterfall_panel
from grid.days.explanation import DayExplanation
from grid.days.history import History, record_of
from grid.faults import InputError, some
from grid.inputs.settings import EndOfDay

MOST_DAYS, LISTED_DAYS, LISTED_RUNS, LISTED_MOVES, LISTED_BREACHES = 260, 8, 8, 6, 50


class Overview:
    def __init__(self, dispatcher: Dispatcher, prefect_ui: str) -> None:
        self._dispatcher, self._prefect_ui, self._schedule = dispatcher, prefect_ui, dispatcher.schedule
        self._zone = ZoneInfo(self._schedule.timezone if self._schedule else "UTC")
        self._name = EndOfDay().name
        loader = FileSystemLoader(Path(__file__).parent)
        environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
        environment.filters |= {"amount": _amount, "clock": self._clock}
        self._template = environment.get_template("panels.html")

    def described(self, run: FlowRun) -> dict[str, Any]:
        assert run.state and run.expected_start_time
        state, (_, live) = run.state.type.value.lower(), self._dispatcher.live.get(run.id, (None, None))
        live, has_results = None if state in ENDED else live, self._dispatcher.store.results(run.id) is not None
        return {
            "id": str(run.id),
            "state": state,
            "state_name": run.state.name,
            "kind": "end-of-day" if run.deployment_id == self._dispatcher.records.end_of_day else "ad-hoc",
            "name": run.name,
            "message": run.state.message or "",
            "progress": min(live.fraction, 1.0) if live else float(has_results),
            "stage": live.stage if live else None,
            "submitted": run.expected_start_time.isoformat(),
            "started": run.start_time and run.start_time.isoformat(),
            "ended": run.end_time.isoformat() if run.end_time and state in ENDED else None,
            "has_results": has_results,
            "url": f"{self._prefect_ui}/runs/flow-run/{run.id}",
        }

    def history(self) -> History:
        """The scheduled job's."""
        if self._schedule:
            with suppress(InputError):  # while its file is being edited
                self._name = self._schedule.on(datetime.now(self._zone).date()).settings.end_of_day.name
        return History(state_folder("history") / self._name)

    def render(self) -> str:
        now = datetime.now(UTC)
        try:
            queue = self._queue(now)
        except httpx.HTTPError:
            queue = None
        return self._template.render(
            now=now.isoformat(),
            schedule=self._schedule,
            prefect_ui=self._prefect_ui,
            queue=queue,
            seats=list(self._dispatcher.pool.seats),
            listed_days=LISTED_DAYS,
            **_past(self.history()),
        )

    def _queue(self, now: datetime) -> dict[str, Any]:
        records = self._dispatcher.records
        runs = [self.described(run) for run in records.latest(100)]
        last = next((self.described(run) for run in records.latest(1, records.end_of_day)), None)
        is_today = last and self._clock(last["submitted"])[:10] == self._clock(now.isoformat())[:10]
        following = records.next_end_of_day()
        return {
            "open": sorted((run for run in runs[::-1] if run["state"] not in ENDED), key=lambda run: not run["stage"]),
            "ended": [run for run in runs if run["state"] in ENDED][:LISTED_RUNS],
            "last": last,
            "is_today": is_today,
            "next": following and following.isoformat(),
        }

    def _clock(self, moment: str) -> str:
        return f"{datetime.fromisoformat(moment).astimezone(self._zone):%Y-%m-%d %H:%M:%S}"


def _past(history: History) -> dict[str, Any]:
    """No figures at all from a history that holds a later release's formats."""
    try:
        history.check_format()
        return _panels([history.current(day) for day in history.days()[-MOST_DAYS:]]) | {"refusal": None}
    except InputError as error:
        return _panels([]) | {"refusal": str(error.faults[0])}


def _panels(folders: list[Path]) -> dict[str, Any]:
    return {
        "days": [_day(folder, folder.stat().st_mtime) for folder in folders],
        "explained": {each.parent.name for each in folders[-LISTED_DAYS:] if DayExplanation(each).folder.exists()},
        "waterfall": waterfall_panel(folders[-1]) if folders else None,
        "latest": _details(folders[-1], folders[-1].stat().st_mtime) if folders else None,
    }


@lru_cache(2 * MOST_DAYS)
def _day(folder: Path, written: float) -> dict[str, Any]:
    record, book = record_of(folder), pd.read_parquet(folder / "book_xva.parquet").iloc[0]
    figures = {name: float(book[name]) for name in ("npv", "cva", "peak_pfe", "epe")}
    return figures | {key: record[key] for key in ("as_of", "complete", "base_currency")} | {"version": folder.name}


@lru_cache(2)
def _details(folder: Path, written: float) -> dict[str, Any]:
    record, changes = record_of(folder), pd.read_parquet(folder / "changes.parquet")
    moved = changes.dropna(subset="cva_change").sort_values("cva_change", key=abs, ascending=False, kind="stable")
    breaches, unchecked = None, []
    if "limits" in record["tables"]:
        limits = pd.read_parquet(folder / "limits.parquet")
        breaches = limits[limits["status"] == "breach"].sort_values("utilisation", ascending=False, kind="stable")
        unchecked = limits["counterparty"][limits["status"].isin(["withheld", "not simulated", "unsure"])].unique()
    return {
        "unchecked": some(unchecked),
        "as_of": record["as_of"],
        "warnings": record["warnings"],
        "moves": moved.head(LISTED_MOVES).to_dict("records"),
        "breaches": None if breaches is None else breaches.head(LISTED_BREACHES).to_dict("records"),
        "breach_count": 0 if breaches is None else len(breaches),
    }


def _amount(value: float, sign: str = "") -> str:
    return "" if math.isnan(value) else f"{value:{sign}z,.0f}".replace("-", "\N{MINUS SIGN}")
