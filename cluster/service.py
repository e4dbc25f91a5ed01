"""A service in a child process that cannot outlive its parent.

The child holds a pipe from the parent as its standard input. The pipe closes when the parent asks the child to stop
and equally when the parent is killed, and either way the child then cleans up and leaves.
"""

import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from cluster.errors import ClusterError

START_SECONDS = 300.0
STOP_SECONDS = 15.0
LOG_LINES_IN_ERROR = 15


class Service:
    """Runs `python -m module *args`, which calls `announce` once it serves and stops after `wait_for_release`."""

    def __init__(self, name: str, module: str, args: Sequence[str], *, env: Mapping[str, str], cwd: Path) -> None:
        self._name = name
        self._address: str | None = None
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed by stop)
        env = dict(env)
        if search_path := env.get("PYTHONPATH"):
            env["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in search_path.split(os.pathsep))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *args],  # -P: nothing in the working directory shadows a package
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=env,
            cwd=cwd,
            start_new_session=True,  # Ctrl-C reaches the parent alone, which then stops things in order
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def address(self) -> str:
        """Wait until the service is up, and return where it listens."""
        if self._address is None:
            assert self._process.stdout is not None
            if not select.select([self._process.stdout], [], [], START_SECONDS)[0]:
                raise ClusterError(f"{self._name} did not start in {START_SECONDS:.0f} s.\n{self._log_tail()}")
            if not (line := self._process.stdout.readline()):
                raise ClusterError(f"{self._name} failed to start.\n{self._log_tail()}")
            self._address = line.decode().strip()
        return self._address

    @property
    def pid(self) -> int:
        return self._process.pid

    def is_running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """End the service and everything that it started, and wait until they are gone."""
        assert self._process.stdin is not None and self._process.stdout is not None
        family = descendants(self._process.pid) if self._process.poll() is None else []
        try:
            self._process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
        finally:
            self._process.kill()
            self._process.wait()
            kill(family)
            self._process.stdout.close()
            self._log.close()

    def _log_tail(self) -> str:
        self._log.seek(0)
        return "\n".join(self._log.read().decode(errors="replace").splitlines()[-LOG_LINES_IN_ERROR:])


def announce(address: str) -> None:
    """In the child: tell the parent where the service listens. Later output goes to the log."""
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{address}\n".encode())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())


def wait_for_release() -> None:
    """In the child: return when the parent has asked for a stop, or has died."""
    while os.read(sys.stdin.fileno(), 1024):
        pass


def descendants(pid: int) -> list[psutil.Process]:
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.NoSuchProcess:
        return []


def kill(processes: Sequence[psutil.Process]) -> None:
    """Kill `processes` and wait for them. psutil checks each start time, so a reused id is safe."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    deadline = time.monotonic() + STOP_SECONDS
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.01)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
