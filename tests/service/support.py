"""A real service as a process that the tests can watch, and a cluster of three nodes to give it."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path
from unittest import mock

import httpx

from cluster.embedded import embedded_ray
from tests.cluster.offline import offline_environment
from tests.flows.support import COMMAND, PATIENCE, Watched, tables

ENDED = ("completed", "failed", "crashed", "cancelled")


def environment(folder):
    (folder / "user").mkdir()
    cache = {"XDG_CACHE_HOME": str(Path("~/.cache").expanduser())}  # compiled kernels may be there
    return cache | offline_environment(folder / "user") | {"EXPOSURE_GRID_HOME": str(folder / "state")}


def free_ports():
    """The first of two. They lie below those that the system hands out, so that no connection takes one meanwhile."""
    for port in range(20000 + 2 * (os.getpid() % 5000), 32000, 2):
        with closing(socket.socket()) as first, closing(socket.socket()) as second:
            try:
                first.bind(("127.0.0.1", port))
                second.bind(("127.0.0.1", port + 1))
            except OSError:
                continue
        return port
    raise AssertionError("no free ports")


def eventually(find, pause=0.1):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(pause)
    return found


class Served:
    def __init__(self, env, *flags):
        self.env, self.port, self.state = env, free_ports(), Path(env["EXPOSURE_GRID_HOME"])
        self.page, self.prefect = f"http://127.0.0.1:{self.port + 1}", f"http://127.0.0.1:{self.port}"
        credentials = env.get("PREFECT_API_AUTH_STRING")
        # A connection for each request: Uvicorn closes one without notice after a 503, or when it has been idle.
        once = httpx.Limits(max_keepalive_connections=0)
        auth = credentials and tuple(credentials.split(":"))
        self.http = httpx.Client(auth=auth, trust_env=False, timeout=60, limits=once)
        self.start(*flags)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.http.close()
        with self.command:
            if self.command.status is None:
                self.stop()

    def start(self, *flags):
        (self.state / "service" / "address.json").unlink(missing_ok=True)
        self.command = Watched("serve", "--port", self.port, *flags, env=self.env)
        self.command.until((self.state / "service" / "address.json").exists)

    def stop(self, number=signal.SIGTERM):
        self.command.look()
        self.command.process.send_signal(number)
        return self.command.finish()

    def call(self, *arguments, env=None):
        words = [COMMAND, *map(str, arguments)]
        return subprocess.run(words, env=env or self.env, capture_output=True, text=True, timeout=PATIENCE)

    def ask(self, *arguments):
        done = self.call(*arguments, "--json")
        assert done.returncode == 0, done.stderr + done.stdout
        return json.loads(done.stdout)

    def ask_prefect(self, method, path, **parts):
        """Its server answers 503 while anything else writes to SQLite, and means the client to ask again."""

        def answered():
            answer = self.http.request(method, f"{self.prefect}/api/{path}", **parts)
            return answer.status_code != 503 and answer

        return eventually(answered).raise_for_status().json()

    def status(self, run=""):
        """Quicker than the command. Empty during an outage."""
        answer = self.http.get(f"{self.page}/api/runs/{run}".rstrip("/"))
        return answer.json() if answer.is_success else {}

    def ended(self, run):
        return eventually(lambda: (found := self.status(run)).get("state") in ENDED and found)

    def reach(self, run, fraction):
        eventually(lambda: self.status(run).get("progress", 0.0) >= fraction, 0.03)

    def tables(self, run, out):
        self.ask("results", run, "--out", out)
        return tables(out)


class ThreeNodes(ExitStack):
    """A head and two more nodes, with one CPU each. `env` joins it."""

    def __init__(self, env):
        super().__init__()
        self._user = env
        self.head = self._node(None)
        self.nodes = [self._node(self.head) for _ in range(2)]
        self.env = env | {"RAY_ADDRESS": self.head.service.address(), "RAY_AUTH_TOKEN": self.head.token}

    def replace(self, place):
        self.nodes[place] = self._node(self.head)

    def _node(self, head):
        with mock.patch.dict(os.environ, self._user, clear=True):
            node = self.enter_context(embedded_ray(1, head))
        node.service.address()
        return node
