#!/usr/bin/env python3
"""Coverage-guided fuzzing of import-ore's parsers, with atheris. Any failure but a refusal stops it.

    python benchmarks/fuzz_ore.py TARGET -max_total_time=600

Run it from the project's root. Further arguments are libFuzzer's; an input that takes over 20 seconds counts as a hang.
"""

import io
import random
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
with atheris.instrument_imports(include=["grid.ore"]):
    from grid.conventions.days import to_day
    from grid.faults import InputError, Refusal
    from grid.ore import indices, words, xml_files
    from grid.ore.conventions import Conventions
    from grid.ore.fixings import History
    from grid.ore.ledger import Ledger
    from grid.ore.options import Context
    from grid.ore.portfolio import Portfolio
    from tests.ore import files

SCRATCH = tempfile.TemporaryDirectory()
AS_OF = to_day(files.AS_OF)
CELL_PARSERS = [
    *(words.number, words.positive, words.day, words.period, words.period_or_day, words.business_days, words.flag),
    *(words.position, words.roll, words.day_count, words.calendar, words.currency, words.fx_index, indices.index),
]
BOOK = {name: files.TRADES[name] for name in ("basis", "ndf", "no exchange")}
BASIS = {"PayIndex": "EUR-EURIBOR-6M", "ReceiveIndex": "EUR-EURIBOR-3M", "SpreadOnRec": "false"}
VALUES = "0 -1 1 30 1e17 1e-300 true false 0D 1D 1W 1M 100Y 1T 1971-01-01 2150-12-31 2026-12-18 2026-12-19 USD EUR U P"
VALUES += " Cash Zero Backward Bermudan American NullCalendar USD-SOFR EUR-EURIBOR-1M ATM 25RR ON SN 3M 6M"


def cells(data: bytes) -> None:
    for parse in CELL_PARSERS:
        with suppress(Refusal):
            parse(data.decode(errors="replace"))


def xml(data: bytes) -> None:
    xml_files.root_tag(io.BytesIO(data), "fuzz")
    for node in xml_files.records(io.BytesIO(data), "fuzz"):
        node.pass_over()


def portfolio(data: bytes) -> None:
    ledger = Ledger()
    context = Context(AS_OF, Conventions(), History(AS_OF, ledger))
    Portfolio(context, ledger).read(xml_files.records(io.BytesIO(data), "fuzz"), "fuzz")


def whole_import(kind: str):
    """With this one of the files fuzzed."""
    usual = {"portfolio": files.portfolio(BOOK), "fixings": files.fixings(3)}

    def target(data: bytes) -> None:
        files.read(files.write(Path(SCRATCH.name, "input"), **usual | {kind: data}))

    return target


TARGETS = {
    "cells": (cells, [*VALUES.split(), "05/02/2016", "1Y3M", "JoinHolidays(US,UK)", "FX-ECB-EUR-USD"]),
    "xml": (xml, [files.netting(), '<?xml version="1.0" encoding="cp1252"?><!DOCTYPE a><a b="&lt;"><![CDATA[c]]></a>']),
    "portfolio": (portfolio, [files.portfolio({name: trade}) for name, trade in files.TRADES.items()]),
    "netting": (
        whole_import("netting"),
        [files.netting(ThresholdPay=1, IndependentAmount={"IndependentAmountHeld": 1})],
    ),
    "conventions": (
        whole_import("conventions"),
        [files.conventions(), files.SWAP_CONVENTIONS, files.xml(Conventions={"TenorBasisSwap": BASIS})],
    ),
    "market": (whole_import("market"), [files.market(), files.market(files.PAR_QUOTES | files.OTHER_QUOTES)]),
    "fixings": (whole_import("fixings"), [files.fixings(4)]),
}


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Mostly a value or a line at a time, since changed bytes seldom leave a file well formed."""
    chance, lines = random.Random(seed), data.splitlines(keepends=True)
    values, kind = list(re.finditer(rb"(?<=[>/ ,])[^<>/\s,]+(?=[</\s,])", data)), chance.random()
    if kind < 0.3 or not values:
        return atheris.Mutate(data, most)
    if kind < 0.45:
        place = chance.randrange(len(lines))
        lines[place : place + 1] = chance.choice([[], [lines[place], chance.choice(lines)]])
        return b"".join(lines)[:most]
    old = chance.choice(values)
    new = chance.choice([chance.choice(VALUES.split()).encode(), chance.choice(values)[0], atheris.Mutate(old[0], 40)])
    return (data[: old.start()] + new + data[old.end() :])[:most]


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(TARGETS)}")
    (target, seeds), corpus = TARGETS[sys.argv[1]], Path(SCRATCH.name, "corpus")
    corpus.mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_text(seed)

    def run(data: bytes) -> None:
        with suppress(InputError):
            target(data)

    options = ["-timeout=20", "-max_len=8192", f"-artifact_prefix={tempfile.gettempdir()}/ore-", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], *options, str(corpus)], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
