"""How the commands on this machine find the running service."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field

from cluster.errors import ClusterError
from flows.home import home, state_folder, write_json

PAGE_VARIABLE = "exposure_grid_dashboard"  # in Prefect, for commands on other machines
_FILE, _LOCK = "address.json", "lock"


def given_credentials() -> str | None:
    return os.environ.get("PREFECT_SERVER_API_AUTH_STRING") or os.environ.get("PREFECT_API_AUTH_STRING") or None


@dataclass(frozen=True)
class Location:
    page: str
    prefect: str = field(repr=False)  # its API
    credentials: str | None = field(repr=False)

    @staticmethod
    def of_running_service() -> "Location | None":
        import fcntl

        try:
            with (home() / "service" / _LOCK).open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            path = home() / "service" / _FILE
            return Location(**json.loads(path.read_bytes())) if path.exists() else None
        except FileNotFoundError:
            pass
        return None

    def publish(self) -> None:
        write_json(state_folder("service") / _FILE, asdict(self))

    def prefect_environment(self) -> dict[str, str]:
        credentials = {"PREFECT_API_AUTH_STRING": self.credentials} if self.credentials else {}
        return {"PREFECT_API_URL": self.prefect} | credentials


@contextmanager
def sole_service() -> Iterator[None]:
    """Holds the lock that says a service is running on this home. The system frees it however the process ends."""
    from filelock import FileLock, Timeout

    folder = state_folder("service")
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=1.0)
    except Timeout:
        raise ClusterError(f"A service is running on {home()} already. Stop it, or set EXPOSURE_GRID_HOME.") from None
    with lock:
        (folder / _FILE).unlink(missing_ok=True)
        try:
            yield
        finally:
            (folder / _FILE).unlink(missing_ok=True)
