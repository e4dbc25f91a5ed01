"""Excel's .xlsx, streamed.

The libraries give a formula without a saved value, a merged cell and some errors as empty cells, which here would
read as a term left out. They also set no limit on nesting.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import column_index_from_string, range_boundaries

from grid.inputs import ceilings
from grid.inputs.sheets.formatted import formatted_text, merged_cells
from grid.inputs.sheets.records import Record, Tally, Unreadable, beyond

Attributes = dict[str, str]
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, LookupError, ValueError, EOFError, RuntimeError, TypeError)
_ASIAN_DATES = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")
_MOST_STYLES, _MOST_TEXTS = 1_000_000, 20_000_000
_ESCAPED = re.compile(r"_x([0-9A-Ca-cE-Fe-f][0-9A-Fa-f]{3})_")


class Xlsx:
    def __init__(self, content: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            if sum(entry.file_size for entry in self._archive.infolist()) > ceilings.EXPANDED_BYTES:
                raise beyond("bytes once unpacked", ceilings.EXPANDED_BYTES)
            if "xl/workbook.xml" not in self._archive.namelist():
                raise Unreadable("this archive is not an .xlsx workbook", "save it as .xlsx or as CSV")
            links = [own for name, own in self._elements("xl/_rels/workbook.xml.rels") if name == "Relationship"]
            paths = {own["Id"]: posixpath.normpath(posixpath.join("/xl", own["Target"]))[1:] for own in links}
            self._parts = {own["Type"].rpartition("/")[2]: paths[own["Id"]] for own in links}
            book = self._elements("xl/workbook.xml")
            self._paths = {
                own["name"]: paths[next(value for key, value in own.items() if key.endswith(":id"))]
                for name, own in book
                if name == "sheet"
            }
        except Unreadable:
            raise
        except (*_DAMAGE, StopIteration, OSError) as error:
            raise _damaged(error) from None
        flags = {key for _, own in book for key, value in own.items() if value in ("1", "true")}
        self._from_1904, self._is_uncalculated = "date1904" in flags, "fullCalcOnLoad" in flags
        self.names = list(self._paths)

    def records(self, sheet: str) -> Iterator[Record]:
        try:
            reader = _SheetReader(self._strings, self._formats, self._from_1904, self._is_uncalculated)
            try:
                for _ in self._parse(self._paths[sheet], reader.start, reader.end, reader.text.add):
                    yield from reader.finished
                    reader.finished.clear()
            except Unreadable:
                yield from reader.finished  # the header among them may be how the sheet is found
                raise
        except Unreadable:
            raise
        except (*_DAMAGE, OSError) as error:
            raise _damaged(error) from None

    @cached_property
    def _strings(self) -> list[str]:
        strings, text = [], _Text()

        def end(name: str) -> None:
            text.end(name)
            if name == "si":
                strings.append(text.take())

        for _ in self._parse(self._parts.get("sharedStrings"), text.start, end, text.add):
            if len(strings) > _MOST_TEXTS:
                raise beyond("different texts", _MOST_TEXTS)
        return strings

    @cached_property
    def _formats(self) -> list[str]:
        """By a cell's style."""
        codes, formats, within = BUILTIN_FORMATS | _ASIAN_DATES, [], ""
        for name, own in self._elements(self._parts.get("styles")):
            if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                within = name
            elif (within, name) == ("numFmts", "numFmt"):
                codes[int(own["numFmtId"])] = own["formatCode"]
            elif (within, name) == ("cellXfs", "xf"):
                formats.append(codes.get(int(own.get("numFmtId", 0)), ""))
        return formats

    def _elements(self, part: str | None) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        for _ in self._parse(part, lambda *element: found.append(element), lambda name: None, lambda text: None):
            if len(found) > _MOST_STYLES:
                raise beyond("styles or names", _MOST_STYLES)
        return found

    def _parse(
        self,
        part: str | None,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None],
        text: Callable[[str], None],
    ) -> Iterator[None]:
        """Yields after each piece. Names come without their prefixes."""
        if part is None:
            return
        parser, depth = expat.ParserCreate(), 0

        def on_start(name: str, attributes: Attributes) -> None:
            nonlocal depth
            if (depth := depth + 1) > ceilings.XML_DEPTH:
                raise beyond("levels of XML", ceilings.XML_DEPTH)
            start(name.rpartition(":")[2], attributes)

        def on_end(name: str) -> None:
            nonlocal depth
            depth -= 1
            end(name.rpartition(":")[2])

        def on_doctype(*_: object) -> None:
            raise Unreadable("its XML declares a document type, which no workbook does", "save it again from Excel")

        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = on_start, on_end, text
        parser.StartDoctypeDeclHandler, parser.buffer_text = on_doctype, True
        with self._archive.open(part) as file:
            while piece := file.read(2**16):
                parser.Parse(piece)
                if file.tell() - parser.CurrentByteIndex > ceilings.ROW_CHARACTERS:
                    raise beyond("characters in an XML tag", ceilings.ROW_CHARACTERS)
                yield
        parser.Parse(b"", True)
        yield


