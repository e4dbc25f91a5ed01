"""The service's own Prefect server, which is started again if it dies."""

import os
from typing import Self

from cluster.service import Service
from flows.addresses import listener, public_address
from flows.home import state_folder
from flows.prefect_environment import service_environment


class PrefectServer:
    def __init__(self, host: str, port: int, credentials: str | None) -> None:
        listener(host, port).close()  # a port that is taken should fail now, and by name
        self._home, self._arguments = state_folder("prefect"), [host, str(port)]
        self._env = service_environment(os.environ, self._home, credentials, public_address(host, port))

    def __enter__(self) -> Self:
        self._service = Service(
            "The Prefect server", "flows.server_process", self._arguments, env=self._env, cwd=self._home
        )
        return self

    def __exit__(self, *exception: object) -> None:
        self._service.stop()

    def wait(self) -> None:
        self._service.address()

    def has_died(self) -> bool:
        return not self._service.is_running()

    def restart(self) -> None:
        self.__exit__()
        self.__enter__().wait()
