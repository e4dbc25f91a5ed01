"""Tells ORE's files apart by their content."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from grid.faults import InputError, some
from grid.inputs import ceilings
from grid.ore import text_files, xml_files
from grid.ore.ledger import Ledger, Place

PORTFOLIO, NETTING, MARKET, FIXINGS, CONVENTIONS = KINDS = ("portfolio", "netting", "market", "fixings", "conventions")
_ROOTS = {"Portfolio": PORTFOLIO, "NettingSetDefinitions": NETTING, "Conventions": CONVENTIONS}


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    place = Place(str(path))
    try:
        if not path.is_file():
            place.refuse("there is no such file", "check the path")
        if path.stat().st_size > ceilings.FILE_BYTES:
            place.refuse(f"the file is larger than {ceilings.FILE_BYTES >> 20} MiB", "split it")
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        place.refuse(f"it cannot be read: {error.strerror}", "check the path and its permissions")


def kind_of(path: Path) -> str | None:
    with opened(path) as stream:
        is_xml = text_files.decoded(stream).read(4096).lstrip().startswith("<")
    with opened(path) as stream:
        if is_xml:
            return _ROOTS.get(xml_files.root_tag(stream, str(path)))
        key = text_files.first_key(stream, str(path))
    return None if key is None else MARKET if "/" in key else FIXINGS


def sort_files(paths: Sequence[Path], named: Mapping[str, Sequence[Path]], ledger: Ledger) -> dict[str, list[Path]]:
    """Each kind's files. A kind that is `named` is not taken from a folder."""
    found: dict[str, list[Path]] = {kind: [*named.get(kind, ())] for kind in KINDS}
    for kind, files in found.items():
        for file in files:
            if (seen := kind_of(file)) != kind and (seen or kind not in (MARKET, FIXINGS)):
                Place(str(file)).refuse(f"this is not a {kind} file of ORE's", f"check the path after --{kind}")
    for path in paths:
        if not path.is_dir():
            if (seen := kind_of(path)) is None:
                cause = "this is not a portfolio, netting, conventions, market data or fixings file of ORE's"
                Place(str(path)).refuse(cause, "leave it out, or name it with --market or --fixings to see why")
            found[seen].append(path)
            continue
        unread = []
        for file in sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith(".")):
            if (seen := _kind_in_folder(file)) and not named.get(seen):
                found[seen].append(file)
            else:
                unread.append(file.name)
        if unread:
            ledger.note(f"Not read in {path}: {some(unread, 20)}.")
    for kind in (PORTFOLIO, MARKET):
        if not found[kind]:
            Place(some(paths) or "import-ore").refuse(f"there is no {kind} file", f"name one with --{kind}")
    return {kind: list({file.resolve(): file for file in files}.values()) for kind, files in found.items()}


def _kind_in_folder(file: Path) -> str | None:
    try:
        return kind_of(file)
    except InputError:
        if file.suffix.lower() in (".xml", ".txt", ".csv"):  # it may be a portfolio or market that is damaged
            raise
        return None
