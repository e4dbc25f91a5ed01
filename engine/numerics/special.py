"""SciPy's special functions, loaded on first use: their import is a twentieth of a run that needs none."""

from collections.abc import Callable
from typing import Any

import scipy


def _deferred(name: str) -> Callable[..., Any]:
    return lambda *args: getattr(scipy.special, name)(*args)


erfcx, gammainc, ndtr, ndtri, owens_t = map(_deferred, ("erfcx", "gammainc", "ndtr", "ndtri", "owens_t"))
