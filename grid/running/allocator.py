"""How a process of our own, the command's or a worker's, gets and frees its memory."""

import ctypes
import gc
import os
import sys
from contextlib import suppress

from grid.running.memory_limits import process_limits

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8  # of glibc's mallopt
# Each date's arrays then reuse the last one's pages, which glibc would hand back and fault in again.
_KEEP_FREED = {_M_MMAP_THRESHOLD: 2**25, _M_TRIM_THRESHOLD: 2**26, _M_TOP_PAD: 2**24}


def tune_allocation() -> None:
    """Best before NumPy and Arrow are imported."""
    gc.set_threshold(50_000)  # at the default, collections take a good part of the time spent on imports
    if not process_limits():
        _mallopt(_KEEP_FREED)
        return
    # Libraries must not reserve what a limit on address space leaves to the run.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own allocator takes a GiB at once
    if "MALLOC_ARENA_MAX" not in os.environ:
        _mallopt({_M_ARENA_MAX: 2})  # or else 64 MiB for each thread


def _mallopt(settings: dict[int, int]) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            for setting, value in settings.items():
                ctypes.CDLL(None).mallopt(setting, value)
