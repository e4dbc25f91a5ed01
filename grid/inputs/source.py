"""An input's bytes, read once, so that what is checked, hashed and stored is what was run."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from grid.faults import Findings

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Source:
    name: str  # as faults cite it
    content: bytes
    has_lines: bool = True  # False where the user has never seen the text
    withheld: frozenset[int] = frozenset()  # rows that a table passes over

    @staticmethod
    def read(path: Path, name: str, findings: Findings, fix: str) -> "Source | None":
        try:
            return Source(name, path.read_bytes())
        except (OSError, ValueError) as error:
            findings.fault(name, None, f"cannot read {path}: {getattr(error, 'strerror', None) or error}", fix)
            return None

    def text(self, findings: Findings) -> str | None:
        if self.content.startswith(_WORKBOOK_MARKS):
            findings.fault(self.name, None, "this is a workbook or an archive, not text", "save it as CSV in UTF-8")
            return None
        marked_utf16 = self.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            decoded = self.content.decode("utf-16" if marked_utf16 else "utf-8-sig")
        except UnicodeDecodeError as error:
            row = self.content.count(b"\n", 0, error.start) + 1
            findings.fault(self.name, row, "the text is not UTF-8", "save the file as UTF-8")
            return None
        if "\0" in decoded:
            findings.fault(self.name, None, "this is not a UTF-8 text file", "save it as UTF-8 text")
            return None
        return decoded
