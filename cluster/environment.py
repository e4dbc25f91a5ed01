"""Environment variables: those that keep Ray quiet and on loopback, and a way to set some for a while."""

import ipaddress
import os
import site
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

LOOPBACK = "127.0.0.1"

# For every process that imports Ray, whichever cluster it joins.
RAY_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    # Under `uv run`, Ray would upload the working directory and rebuild the environment for each worker.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}

# Despite its name this holds on Linux too. Without it Ray finds its address by a socket towards a public DNS server.
RAY_ON_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def ray_token(token: str) -> dict[str, str]:
    return {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}


def loopback_unproxied(inherited: Mapping[str, str]) -> dict[str, str]:
    """Keep a configured HTTP proxy from receiving the traffic meant for this machine."""
    exempt = inherited.get("no_proxy") or inherited.get("NO_PROXY")
    if exempt != "*":
        exempt = f"{exempt},{LOOPBACK}" if exempt else LOOPBACK
    return {"no_proxy": exempt, "NO_PROXY": exempt}


def head_environment(inherited: Mapping[str, str], home: Path, token: str) -> dict[str, str]:
    """The whole environment of an embedded Ray's processes."""
    # Upper-case RAY_ variables name other clusters, stores and endpoints. Lower-case ones only tune, and stay.
    kept = {name: value for name, value in inherited.items() if not (name.startswith("RAY_") and name.isupper())}
    return {
        # Packages installed with --user, and Numba's fallback cache, are found through the real HOME.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.path.expanduser("~/.cache"),  # noqa: PTH111 (Path.expanduser raises without a home)
        **kept,
        **RAY_QUIET,
        **RAY_ON_LOOPBACK,
        **ONE_THREAD,
        **ray_token(token),
        **loopback_unproxied(inherited),
        "HOME": str(home),
    }


@contextmanager
def temporary_environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
