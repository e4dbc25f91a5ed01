"""The embedded Prefect server: `python -m flows.server_process`, started by `flows.prefect_session`."""

import gc
import os
import socket
import threading
from pathlib import Path

import uvicorn

from cluster.environment import LOOPBACK
from cluster.service import STOP_SECONDS, announce, wait_for_release
from flows.server_database import migrate


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            announce(f"http://{LOOPBACK}:{sockets[0].getsockname()[1]}/api")


def _create_app() -> object:
    from prefect.server.api.server import create_app

    app = create_app()
    gc.freeze()
    gc.enable()
    return app


def _stop_when_released(server: _Server) -> None:
    wait_for_release()
    if server.started:
        server.should_exit = True  # an orderly stop writes the events that are still in memory
        threading.Event().wait(STOP_SECONDS)
    os._exit(1)


def main() -> None:
    gc.disable()  # collecting while Prefect imports costs a second and frees nothing
    server = _Server(uvicorn.Config(_create_app, factory=True, log_level="warning", timeout_graceful_shutdown=2))
    threading.Thread(target=_stop_when_released, args=(server,), daemon=True).start()
    migrate(Path(os.environ["PREFECT_HOME"]))
    # Binding port 0 and keeping the socket leaves no moment at which another run could take the port.
    listener = socket.socket(proto=socket.IPPROTO_TCP)  # asyncio turns off Nagle's delay only if this is stated
    listener.bind((LOOPBACK, 0))
    server.run([listener])


if __name__ == "__main__":
    main()
    os._exit(0)
