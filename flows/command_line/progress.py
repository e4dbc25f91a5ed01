"""Progress with a time estimate: a bar on a terminal, a few plain lines elsewhere."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TextIO

from flows.text import plain

if TYPE_CHECKING:
    from rich.progress import Progress

LINES_PER_RUN = 5
SECONDS_BETWEEN_LINES = 1.0
LEAST_FRACTION_FOR_ESTIMATE = 0.02


class ProgressDisplay:
    def __init__(self, stream: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._stream = stream
        self._clock = clock
        self._first: tuple[float, float] | None = None  # (time, fraction), so that start-up is not in the estimate
        self._last_line: tuple[float, int] | None = None  # (time, step)
        self._bar: Progress | None = None

    def notify(self, message: str) -> None:
        self.close()  # the next update draws the bar again, below the message
        print(plain(message), file=self._stream, flush=True)

    def update(self, fraction: float, label: str) -> None:
        now = self._clock()
        estimate = self._estimate(now, fraction)
        if self._stream.isatty():
            self._draw(fraction, plain(label), estimate)
            return
        step = int(fraction * LINES_PER_RUN)
        last = self._last_line
        if last is None or (last[1] < step < LINES_PER_RUN and now - last[0] >= SECONDS_BETWEEN_LINES):
            self._last_line = now, step
            print(f"{fraction:4.0%} {plain(label)}{', ' if estimate else ''}{estimate}", file=self._stream, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _estimate(self, now: float, fraction: float) -> str:
        if self._first is None:
            self._first = now, fraction
        elapsed, done = now - self._first[0], fraction - self._first[1]
        if done < LEAST_FRACTION_FOR_ESTIMATE or fraction >= 1:
            return ""
        seconds = elapsed * (1 - fraction) / done
        return f"about {seconds / 60:.0f} min left" if seconds >= 120 else f"about {max(seconds, 1):.0f} s left"

    def _draw(self, fraction: float, label: str, estimate: str) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            self._bar = Progress(
                BarColumn(),
                TaskProgressColumn(),
                TextColumn("{task.description}", markup=False),
                TextColumn("{task.fields[estimate]}", style="dim", markup=False),
                console=Console(file=self._stream),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(label, total=1.0, estimate=estimate)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=fraction, description=label, estimate=estimate)
