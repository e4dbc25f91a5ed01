"""How kernels are compiled.

Numba's disk cache does not notice an edit to an `inlined` function in another file: after one, delete the
`__pycache__` folders under `engine`.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])
_KERNELS: list[Any] = []


def mostly_cached() -> bool:
    """Whether the disk cache holds most of the kernels imported so far; a guess, for telling users of a wait."""
    found = 0
    for compiled in _KERNELS:
        source = Path(inspect.getfile(compiled.py_func))
        indices = Path(compiled.stats.cache_path).glob(f"{source.stem}.{compiled.__name__}-*.nbi")
        found += any(index.stat().st_mtime >= source.stat().st_mtime for index in indices)
    return 2 * found > len(_KERNELS)


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it, so that their loops vectorise."""
    return cast(Function, njit(inline="always", error_model="numpy")(function))


def kernel(*, writes: str = "", reorders_sums: bool = False) -> Callable[[Function], Function]:
    """Compile a function of arrays and scalars, called from Python with positional arguments.

    Arrays not named in `writes` are passed contiguous and read-only, so that one compiled version serves every
    caller. `reorders_sums` lets a reduction vectorise; its order
    then depends on the length of the loop and on nothing else.
    """

    def decorate(function: Function) -> Function:
        flags = {"contract", "reassoc", "nsz"} if reorders_sums else {"contract"}
        compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)(function)
        _KERNELS.append(compiled)
        written = [name in writes.split() for name in inspect.signature(function).parameters]

        @functools.wraps(function)
        def call(*args: Any) -> Any:
            pairs = zip(args, written, strict=True)
            return compiled(*[arg if out or not isinstance(arg, np.ndarray) else _read_only(arg) for arg, out in pairs])

        return cast(Function, call)

    return decorate


def _read_only(array: np.ndarray) -> np.ndarray:
    if not array.flags.c_contiguous or array.dtype.char in "bhi":  # one width of integer, like one layout
        array = np.ascontiguousarray(array, np.int64 if array.dtype.kind == "i" else None)
    view = array.view()
    view.setflags(write=False)
    return view
