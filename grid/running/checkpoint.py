"""How far a run has come, in a file beside its results folder. It is only a cache."""

import hashlib
import platform
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from glob import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from grid.job import Job
from grid.results.result import PRODUCT
from grid.running.archive import read_archive, read_header, write_archive

FORMAT_VERSION = 1
WORK_PER_WRITE = 20.0  # so that checkpoints take at most a twentieth of a run


class Saved(NamedTuple):
    bucket_dates: int
    wave_size: int
    waves: int  # that are done
    buckets: int  # of the next wave, that are done
    fits: list[tuple[Any, Any]]  # by scenario, as are the totals
    totals: list[dict[str, Any]]
    units: list[tuple[Any, ...]]


class Checkpoint:
    def __init__(self, out: Path, job: Job, notify: Callable[[str], None]) -> None:
        self._path, self._notify, self._due = _beside(out), notify, 0.0
        inputs = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(job.files.items())}
        self._header: dict[str, Any] = {"format_version": FORMAT_VERSION, "software": _software(), "inputs": inputs}

    def read(self) -> Saved | None:
        try:
            header, inputs = read_header(self._path), self._header["inputs"]
            if header == self._header:
                saved = Saved(*read_archive(self._path))
                self._notify(f"Resuming from the checkpoint, at bucket {saved.buckets + 1} of part {saved.waves + 1}.")
                return saved
            if changed := sorted({name for name, _ in header["inputs"].items() ^ inputs.items()}):
                cause = f"{', '.join(changed)} changed since the checkpoint"
            else:
                cause = "the checkpoint is from another version"
        except FileNotFoundError:
            cause = "there is no checkpoint"
        except Exception as error:  # damage can show in any way, and nothing is lost by starting again
            cause = f"the checkpoint is damaged ({type(error).__name__})"
        self._notify(f"Starting afresh: {cause}.")
        return None

    def write_if_due(self, state: Callable[[], Saved]) -> None:
        if (started := time.monotonic()) < self._due:
            return
        draft, saved = self._path.with_name(f"{self._path.name}.{secrets.token_hex(4)}"), state()
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.touch(0o600)
            write_archive(draft, self._header, tuple(saved))
            draft.replace(self._path)
            self._due = started + WORK_PER_WRITE * (time.monotonic() - started)
        except OSError as error:
            self._notify(f"The run goes on without checkpoints, which cannot be written: {error}.")
            self._due = float("inf")
        finally:
            with suppress(OSError):
                draft.unlink()

    def remove(self) -> None:
        """With any drafts that a killed run has left."""
        for path in (self._path, *self._path.parent.glob(f"{escape(self._path.name)}.{'[0-9a-f]' * 8}")):
            with suppress(OSError):
                path.unlink()


def has_checkpoint(out: Path) -> bool:
    return _beside(out).exists()


def _beside(out: Path) -> Path:
    out = out.resolve()
    return out.with_name(f".{out.name[:200]}.checkpoint")


@cache
def _software() -> dict[str, str]:
    """All that the bits of a result depend on. The source counts too, since it changes between releases."""
    root, source = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(path for package in ("engine", "grid") for path in (root / package).rglob("*.py")):
        source.update(path.read_bytes())
    versions = {name: version(name) for name in (PRODUCT, "numpy", "scipy", "numba", "QuantLib")}
    return versions | {"machine": platform.machine(), "source": source.hexdigest()}