def _damaged(error: Exception) -> Unreadable:
    return Unreadable(f"this workbook is damaged: {error!s:.200}", "open it in Excel and save it again")


class _Text:
    """Gathers a cell's text from its runs, without the phonetic ones."""

    def __init__(self) -> None:
        self._text, self._listens, self._is_phonetic = "", False, False

    def start(self, name: str, attributes: Attributes) -> None:
        self._is_phonetic |= name == "rPh"
        self._listens = name in ("v", "t") and not self._is_phonetic

    def end(self, name: str) -> None:
        self._is_phonetic &= name != "rPh"
        self._listens = False

    def add(self, text: str) -> None:
        if self._listens:
            self._text += text
            if len(self._text) > ceilings.ROW_CHARACTERS:
                raise beyond("characters in a cell", ceilings.CELL_CHARACTERS)

    def take(self) -> str:
        text, self._text = self._text, ""
        return (_ESCAPED.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text).strip()


class _SheetReader:
    def __init__(self, strings: list[str], formats: list[str], from_1904: bool, is_uncalculated: bool) -> None:
        self._strings, self._formats, self._from_1904 = strings, formats, from_1904
        self._is_uncalculated = is_uncalculated
        self.text, self.finished, self._tally = _Text(), list[Record](), Tally()
        self._row, self._column, self._cells = 0, 0, list[str]()
        self._cell: Attributes = {}
        self._has_formula, self._last_row = False, 0

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._cell, self._has_formula = attributes, False
            if self._column > ceilings.COLUMNS:
                raise beyond("columns", ceilings.COLUMNS, self._row)
        elif name == "row":
            self._row, self._column, self._cells = int(attributes.get("r", self._row + 1)), 0, []
        elif name == "f":
            self._has_formula = True
        elif name == "mergeCell":
            self.finished.append(merged_cells(int(range_boundaries(attributes["ref"])[1])))
        else:
            self.text.start(name, attributes)

    def end(self, name: str) -> None:
        if name == "c":
            if cell := self._value(self.text.take()):
                if self._column <= len(self._cells):
                    raise ValueError(f"the cells of row {self._row} are out of order")
                self._cells += [""] * (self._column - 1 - len(self._cells))
                self._cells.append(cell)
        elif name != "row":
            self.text.end(name)
        elif self._cells:
            if self._row <= self._last_row:
                raise ValueError(f"row {self._row} is out of order")
            self._tally.add(self._row, self._cells)
            self.finished.append((self._row, self._cells))
            self._last_row, self._cells = self._row, []

    def _value(self, text: str) -> str:
        kind = self._cell.get("t", "n")
        # A library that cannot calculate saves no value, or 0 and a request to calculate on opening.
        if self._has_formula and kind != "str" and (not text or (self._is_uncalculated and text == "0")):
            cause = f"the formula in column {self._column} has no saved value"
            raise Unreadable(cause, "open the workbook in Excel and save it", self._row)
        if not text or kind not in ("n", "s", "b"):
            return text
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return "false" if text == "0" else "true"
        style = int(self._cell.get("s", 0))
        return formatted_text(float(text), self._formats[style] if self._formats else "", self._from_1904)
