"""Reads ORE's market data and fixings: lines of a date, a key and a value."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

from grid.faults import Refusal
from grid.inputs import ceilings
from grid.ore import words
from grid.ore.ledger import Ledger, Place

_FIELD = re.compile(r'[^,;\s"]+')
_UNDECODED = re.compile("[\0\ufffd]")
_FORM = "write a date, a key and a value with a decimal point, and begin other lines with #"


class Datum(NamedTuple):
    day: int
    key: str
    value: float
    line: int


def decoded(stream: BinaryIO) -> io.TextIOWrapper:
    """A comment may be in any code page, so bytes that are not UTF-8 are only marked."""
    is_utf16 = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    stream.seek(0)
    return io.TextIOWrapper(stream, "utf-16" if is_utf16 else "utf-8-sig", "replace")


def _lines(text: io.TextIOWrapper, file: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(iter(lambda: text.readline(ceilings.CELL_CHARACTERS + 1), ""), 1):
        if len(line) > ceilings.CELL_CHARACTERS:
            Place(file, number).refuse(f"the line is longer than {ceilings.CELL_CHARACTERS:,} characters", _FORM)
        if (fields := _FIELD.findall(line)) and not fields[0].startswith("#"):
            yield number, fields


def first_key(stream: BinaryIO, file: str) -> str | None:
    """The key of an early line that begins with a date, as market data and fixings do."""
    for _, fields in islice(_lines(decoded(stream), file), 20):
        if len(fields) >= 3 and re.fullmatch(r"[\d/.-]{5,10}", fields[0]) and fields[1][0].isalpha():
            return fields[1]
    return None


def data(stream: BinaryIO, file: str, ledger: Ledger) -> Iterator[Datum]:
    text = decoded(stream)
    if sum(chunk.count("\n") for chunk in iter(lambda: text.read(2**20), "")) > ceilings.ROWS:
        Place(file).refuse(f"there are more than {ceilings.ROWS:,} lines", "keep only the days that are needed")
    text.seek(0)
    for count, (line, fields) in enumerate(_lines(text, file)):
        place, joined = Place(file, line), " ".join(fields)
        if _UNDECODED.search(joined):
            place.refuse("the text is not UTF-8", "save the file as UTF-8")
        if not count and len(fields) == 3 and not re.search(r"\d", joined):  # a header
            continue
        if len(fields) != 3:
            place.refuse(f"{joined[:80]!r} has {len(fields)} fields, not 3", _FORM)
        field = fields[0]
        try:
            day = words.day(field)
            field = fields[2]
            value = words.number(field)
        except Refusal as refusal:
            place.refuse(f"{field[:80]!r} {refusal.cause}", refusal.fix)
        if words.DAY_FIRST.fullmatch(fields[0]):
            ledger.note(f"{file}: dates that end in the year are read with the day first, as ORE reads them.")
        yield Datum(day, fields[1], value, line)
