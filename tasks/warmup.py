"""What an actor does before its first call. Actors import this module, so it must not import Prefect."""

from importlib import import_module


def warm_up_worker() -> None:
    from grid.running.warmup import load_kernels

    import_module("grid.running.slices")
    load_kernels()
