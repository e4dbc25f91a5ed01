"""Spares slow imports the garbage collector, which would walk all their objects and free none."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What exists at the end is never examined again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
