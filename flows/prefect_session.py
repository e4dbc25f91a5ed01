"""The Prefect server of a run: the user's, or an embedded one."""

import os
import secrets
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from cluster.environment import loopback_unproxied, temporary_environment
from cluster.service import Service
from flows.home import state_folder
from flows.prefect_environment import NO_ANALYTICS, QUIET_CLIENT, server_environment
from flows.server_database import is_current


class PrefectSession:
    """Entering starts an embedded server in the background, unless PREFECT_API_URL names one.

    Prefect reads its environment on import, so import it inside the session. `connect` then waits for the server.
    """

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._url = os.environ.get("PREFECT_API_URL")
        self._credentials = f"exposure-grid:{secrets.token_hex(32)}"
        self._server: Service | None = None
        self._exits = ExitStack()

    @property
    def is_embedded(self) -> bool:
        return not self._url

    def __enter__(self) -> Self:
        env = NO_ANALYTICS | QUIET_CLIENT | loopback_unproxied(os.environ)
        if self.is_embedded:
            home = state_folder("prefect")
            env["PREFECT_HOME"] = str(home)
            if not is_current(home):
                self._notify(f"Setting up the run history in {home}. This happens once.")
            server_env = server_environment(os.environ, home, self._credentials)
            self._server = self._exits.enter_context(
                Service("The embedded Prefect server", "flows.server_process", [], env=server_env, cwd=home)
            )
        elif not os.environ.get("PREFECT_HOME"):
            env["PREFECT_HOME"] = str(state_folder("prefect"))  # or Prefect would create ~/.prefect
        self._exits.enter_context(temporary_environment(env))
        return self

    def __exit__(self, *exception: object) -> None:
        self._exits.close()

    def connect(self) -> None:
        """Point this thread's flows at the server, once it answers."""
        from flows.prefect_client import check_server, using_server

        if self._server:
            self._exits.enter_context(using_server(self._server.address(), self._credentials))
        else:
            assert self._url is not None
            self._exits.enter_context(using_server(self._url))
            check_server(self._url)
