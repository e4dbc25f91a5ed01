"""Functions for the actors to call. They import this module by name, so it stays light."""

import os
import signal
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from grid.faults import Fault, InputError

WARMED = []


def warm_up():
    WARMED.append(True)


def fail_to_warm_up():
    raise ImportError("no kernels here")


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_once(marker, value):
    if not Path(marker).exists():
        Path(marker).touch()
        die()
    return (value,)


def identity(value):
    return (value,)


def filled(size, value):
    return (np.full(size, float(value)),)


def total(*arrays):
    return (sum(float(array.sum()) for array in arrays),)


def refuse(log):
    with Path(log).open("a") as file:
        file.write("called\n")
    raise InputError([Fault("market.csv", 3, "no curve fits", "check the quote")])


class Unpicklable(Exception):
    def __init__(self, cause, fix):
        super().__init__(f"{cause}: {fix}")


def raise_unpicklable(log):
    with Path(log).open("a") as file:
        file.write("called\n")
    raise Unpicklable("no curve fits", "check the quote")


def layout(*arrays):
    return ([(array.flags.writeable, array.flags.aligned, array.flags.f_contiguous) for array in arrays],)


def residence(value):
    return ((os.getpid(), id(value)),)


def state():
    import numba

    threads = {library["num_threads"] for library in threadpool_info()} | {numba.config.NUMBA_NUM_THREADS}
    return ({"pid": os.getpid(), "warmed": WARMED, "threads": threads},)


def nap(seconds):
    return (time.sleep(seconds),)


def doubled(array, log):
    time.sleep(0.05)
    with Path(log).open("a") as file:
        file.write(".")
    return (2.0 * array,)


def after(seconds, value):
    time.sleep(seconds)
    return (value,)


def until_logged(log, count):
    for _ in range(1200):
        if Path(log).exists() and len(Path(log).read_text()) == count:
            return (True,)
        time.sleep(0.05)
    return (False,)


class Empty(Exception):
    def __len__(self):
        return 0


def raise_empty():
    raise Empty
