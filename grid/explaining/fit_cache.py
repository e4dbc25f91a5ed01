"""An executor that fits a model once, however many steps leave its curves and quotes as they were."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from grid.explaining.fingerprints import digest
from grid.running.executor import Call, Executor, Handle, Stream


class FitCache:
    """Calls are pure, so equal arguments give equal outputs. Only those of calibration are small enough to keep."""

    def __init__(self, executor: Executor) -> None:
        self.placement, self.workers, self._executor = executor.placement, executor.workers, executor
        self.is_fitting = False
        self._kept: dict[bytes, tuple[Handle, ...]] = {}

    def share(self, value: Any) -> Handle:
        return self._executor.share(value)

    def hold(self, value: Any) -> Handle:
        return self._executor.hold(value)

    def fetch(self, handle: Handle) -> Any:
        return self._executor.fetch(handle)

    def stream(self, calls: Iterable[Call], ahead: int) -> Stream:
        return self._executor.stream(calls, ahead)

    def run(self, calls: Sequence[Call], on_done: Callable[[], None]) -> list[tuple[Handle, ...]]:
        if not self.is_fitting or any(isinstance(arg, Handle) for call in calls for arg in call.args):
            return self._executor.run(calls, on_done)
        keys = [digest(call) for call in calls]
        if fresh := {key: call for key, call in zip(keys, calls, strict=True) if key not in self._kept}:
            self._kept |= zip(fresh, self._executor.run(list(fresh.values()), on_done), strict=True)
        return [self._kept[key] for key in keys]
