"""Coverage-guided fuzzing of the readers. Anything but a refusal, or ten seconds on one input, is a finding.

pip install atheris; python benchmarks/fuzz_readers.py cells|text|xlsx|packed|settings [-max_total_time=600]
"""

import io
import sys
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
with atheris.instrument_imports(include=["grid.inputs", "grid.trades", "xlrd"]):
    from grid.faults import Findings, InputError, Refusal
    from grid.inputs import workbooks  # noqa: F401 (imported here to be instrumented)
    from grid.inputs.fixings import read_fixings
    from grid.inputs.job_file import JobFile
    from grid.inputs.limits import read_limits
    from grid.inputs.netting_sets import netting_set_columns, read_netting_sets
    from grid.inputs.notation import Notation
    from grid.inputs.quotes import KINDS, plain_strike, read_quotes
    from grid.inputs.settings import Settings
    from grid.inputs.sheets import parquet  # noqa: F401
    from grid.inputs.source import Layout, Source
    from grid.inputs.table_files import TableFiles
    from grid.inputs.trades import read_trades
    from grid.trades.types import TRADE_TYPES
    from tests.inputs import saving
    from tests.inputs.editing import OPTION_SAMPLE, sample

SETTINGS, AS_OF = Settings.model_validate({"as_of": "2026-12-18", "base_currency": "EUR"}), 20805
INDICES, SCRATCH = SETTINGS.indices(), Path(tempfile.mkdtemp())
READERS: dict[str, Callable[[Source | None, Findings], object]] = {
    "trades": lambda source, found: read_trades(source, INDICES, None, AS_OF, found, as_of_is_known=True),
    "market": lambda source, found: read_quotes(source, INDICES, AS_OF, found),
    "netting_sets": lambda source, found: read_netting_sets(source, INDICES, found, mirrored=False),
    "fixings": lambda source, found: read_fixings(source, INDICES, AS_OF, found),
    "limits": lambda source, found: read_limits(source, AS_OF, found),
}
PARSERS = {parser for kind in TRADE_TYPES.values() for parser in (*kind.required.values(), *kind.optional.values())}
PARSERS |= {
    *netting_set_columns(INDICES).values(),
    plain_strike,
    *(p for k in KINDS.values() for p in k.columns.values()),
}
TEXTS = [text for files in (sample(), sample(OPTION_SAMPLE)) for name, text in files.items() if name.endswith(".csv")]
TABLES = [saving.respelt(text)[:4] for text in TEXTS]
with zipfile.ZipFile(io.BytesIO(saving.as_xlsx({"trades": TABLES[3]}))) as archive:
    PARTS = {name: archive.read(name) for name in archive.namelist() if name[:3] == "xl/" and "theme" not in name}


def cells(data: bytes) -> None:
    written = [cell.strip() for cell in data.decode(errors="ignore").split("\n") if cell.strip()]
    for layout in (Layout(), Layout(decimal=",", dates="month_first")):
        (notation := Notation(layout, bool(len(data) % 2))).observe(written)
        for cell in written[:3]:
            with suppress(Refusal):
                notation.is_doubtfully_grouped(cell)
            for parse in PARSERS:
                with suppress(Refusal):
                    parse(notation.respelt(cell))


def table(data: bytes, names: tuple[str, ...] = tuple(READERS)) -> None:
    (SCRATCH / "file").write_bytes(data)
    files = TableFiles(SETTINGS, findings := Findings())
    for name in names:
        READERS[name](files.from_file(name, SCRATCH / "file", "file", ""), findings)
    assert all(fault.cause and fault.fix for fault in findings.faults)


def xlsx(data: bytes) -> None:
    """The first byte chooses the part that the others replace, since no mutation survives a checksum."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for number, (name, content) in enumerate(PARTS.items()):
            archive.writestr(name, data[1:] if data and data[0] % len(PARTS) == number else content)
    table(packed.getvalue(), ("trades",))


def settings(data: bytes) -> None:
    with suppress(InputError):
        if job_file := JobFile.read(Source("job.toml", data), Findings()):
            job_file.validate(Settings, job_file.content)


def _respelt_seeds() -> list[bytes]:
    ways = [*saving.UNITS.values(), *saving.NUMBERS.values(), *saving.DATES.values(), saving.by_hand]
    return [saving.as_text(saving.respelt(text, way)[:4], ";") for text in TEXTS for way in ways]


OWN = b'\n[format]\ndecimal = ","\ncode_page = "cp1250"\n[columns.trades]\nend = "Maturity"\ncarry = ["Desk"]\n'
TARGETS: dict[str, tuple[Callable[[bytes], None], Callable[[], list[bytes]]]] = {
    "cells": (cells, lambda: [*{cell for seed in _respelt_seeds() for cell in seed.split(b";")}]),
    "text": (table, lambda: _respelt_seeds() + [save(t) for t in TABLES for save in [*saving.FILES.values()][:6]]),
    "xlsx": (xlsx, lambda: [bytes([number]) + content for number, content in enumerate(PARTS.values())]),
    "packed": (
        lambda data: table(data, ("trades",)),
        lambda: [save(TABLES[3]) for save in (saving.FILES["xls"], saving.FILES["xlsx"], saving.as_parquet)],
    ),
    "settings": (settings, lambda: [files["job.toml"].encode() + OWN for files in (sample(), sample(OPTION_SAMPLE))]),
}

if __name__ == "__main__":
    target, seeds = TARGETS[sys.argv[1]]
    (corpus := SCRATCH / "corpus").mkdir()
    for number, seed in enumerate(seeds()):
        (corpus / str(number)).write_bytes(seed)
    options = ["-max_total_time=600", "-timeout=10", "-seed=1", f"-artifact_prefix={SCRATCH}/", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], str(corpus), *options], target)
    atheris.Fuzz()
