"""Time and memory of `check` against the number of trades, for each kind of file, and of refusals under a 2 GiB cap."""

import csv
import os
import resource
import shutil
import subprocess
import sys
import time
import zipfile
from datetime import date
from pathlib import Path

import pyarrow as pa
import xlsxwriter
from measure import COMMAND, make_book, run_parts, show
from pyarrow import csv as arrow_csv
from pyarrow import parquet

CAP = 2**31


def check(job: Path, cap: int | None = None) -> tuple[float, float, int, str]:
    """Seconds, peak GiB, exit status, and what it printed."""
    started = time.perf_counter()
    limit = (lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))) if cap else None
    # Through a small process, since a child's peak begins at its parent's.
    relay = "import os, resource as r, subprocess as s, sys; c = s.call(sys.argv[1:]); "
    relay += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss); sys.exit(c)"
    command = [sys.executable, "-c", relay, COMMAND, "check", job]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, check=False)
    return time.perf_counter() - started, int(done.stdout.split()[-1]) / 2**20, done.returncode, done.stderr


def typed(cell: str) -> object:
    if len(cell) == 10 and cell[4] == cell[7] == "-":
        return date.fromisoformat(cell)
    return float(cell) if cell[:1].isdigit() or cell[:1] == "-" else cell or None


def german(cell: str) -> str:
    value = typed(cell)
    if isinstance(value, float):
        return f"{value:,f}".translate(str.maketrans(".,", ",."))
    return f"{value:%d.%m.%Y}" if isinstance(value, date) else cell


def save_as(form: str, clean: Path, out: Path) -> None:
    with clean.open(newline="") as file:
        rows = csv.reader(file)
        if form == "German CSV":
            with out.open("w", newline="", encoding="cp1252") as saved:
                csv.writer(saved, delimiter=";").writerows([*map(german, row)] for row in rows)
        elif form == "xlsx":
            with xlsxwriter.Workbook(out, {"constant_memory": True, "default_date_format": "dd.mm.yyyy"}) as book:
                sheet = book.add_worksheet()
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, map(typed, row))
        elif form == "Parquet":
            parquet.write_table(arrow_csv.read_csv(clean), out)
        else:
            shutil.copy(clean, out)


def growth(scratch: Path) -> None:
    forms, measured = ("plain CSV", "German CSV", "Parquet", "xlsx"), {}
    for trades in (10_000, 100_000):
        job = make_book(scratch / str(trades), trades=trades, sets=trades // 100, paths=2048)
        clean = (job / "trades.csv").rename(scratch / "clean.csv")
        for form in forms:
            save_as(form, clean, job / "trades.csv")
            *measured[form, trades], status, printed = check(job)
            assert status == 0, printed
    pairs = [(form, measured[form, 10_000], measured[form, 100_000]) for form in forms]
    show(
        ["trades as", "10,000: s", "GiB", "100,000: s", "GiB", "time ratio", "memory ratio"],
        [[form, *small, *large, large[0] / small[0], large[1] / small[1]] for form, small, large in pairs],
    )


def refusals(scratch: Path) -> None:
    job = make_book(scratch / "refused", trades=10)
    trades = job / "trades.csv"
    header, row = trades.read_bytes().splitlines(keepends=True)[:2]
    save_as("xlsx", trades, workbook := scratch / "small.xlsx")

    def with_sheet(piece: bytes, times: int) -> None:
        with zipfile.ZipFile(workbook) as old, zipfile.ZipFile(trades, "w", zipfile.ZIP_DEFLATED) as new:
            for name in old.namelist():
                with new.open(name, "w", force_zip64=True) as part:
                    part.writelines([piece] * times if name.endswith("sheet1.xml") else [old.read(name)])

    long_text = pa.DictionaryArray.from_arrays(pa.array([0] * 10**6), ["x" * 30_000])
    columns = header.decode().strip().split(",")
    cases = {
        "a file of 8 GiB": lambda: os.truncate(trades, 2**33),
        "5,000,001 rows": lambda: trades.write_bytes(header + row * 5_000_001),
        "a cell of 400 MiB": lambda: trades.write_bytes(header + b"x" * 400 * 2**20),
        "400 million separators": lambda: trades.write_bytes(header + b"," * 4 * 10**8),
        "a workbook that unpacks to 2 GiB": lambda: with_sheet(b" " * 2**20, 2**11),
        "XML 100 million deep": lambda: with_sheet(b"<a>" * 10**6, 100),
        "Parquet that unpacks to 300 GB": lambda: parquet.write_table(
            pa.table(dict.fromkeys(columns, long_text)), trades
        ),
    }
    rows = []
    for name, make in cases.items():
        make()
        seconds, gib, status, printed = check(job, CAP)
        rows.append([name, seconds, gib, status, "which is the limit" in printed and "Traceback" not in printed])
    show(["trades as", "s", "GiB", "exit status", "names the limit"], rows)


if __name__ == "__main__":
    run_parts(refusals, growth)
