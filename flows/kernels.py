"""The one slow step of a first run, announced."""

from collections.abc import Callable

from grid.running.warmup import kernels_are_cached, load_kernels


def compile_kernels_if_needed(notify: Callable[[str], None]) -> None:
    if not kernels_are_cached():
        notify("Compiling the numerical kernels for this machine. This happens once, and takes under a minute.")
        load_kernels()
