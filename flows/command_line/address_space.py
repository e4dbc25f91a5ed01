"""Keeps libraries from reserving what a limit on address space leaves to the run."""

import os
import sys
from contextlib import suppress

from grid.running.memory_limits import process_limits

_FRUGAL = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # its own allocator reserves a GiB at once
    "OPENBLAS_NUM_THREADS": "1",  # it reserves a buffer for each core on import, and a run uses one thread anyway
}
_M_ARENA_MAX = -8  # of glibc, which otherwise reserves 64 MiB for each thread


def spare_address_space() -> None:
    """Before NumPy and Arrow are imported."""
    if not process_limits():
        return
    for name, value in _FRUGAL.items():
        os.environ.setdefault(name, value)
    if sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ:
        import ctypes

        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
