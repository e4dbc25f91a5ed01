"""Reads an XML file one child of its root at a time, without document types, entities or unbounded memory."""

from collections.abc import Iterator
from typing import BinaryIO

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from grid.inputs import ceilings
from grid.ore.ledger import Place
from grid.ore.nodes import Node

_CHUNK = 2**18
_LONGEST_MARKUP = 2**24  # bytes of one tag or comment, which the parser holds whole
_RECORD_PARTS = 200_000  # elements and attributes of one trade
_NAMES = 10_000  # the parser keeps each distinct one
_WHOLE = "check that this is one of ORE's input files, and that it is whole"


class _Builder:
    """The parser's target."""

    def __init__(self, file: str) -> None:
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self.root: str | None = None
        self.records: list[Node] = []
        self.events = 0
        self._file, self._expat = file, self.parser.parser
        self._open: list[Node] = []
        self._names: set[str] = set()
        self._parts = self._count = 0

    @property
    def place(self) -> Place:
        return Place(self._file, self._expat.CurrentLineNumber)

    def start_ns(self, prefix: str, uri: str) -> None:
        self._names.update((prefix, uri))

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.events += 1
        self._names.update((tag, *attributes))
        self._parts = 1 + len(attributes) + (self._parts if len(self._open) > 1 else 0)
        if len(self._open) >= ceilings.XML_DEPTH:
            self.place.refuse(f"elements are nested more than {ceilings.XML_DEPTH} deep", _WHOLE)
        if self._parts > _RECORD_PARTS:
            self.place.refuse(f"one entry has more than {_RECORD_PARTS:,} elements and attributes", _WHOLE)
        if len(self._names) > _NAMES:
            self.place.refuse(f"there are more than {_NAMES:,} kinds of element and attribute", _WHOLE)
        if any(len(text) > ceilings.CELL_CHARACTERS for text in (tag, *attributes.values())):
            self._refuse_length()
        node = Node(tag.rpartition("}")[2], self._expat.CurrentLineNumber, attributes)
        if len(self._open) > 1:
            self._open[-1].children.append(node)
        self.root = self.root or node.tag
        self._open.append(node)

    def data(self, text: str) -> None:
        self.events += 1
        node = self._open[-1]
        if node.text or not text.isspace():
            if len(self._open) == 1:
                self.place.refuse(f"the text {text.strip()[:40]!r} is outside any entry", "remove it")
            node.text += text
            if len(node.text) > ceilings.CELL_CHARACTERS:
                self._refuse_length()

    def end(self, tag: str) -> None:
        node = self._open.pop()
        node.text = node.text.strip()
        if len(self._open) == 1:
            self._count += 1
            if self._count > ceilings.ROWS:
                self.place.refuse(f"there are more than {ceilings.ROWS:,} entries", "split the book")
            self.records.append(node)

    def comment(self, text: str) -> None:
        self.events += 1

    def close(self) -> None:
        pass

    def _refuse_length(self) -> None:
        self.place.refuse(f"a value is longer than {ceilings.CELL_CHARACTERS:,} characters", _WHOLE)


def _fed(stream: BinaryIO, file: str) -> Iterator[_Builder]:
    """The builder, after each chunk."""
    builder, silent = _Builder(file), 0
    try:
        while chunk := stream.read(_CHUNK):
            events = builder.events
            builder.parser.feed(chunk)
            silent = silent + len(chunk) if builder.events == events else 0
            if silent > _LONGEST_MARKUP:
                builder.place.refuse(f"a tag or comment is longer than {_LONGEST_MARKUP >> 20} MiB", _WHOLE)
            yield builder
        builder.parser.close()
    except DefusedXmlException:
        builder.place.refuse("it declares a document type or entities, which are not read", "remove the <!DOCTYPE>")
    except ParseError as error:
        Place(file, error.position[0]).refuse(f"the XML is damaged: {str(error).partition(':')[0]}", _WHOLE)
    except (LookupError, ValueError) as error:
        if type(error) not in (LookupError, ValueError) and not isinstance(error, UnicodeError):
            raise
        Place(file, 1).refuse("its encoding cannot be read", "save it as UTF-8, and declare that")
    yield builder


def root_tag(stream: BinaryIO, file: str) -> str:
    return next(builder.root for builder in _fed(stream, file) if builder.root)


def _count_trades(stream: BinaryIO) -> int:
    """Far quicker than parsing up to the ceiling."""
    mark, count, chunk = b"<Trade ", 0, b""
    while more := stream.read(_CHUNK):
        chunk = chunk[1 - len(mark) :] + more
        count += chunk.count(mark)
    return count


def records(stream: BinaryIO, file: str) -> Iterator[Node]:
    if _count_trades(stream) > ceilings.ROWS:
        Place(file).refuse(f"there are more than {ceilings.ROWS:,} trades", "split the book")
    stream.seek(0)
    for builder in _fed(stream, file):
        ready, builder.records = builder.records, []
        yield from ready
