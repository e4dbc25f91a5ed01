"""A private Ray on this machine. Starting it imports nothing heavy and does not wait."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cluster.environment import head_environment
from cluster.service import Service
from grid.faults import Fault, InputError
from grid.running.memory_limits import ADDRESS_SPACE, gibibytes, machine_limit, process_limits

# Ray's Unix sockets live in the folder, and a socket's whole path is limited to about 100 bytes.
LONGEST_TEMPORARY_ROOT = 60
# Each of Ray's processes maps its whole object store: this share of the free memory, and at least up to this size.
_STORE_SHARE, _STORE_BYTES = 0.3, 10**10
_OTHER_MAPPED_BYTES = 2 * 2**30


@dataclass(frozen=True)
class EmbeddedRay:
    service: Service
    token: str = field(repr=False)


def check_address_space() -> None:
    """Raise `InputError` under a limit with which Ray would fail to start, and not say why."""
    for limit in (each for each in process_limits() if each.name == ADDRESS_SPACE):
        import psutil

        free = min(psutil.virtual_memory().available, machine_limit().size)
        if (need := int(min(_STORE_SHARE * free, _STORE_BYTES)) + _OTHER_MAPPED_BYTES) > limit.size:
            cause = f"it needs address space of at least {gibibytes(need)}, and {limit}"
            raise InputError([Fault("the embedded Ray", None, cause, "run with --local, or lift the limit")])


@contextmanager
def embedded_ray(cpus: int, head: EmbeddedRay | None = None) -> Iterator[EmbeddedRay]:
    """With a `head`, one more node of its cluster."""
    root = tempfile.gettempdir()
    if len(os.fsencode(root)) > LONGEST_TEMPORARY_ROOT:
        root = "/tmp"
    home = Path(tempfile.mkdtemp(prefix="exposure-grid-", dir=root))
    try:
        # Without this file, Ray's usage statistics ask the metadata addresses of three clouds where they run.
        (home / "ray_bootstrap_config.yaml").write_text("{}\n")
        token = head.token if head else secrets.token_hex(32)
        env = head_environment(os.environ, home, token)
        arguments = [str(cpus), str(home), *([head.service.address()] if head else [])]
        with Service("The embedded Ray", "cluster.head", arguments, env=env, cwd=home) as service:
            yield EmbeddedRay(service, token)
    finally:
        shutil.rmtree(home, ignore_errors=True)
