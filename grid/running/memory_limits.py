"""The memory that this process, and those that it starts, may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
ADDRESS_SPACE, DATA = "ulimit -v", "ulimit -d"


class MemoryLimit(NamedTuple):
    size: int  # bytes
    name: str

    def __str__(self) -> str:
        return f"{self.name} is {gibibytes(self.size)}"


def gibibytes(size: int) -> str:
    return f"{size / 2**30:,.2f} GiB"


def machine_limit() -> MemoryLimit:
    """Of all our processes together. Swap does not count: a run reads all its memory on every bucket."""
    import psutil

    cgroups = [MemoryLimit(size, "the cgroup's limit") for size in _cgroup_limits()]
    return min([MemoryLimit(psutil.virtual_memory().total, "this machine's memory"), *cgroups])


def process_limits() -> list[MemoryLimit]:
    """Of each process by itself."""
    if os.name != "posix":
        return []
    import resource

    found = {ADDRESS_SPACE: resource.getrlimit(resource.RLIMIT_AS), DATA: resource.getrlimit(resource.RLIMIT_DATA)}
    return [MemoryLimit(soft, name) for name, (soft, _) in found.items() if soft != resource.RLIM_INFINITY]


def _cgroup_limits() -> Iterator[int]:
    """Of this process's group and those above it, in either version. In a container only the topmost is in sight."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    except (OSError, ValueError):
        return
    for _, controllers, name in memberships:
        if not controllers or "memory" in controllers.split(","):
            root, file = (_CGROUPS / "memory", "memory.limit_in_bytes") if controllers else (_CGROUPS, "memory.max")
            group = PurePosixPath(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # there is none, or it is "max"
                    yield int((root / folder / file).read_text())
