"""What an import leaves out, and what it assumes."""

from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from grid.faults import Fault, InputError


class Place(NamedTuple):
    file: str
    line: int | None = None

    def refuse(self, cause: str, fix: str) -> NoReturn:
        raise InputError([Fault(self.file, self.line, cause, fix)])


class LeftOut(NamedTuple):
    is_unsupported: bool  # or else the job has no use for it
    what: str
    id: str
    place: Place
    reason: str
    netting_set: str = ""

    def __str__(self) -> str:
        where = self.place.file if self.place.line is None else f"{self.place.file}, row {self.place.line}"
        return f"{where}: {self.what} {self.id!r}: {self.reason}."


class Unsupported(Exception):
    """Something that cannot be carried over exactly, with the line that shows it if that is known."""

    def __init__(self, reason: str, line: int | None = None) -> None:
        super().__init__(reason, line)
        self.reason, self.line = reason, line


@dataclass
class Ledger:
    left_out: list[LeftOut] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)  # in order, each once

    def unsupported(self, what: str, name: str, place: Place, reason: str, netting_set: str = "") -> None:
        self.left_out.append(LeftOut(True, what, name, place, reason, netting_set))

    def unused(self, what: str, name: str, place: Place, reason: str) -> None:
        self.left_out.append(LeftOut(False, what, name, place, reason))

    def note(self, assumption: str) -> None:
        self.notes[assumption] = None
