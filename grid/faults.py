"""Faults in a job's input, gathered so that one pass reports them all."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from grid.text import plain


@dataclass(frozen=True)
class Fault:
    file: str
    row: int | None  # the line in the file; the header is line 1
    cause: str
    fix: str

    def __str__(self) -> str:
        where = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{where}: {self.cause}. Fix: {self.fix.rstrip('.')}{'' if self.fix.endswith('?') else '.'}"


class InputError(ValueError):
    """The input was refused. `faults` holds every reason found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(plain, self.faults))


class Refusal(ValueError):
    """A cause and its fix, raised by code that does not know which file and row it is reading."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause, self.fix = cause, fix


class Untimely(Refusal):
    """A refusal that rests on as_of, and so waits while that is faulty."""


@dataclass
class Findings:
    """Faults, which refuse a job, and warnings, which go with its results."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    undefined: set[str] = field(default_factory=set)  # names whose definition has a fault, so that a use is no news

    def fault(self, file: str, row: int | None, cause: str, fix: str) -> None:
        self.faults.append(Fault(file, row, _clipped(cause), _clipped(fix)))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def error(self) -> InputError:
        return InputError(sorted(dict.fromkeys(self.faults), key=lambda fault: (fault.file, fault.row or 0)))


def _clipped(message: str) -> str:
    """It may quote a cell of any length."""
    return message if len(message) <= 2000 else f"{message[:500]} ... {message[-500:]}"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The name of which `word` may be a misspelling."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    close = get_close_matches(word[:256].casefold(), by_folded, n=1, cutoff=0.75)
    return by_folded[close[0]] if close else None


def suggest(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A likely fix for a word that is not among `known`."""
    names = sorted(known)
    if close := closest(word, names):
        return f"did you mean {close!r}?"
    return otherwise or f"use one of {some(names, 40)}"


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few of `names`, and how many more there are."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
