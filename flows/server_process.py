"""The embedded Prefect server: `python -m flows.server_process [HOST PORT]`, for one run or for the service."""

import os
import socket
import sys
import threading
from pathlib import Path

import uvicorn

from cluster.environment import LOOPBACK
from cluster.service import STOP_SECONDS, announce, wait_for_release
from flows.addresses import listener, own_address
from flows.lasting_objects import lasting_objects
from flows.server_database import migrate


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            announce(f"{own_address(*sockets[0].getsockname()[:2])}/api")


def _create_app() -> object:
    with lasting_objects():
        from prefect.server.api.server import create_app

        return create_app()


def _stop_when_released(server: _Server) -> None:
    wait_for_release()
    if server.started:
        server.should_exit = True  # an orderly stop writes the events that are still in memory
        threading.Event().wait(STOP_SECONDS)
    os._exit(1)


def main(host: str = LOOPBACK, port: str = "0") -> None:
    server = _Server(uvicorn.Config(_create_app, factory=True, log_level="warning", timeout_graceful_shutdown=2))
    threading.Thread(target=_stop_when_released, args=(server,), daemon=True).start()
    if os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] == "false":
        with lasting_objects():
            migrate(Path(os.environ["PREFECT_HOME"]))
    # Binding port 0 and keeping the socket leaves no moment at which another run could take the port.
    server.run([listener(host, int(port))])


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)
