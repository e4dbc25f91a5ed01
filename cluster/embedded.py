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

# Ray's Unix sockets live in the folder, and a socket's whole path is limited to about 100 bytes.
LONGEST_TEMPORARY_ROOT = 60


@dataclass(frozen=True)
class EmbeddedRay:
    service: Service
    token: str = field(repr=False)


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
