"""How kernels are compiled and cached."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
_KERNELS: list[tuple[str, Callable[[], Any]]] = []  # each one's module, and what gives its dispatcher
_CACHE_READ_AT = (0, 68)  # the release of Numba whose source `_LightCache` follows


class _LightCache(FunctionCache):
    """Loads machine code without first setting up the compiler, which takes longer than loading all a run's kernels.

    Such code needs only Numba's runtime. A compilation sets up the rest by itself.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def is_cached(module: str) -> bool:
    """Whether the disk cache holds any kernel of a module that has been imported."""
    own = [dispatcher() for name, dispatcher in _KERNELS if name == module]
    return any(any(Path(each.stats.cache_path).glob(f"*.{each.__qualname__}-*.nbi")) for each in own)


def _fingerprint(namespace: dict[str, Any]) -> str:
    """Of all that a module's kernels are compiled from: its source, its numbers, and the helpers that it imports.

    Numba's cache looks at a kernel's own file alone, and would keep old code after an edit or an upgrade elsewhere.
    """
    digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes())
    for name, value in sorted(namespace.items()):
        if isinstance(value, int | float):
            digest.update(f"{name}={value!r}".encode())
        elif (
            helper := getattr(value, "py_func", getattr(value, "_defn", None))
        ) and helper.__globals__ is not namespace:
            digest.update(_fingerprint(helper.__globals__).encode())
    return digest.hexdigest()[:12]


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
        function.__qualname__ += f"_{_fingerprint(function.__globals__)}"  # which names its cache files

        @functools.cache  # a run uses few of the kernels that it imports
        def dispatcher() -> Any:
            compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)(function)
            if numba.version_info.short == _CACHE_READ_AT:
                compiled._cache = _LightCache(function)
            return compiled

        _KERNELS.append((function.__module__, dispatcher))
        written = [name in writes.split() for name in inspect.signature(function).parameters]

        @functools.wraps(function)
        def call(*args: Any) -> Any:
            compiled, pairs = dispatcher(), zip(args, written, strict=True)
            return compiled(*[arg if out or not isinstance(arg, np.ndarray) else _read_only(arg) for arg, out in pairs])

        return cast(Function, call)

    return decorate


def _read_only(array: np.ndarray) -> np.ndarray:
    if not array.flags.c_contiguous or array.dtype.char in "bhi":  # one width of integer, like one layout
        array = np.ascontiguousarray(array, np.int64 if array.dtype.kind == "i" else None)
    view = array.view()
    view.setflags(write=False)
    return view
