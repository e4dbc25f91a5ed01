"""`exposure-grid serve`: starts the parts, keeps them running, and ends them in order."""

import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cluster.environment import is_loopback, loopback_unproxied, temporary_environment
from cluster.errors import ClusterError
from cluster.session import RaySession
from flows.addresses import listener, own_address, public_address
from flows.home import home, state_folder
from flows.kernels import compile_kernels_if_needed
from flows.prefect_environment import NO_ANALYTICS, QUIET_CLIENT
from flows.service.location import Location, given_credentials, sole_service
from flows.service.prefect_server import PrefectServer
from flows.service.schedule import Schedule, keep
from flows.service.store import Store
from flows.text import counted, plain
from grid.faults import Fault, InputError
from tasks.warmup import warm_up_worker

if TYPE_CHECKING:
    from flows.service.dispatcher import Dispatcher

TICK_SECONDS, CHORE_SECONDS, PRUNE_SECONDS = 1.0, 5.0, 3600.0
# Logs show within a moment, and an outage holds a run up for seconds rather than minutes.
_PROMPT_CLIENT = {"PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "0.3", "PREFECT_CLIENT_MAX_RETRIES": "2"}


def serve(
    schedule: Path | None, cron: str | None, timezone: str | None, no_schedule: bool, host: str, **options: Any
) -> None:
    credentials = given_credentials()
    if not is_loopback(host) and not credentials:
        cause = f"--host {host!r} would let other machines in without credentials"
        raise InputError([Fault("the command line", None, cause, "set PREFECT_API_AUTH_STRING to USER:PASSWORD")])
    if credentials and not all(credentials.partition(":")):
        raise InputError([Fault("the environment", None, "the credentials lack a part", "write USER:PASSWORD")])
    with suppress(KeyboardInterrupt), sole_service(), ExitStack() as exits:
        given = Schedule(str(schedule.absolute()), cron, timezone or "UTC") if schedule and cron else None
        try:
            _serve(exits, given or (None if no_schedule else Schedule.kept()), host, credentials, **options)
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):  # a second signal must not cut the stop short
                signal.signal(number, signal.SIG_IGN)
    _say("Stopped.")


def _serve(
    exits: ExitStack,
    schedule: Schedule | None,
    host: str,
    credentials: str | None,
    port: int,
    workers: int | None,
    concurrent: int,
    keep_days: int | None,
) -> None:
    page_socket, attached = exits.enter_context(listener(host, port + 1)), os.environ.get("PREFECT_API_URL")
    page_socket.listen()  # or another process could still take the port
    _say(f"Starting, with the state in {home()}.")
    server = None if attached else exits.enter_context(PrefectServer(host, port, credentials))
    ray_session = exits.enter_context(RaySession(None, workers))
    location = Location(own_address(host, port + 1), attached or f"{own_address(host, port)}/api", credentials)
    own_home = {} if os.environ.get("PREFECT_HOME") else {"PREFECT_HOME": str(state_folder("prefect"))}
    client_env = NO_ANALYTICS | QUIET_CLIENT | _PROMPT_CLIENT | loopback_unproxied(os.environ) | own_home
    exits.enter_context(temporary_environment(client_env | location.prefect_environment()))
    if schedule:
        _check(schedule)

    # Prefect reads its environment on import.
    from prefect import get_client

    from flows.prefect_client import check_server, send_pending
    from flows.service.dispatcher import Dispatcher
    from flows.service.page import create_app
    from flows.service.records import Records

    compile_kernels_if_needed(_say)
    pool = ray_session.open_pool(warm_up_worker)
    if server:
        server.wait()
    check_server(location.prefect)
    page = public_address(host, port + 1)
    records = Records(exits.enter_context(get_client(sync_client=True)), schedule, page)
    keep(schedule)
    dispatcher = Dispatcher(records, pool, Store(), schedule, concurrent)
    exits.callback(send_pending, 3.0)
    exits.callback(dispatcher.stop)
    # Prefect's older pages, at the root, fail on a link to a run before one has signed in.
    ui = _ui_of(attached) if attached else f"{public_address(host, port)}/v2"
    exits.enter_context(_web_server(create_app(dispatcher, credentials, ui), page_socket))
    location.publish()
    gc.freeze()
    print(f"Dashboard   {page}\nPrefect     {plain(ui)}")
    print(f"Ray         {ray_session.address()}, {counted(pool.workers, 'worker')}")
    when = f"{schedule.job} at {schedule.cron!r} in {schedule.timezone}" if schedule else "none"
    print(f"End of day  {plain(when)}\nReady.", flush=True)
    _supervise(dispatcher, server, ray_session, keep_days)


def _check(schedule: Schedule) -> None:
    """A fault in a job that was scheduled before must not keep the service down: its run fails, with an event."""
    try:
        if not (daily := schedule.check()).has_dated_quotes:
            _say(f"Warning: {daily.undated()}")
    except InputError as refusal:
        if schedule != Schedule.kept():
            raise
        for fault in refusal.faults:
            _say(f"Warning: the end-of-day job {schedule.job} will fail: {fault}")


def _supervise(
    dispatcher: "Dispatcher", server: PrefectServer | None, ray_session: RaySession, keep_days: int | None
) -> None:
    is_heard, chores, pruning = True, 0.0, 0.0
    while True:
        dispatcher.wake.clear()
        if server and server.has_died():
            _say("The Prefect server has died. Starting it again.")
            server.restart()
        if (now := time.monotonic()) > chores:
            chores = now + CHORE_SECONDS
            if not ray_session.is_alive():
                raise ClusterError("The Ray cluster is gone. Start the service again, and its runs will go on.")
        try:
            dispatcher.tick()
            if not dispatcher.live:
                dispatcher.pool.tend()
            if keep_days and now > pruning:
                unfinished = dispatcher.records.in_states("SCHEDULED", "PENDING", "RUNNING", "PAUSED", "CANCELLING")
                dispatcher.store.prune(keep_days, {run.parameters.get("submission", "") for run in unfinished})
                pruning = now + PRUNE_SECONDS
            is_heard = True
        except Exception as error:
            if is_heard:
                _say(f"The queue is held up, and will be tried again: {type(error).__name__}.")
            is_heard = False
        dispatcher.wake.wait(TICK_SECONDS)


@contextmanager
def _web_server(app: Any, bound: socket.socket) -> Iterator[None]:
    import uvicorn

    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1))
    thread = threading.Thread(target=server.run, args=([bound],), name="page", daemon=True)
    thread.start()
    while thread.is_alive() and not server.started:
        time.sleep(0.01)
    if not server.started:
        raise ClusterError("The dashboard failed to start.")
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(3.0)


def _ui_of(api: str) -> str:
    """Without any password."""
    scheme, _, rest = (os.environ.get("PREFECT_UI_URL") or api.rstrip("/").removesuffix("/api")).partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}"


def _say(message: str) -> None:
    with suppress(OSError):
        print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {plain(message)}", file=sys.stderr, flush=True)
