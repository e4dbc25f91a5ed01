"""Finds and opens the file of each table, and says how they are kept with the results."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grid.faults import Findings, some, suggest
from grid.inputs.columns import table_columns
from grid.inputs.job_file import JobFile
from grid.inputs.paths import OPTIONAL_TABLES, TABLES, dated, usual_files
from grid.inputs.python_values import frame_source
from grid.inputs.settings import Settings
from grid.inputs.sheets.records import Unreadable
from grid.inputs.source import TEXT, XLS, XLSX, Source, sheet_name
from grid.inputs.table_settings import layout_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from grid.inputs.workbooks import Workbook


@dataclass(frozen=True)
class TableFiles:
    settings: Settings
    findings: Findings
    _files: dict[Path, Source | None] = field(default_factory=dict)  # several tables may share a workbook
    _books: dict[Path, "Workbook"] = field(default_factory=dict)

    def of_job(
        self, folder: Path, frames: Mapping[str, "DataFrame | None"], job_file: JobFile
    ) -> dict[str, Source | None]:
        """None for a table that cannot be read; without an optional one that is absent."""
        sources: dict[str, Source | None] = {}
        inputs, fix = self.settings.inputs, "check its name under [inputs] in the job file"
        for table in TABLES:
            is_named = table in inputs.model_fields_set
            found = [] if is_named else usual_files(folder, table)
            written = getattr(inputs, table) if is_named else inputs.workbook or [*found, TABLES[table]][0]
            name, is_needed = dated(written, self.settings.as_of), is_named or table not in OPTIONAL_TABLES
            if not self._has_sound_layout(table, job_file):
                sources[table] = None
            elif (frame := frames.get(table)) is not None:
                sources[table] = self.from_frame(table, frame)
            elif job_file.spoils("inputs", table) or (name != written and job_file.spoils("as_of")):
                sources[table] = None
            elif is_needed or os.path.lexists(folder / name):
                if unread := [each for each in found if each != name]:
                    self.findings.warn(f"{some(unread)} is not read: the {table} table comes from {name}.")
                is_needed |= not inputs.workbook or getattr(self.settings.format, table).sheet is not None
                faults = len(self.findings.faults)
                source = self.from_file(table, folder / name, name, fix, is_needed=is_needed)
                if source or is_needed or len(self.findings.faults) > faults:
                    sources[table] = source
        if inputs.workbook and all(sources.values()):
            self._warn_of_unread_sheets(folder, dated(inputs.workbook, self.settings.as_of), sources)
        return sources

    def _warn_of_unread_sheets(self, folder: Path, name: str, sources: Mapping[str, Source | None]) -> None:
        """An optional table whose sheet is not recognised would otherwise just be absent."""
        if book := self._books.get(folder / name):
            read = {source.name for source in sources.values() if source}
            if unread := [sheet for sheet in book.names if sheet_name(name, sheet) not in read]:
                self.findings.warn(f"{name}: sheet {some(unread)} is not read. format.TABLE.sheet names a table's.")

    def from_frame(self, table: str, frame: "DataFrame") -> Source | None:
        layout = replace(layout_of(table, self.settings.format, self.settings.columns), sheet=None)
        source = frame_source(table, frame, self.findings)
        # Its floats are written with points, whatever the files have.
        return source and replace(source, layout=replace(layout, decimal=layout.decimal and "."))

    def from_file(self, table: str, path: Path, name: str, fix: str, *, is_needed: bool = True) -> Source | None:
        if path not in self._files:
            self._files[path] = Source.read(path, name, self.findings, fix)
        if (file := self._files[path]) is None:
            return None
        source = replace(file, layout=layout_of(table, self.settings.format, self.settings.columns))
        if source.suffix not in (XLSX, XLS):
            if source.layout.sheet is not None:
                self.findings.warn(f"format.{table}.sheet is not used: {name} is not a workbook.")
            return source
        from grid.inputs.workbooks import NoSheet, open_workbook, with_sheet

        try:
            if path not in self._books:
                self._books[path] = open_workbook(source)
            if not is_needed and len(self._books[path].names) == 1:
                return None
            return with_sheet(source, self._books[path], self.findings)
        except Unreadable as refusal:
            if is_needed or not isinstance(refusal, NoSheet):
                self.findings.fault(name, refusal.row, refusal.cause, refusal.fix)
            return None

    def _has_sound_layout(self, table: str, job_file: JobFile) -> bool:
        known = table_columns(table)[1]
        headers = getattr(self.settings.columns, table).model_extra
        for ours in (unknown := [ours for ours in headers if ours not in known]):
            fix = suggest(ours, known, 'write our name first, as in trade_id = "Deal No"')
            job_file.fault(("columns", table, ours), f"is not a column of {table}", fix)
        spoilt = [("columns", table), *(("format", key) for key in (table, "decimal", "dates", "code_page"))]
        return not unknown and not any(job_file.spoils(*key) for key in spoilt)


def kept_files(
    sources: Mapping[str, Source | None], content: Mapping[str, Any]
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The tables' own bytes under plain names, and the job file's `content` with the keys that read them back."""
    files: dict[str, bytes] = {}
    inputs, formats = {}, dict(content.get("format", {}))
    for table, source in sources.items():
        if source:
            shared = (name for name, own in files.items() if own is source.content and source.suffix != TEXT)
            files[name := next(shared, table + source.suffix)] = source.content
            if name != TABLES[table]:
                inputs[table] = name
            if source.layout.decimal:
                formats[table] = formats.get(table, {}) | {"decimal": source.layout.decimal}
    keys = {key: value for key, value in content.items() if key != "inputs"}
    return files, keys | {key: value for key, value in (("inputs", inputs), ("format", formats)) if value}
