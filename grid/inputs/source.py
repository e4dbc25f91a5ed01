"""An input's bytes, read once, so that what is checked, hashed and stored is what was run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from grid.faults import Findings
from grid.inputs import ceilings
from grid.inputs.encodings import USUAL_CODE_PAGE, as_utf8
from grid.inputs.sheets.records import Record, Unreadable

TEXT, XLSX, XLS, PARQUET = ".csv", ".xlsx", ".xls", ".parquet"
_MARKS = {b"PK\x03\x04": XLSX, b"\xd0\xcf\x11\xe0": XLS, b"PAR1": PARQUET}


def sheet_name(file: str, sheet: str) -> str:
    return f"{file}, sheet {sheet}"


@dataclass(frozen=True)
class Layout:
    """What the job file says of one table's file."""

    table: str = ""
    decimal: str | None = None
    dates: str | None = None
    code_page: str | None = None
    sheet: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)  # the file's, by our columns
    carry: Sequence[str] = ()
    ignore: Sequence[str] = ()


@dataclass(frozen=True)
class Source:
    name: str  # as faults cite it
    content: bytes
    has_lines: bool = True  # False where the user has never seen the text
    withheld: frozenset[int] = frozenset()  # rows that a table passes over
    layout: Layout = field(default_factory=Layout)
    records: Sequence[Record] | None = None  # of its sheet, if it is a workbook

    @staticmethod
    def read(path: Path, name: str, findings: Findings, fix: str, most: int = ceilings.FILE_BYTES) -> "Source | None":
        try:
            with path.open("rb") as file:
                size = path.stat().st_size  # 0 for a pipe
                content = b"" if size > most else file.read() if size else file.read(most + 1)
        except (OSError, ValueError) as error:
            findings.fault(name, None, f"cannot read {path}: {getattr(error, 'strerror', None) or error}", fix)
            return None
        if max(size, len(content)) > most:
            cause = f"it is larger than {most // 2**20} MiB, which is the limit"
            findings.fault(name, None, cause, "check that it is the right file, or split the job by counterparty")
            return None
        return Source(name, content)

    @property
    def suffix(self) -> str:
        """By its content, whatever its name."""
        return _MARKS.get(self.content[:4], TEXT)

    def utf8(self, findings: Findings) -> bytes:
        """Raises `Unreadable`."""
        if self.suffix != TEXT:
            raise Unreadable("this is a workbook or an archive, not text", "save it as text in UTF-8")
        utf8, is_guess = as_utf8(self.content, self.layout.code_page)
        if is_guess:
            remedy = "set format.code_page" if self.layout.table else "save it as UTF-8"
            findings.warn(
                f"{self.name} is not Unicode, and is read as {USUAL_CODE_PAGE}. If names look wrong, {remedy}."
            )
        return utf8

    def text(self, findings: Findings) -> str | None:
        try:
            return self.utf8(findings).decode()
        except Unreadable as refusal:
            findings.fault(self.name, refusal.row, refusal.cause, refusal.fix)
            return None
