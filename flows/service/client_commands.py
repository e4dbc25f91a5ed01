"""`submit`, `status`, `logs`, `cancel` and `results`."""

import json
import sys
import time
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

from flows.command_line.exit_status import DONE, FAILED, INCOMPLETE
from flows.text import plain

ENDED = ("completed", "failed", "crashed", "cancelled")
POLL_SECONDS = 0.25
RESTART_SECONDS = 300.0  # for which --wait outlasts a service that does not answer


def _client() -> Any:
    from flows.service.client import Client

    return Client()


def submit(job: Path, wait: bool, as_of: date | None, as_json: bool) -> int:
    from flows.service.bundle import gather

    bundle = gather(job, as_of)
    run = _client().ask("runs", bundle)
    if wait:
        print(f"Submitted as {run['id']}.", file=sys.stderr)
        run = _ended(run["id"])
    _show(run, as_json)
    if not wait or run["state"] == "completed":
        return DONE
    return INCOMPLETE if run["state_name"] == "Incomplete" else FAILED


def status(run: UUID | None, as_json: bool) -> None:
    _show(_client().ask(f"runs/{run}" if run else "runs"), as_json)


def logs(run: UUID, as_json: bool) -> None:
    entries = _client().ask(f"runs/{run}/logs")
    if as_json:
        print(json.dumps(entries))
        return
    for entry in entries:
        for line in entry["message"].splitlines():
            print(plain(f"{entry['time'][:19]} {entry['level']:7} {line}"))


def cancel(run: UUID, as_json: bool) -> int:
    _client().ask(f"runs/{run}/cancel", {})
    _show(ended := _ended(run), as_json)
    return DONE if ended["state"] == "cancelled" else FAILED


def results(run: UUID, out: Path, as_json: bool) -> int:
    import shutil
    import tempfile
    import zipfile

    from grid.results.store import check_destination, replace_folder

    check_destination(out)
    with _client().download(f"runs/{run}/results") as answer, tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(answer, copy)
        replace_folder(out, zipfile.ZipFile(copy).extractall)
    is_complete = json.loads((out / "run.json").read_bytes())["complete"]
    if as_json:
        print(json.dumps({"id": str(run), "out": str(out.absolute()), "complete": is_complete}))
    else:
        print(
            plain(
                f"{'Results' if is_complete else 'INCOMPLETE results'} are in {out}. Start with {out / 'report.html'}"
            )
        )
    return DONE if is_complete else INCOMPLETE


def _ended(run: object) -> dict[str, Any]:
    from flows.service.client import Unreachable

    heard, client = time.monotonic(), None
    while True:
        try:
            client = client or _client()
            if (found := client.ask(f"runs/{run}"))["state"] in ENDED:
                return found
            heard = time.monotonic()
        except Unreachable:
            if time.monotonic() - heard > RESTART_SECONDS:
                raise
            client = None
        time.sleep(POLL_SECONDS)


def _show(found: Any, as_json: bool) -> None:
    if as_json:
        print(json.dumps(found))
        return
    for run in found if isinstance(found, list) else [found]:
        doing = f"{run['progress']:.0%} {run['stage']}" if run["stage"] else ""
        print(plain(f"{run['id']}  {run['state_name'].lower():10} {run['name']}  {doing}".rstrip()))
    if not found:
        print("There are no runs yet.")
    elif isinstance(found, dict):
        for line in found["message"].splitlines():
            print(plain(line))
