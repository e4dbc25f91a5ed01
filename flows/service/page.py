"""The routes of the dashboard, and of the commands that talk to the service."""

import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles
from prefect.client.schemas.objects import FlowRun
from pydantic import BaseModel

from flows.service.dispatcher import Dispatcher
from flows.service.guard import Guard
from flows.service.overview import Overview
from flows.text import plain
from grid.days.explanation import DayExplanation
from grid.faults import Fault, InputError
from grid.report.page import plotly_path

_STATIC = Path(__file__).parent / "static"
_LISTED_RUNS = 200
# A report has its own rules in its head. The sandbox also keeps it from using this page's credentials.
_REPORT_POLICY = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads"}


class Submission(BaseModel):
    name: str
    job: str
    as_of: date | None = None
    files: dict[str, str]


def create_app(dispatcher: Dispatcher, credentials: str | None, prefect_ui: str) -> FastAPI:
    app, overview = FastAPI(openapi_url=None), Overview(dispatcher, prefect_ui)
    app.middleware("http")(Guard(credentials))
    app.mount("/static", StaticFiles(directory=_STATIC))
    _explain_errors(app)
    _add_commands(app, dispatcher, overview)

    @app.get("/")
    def dashboard() -> FileResponse:
        return FileResponse(_STATIC / "dashboard.html")

    @app.get("/plotly.js")
    def plotly() -> FileResponse:
        return FileResponse(plotly_path(), headers={"Cache-Control": "private, max-age=86400"})

    @app.get("/panels")
    def panels() -> HTMLResponse:
        return HTMLResponse(overview.render())

    @app.get("/runs/{identity}/report")
    def report_of_run(identity: UUID) -> FileResponse:
        return _report(dispatcher.store.results(identity))

    @app.get("/days/{day}/report")
    def report_of_day(day: date) -> FileResponse:
        return _report(overview.history().current(day))

    @app.get("/days/{day}/explanation")
    def explanation_of_day(day: date) -> FileResponse:
        return _report(DayExplanation(overview.history().current(day)).folder)

    return app


def _add_commands(app: FastAPI, dispatcher: Dispatcher, overview: Overview) -> None:
    records, store = dispatcher.records, dispatcher.store

    def known(identity: UUID) -> FlowRun:
        if (run := records.run(identity)) is None:
            raise InputError([Fault(str(identity), None, "the service has no such run", "see exposure-grid status")])
        return run

    @app.post("/api/runs")
    def submit(request: Submission) -> dict[str, Any]:
        submission = store.accept(request.files, request.job, request.as_of)
        run = records.enqueue(submission, plain(request.name)[:100] or "job")
        dispatcher.wake.set()
        return overview.described(run)

    @app.get("/api/runs")
    def latest() -> list[dict[str, Any]]:
        return [overview.described(run) for run in records.latest(_LISTED_RUNS)]

    @app.get("/api/runs/{identity}")
    def status(identity: UUID) -> dict[str, Any]:
        return overview.described(known(identity))

    @app.get("/api/runs/{identity}/logs")
    def logs(identity: UUID) -> list[dict[str, str]]:
        return records.logs(known(identity).id)

    @app.post("/api/runs/{identity}/cancel")
    def cancel(identity: UUID) -> dict[str, Any]:
        dispatcher.cancel(known(identity))
        return status(identity)

    @app.get("/api/runs/{identity}/results")
    def results(identity: UUID) -> StreamingResponse:
        if (folder := store.results(identity)) is None:
            state = status(identity)["state_name"].lower()
            cause = "they have been removed since" if state in ("completed", "incomplete") else f"it is {state}"
            raise HTTPException(409, f"Run {identity} has no results: {cause}.")
        return StreamingResponse(_zipped(folder), media_type="application/zip")


def _explain_errors(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    def refused(request: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"faults": [asdict(fault) for fault in error.faults]}, 422)

    @app.exception_handler(httpx.HTTPError)
    def outage(request: Request, error: httpx.HTTPError) -> JSONResponse:
        return JSONResponse({"detail": f"The Prefect server does not answer: {type(error).__name__}."}, 503)

    @app.exception_handler(OSError)
    def unwritable(request: Request, error: OSError) -> JSONResponse:
        return JSONResponse({"detail": f"The service cannot use its disk: {error.strerror}."}, 500)


def _report(folder: Path | None) -> FileResponse:
    if folder is None or not (folder / "report.html").is_file():
        raise HTTPException(404, "There is no such report.")
    return FileResponse(folder / "report.html", headers=_REPORT_POLICY)


def _zipped(folder: Path) -> Iterator[bytes]:
    with tempfile.TemporaryFile() as file:
        with zipfile.ZipFile(file, "w") as archive:
            for path in sorted(folder.rglob("*")):
                archive.write(path, path.relative_to(folder))
        file.seek(0)
        while chunk := file.read(2**20):
            yield chunk
