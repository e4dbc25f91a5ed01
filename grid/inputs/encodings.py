"""Text in whatever encoding it was saved."""

import codecs
import re

from grid.inputs.sheets.records import Unreadable

USUAL_CODE_PAGE = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN_IN_UTF8 = re.compile(rb"\xc3[\x80-\xbf]")
_PIECE = 2**22


def as_utf8(content: bytes, code_page: str | None) -> tuple[bytes, bool]:
    """And whether the encoding is a guess. `code_page` is for text that is not Unicode."""
    encoding, is_guess = _unicode_form(content), False
    try:
        utf8 = _recoded(content, encoding)
    except Unreadable as refusal:
        if encoding != "utf-8" or (code_page is None and _LATIN_IN_UTF8.search(content)):
            raise Unreadable(f"part of the text is not {encoding.upper()}", refusal.fix, refusal.row) from None
        utf8, is_guess = _recoded(content, code_page or USUAL_CODE_PAGE), code_page is None
    if b"\0" in utf8:
        raise Unreadable("this is not a text file", "save it as UTF-8 text")
    return utf8.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), is_guess


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) // 4 > 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _recoded(content: bytes, encoding: str) -> bytes:
    """In pieces, since one wide character would make the whole text take four times its size."""
    decoder, pieces, lines = codecs.getincrementaldecoder(encoding)(), [], 1
    for start in range(0, len(content), _PIECE):
        piece = content[start : start + _PIECE]
        try:
            text = decoder.decode(piece, final=start + _PIECE >= len(content))
        except UnicodeError as error:
            row = lines + piece.count(b"\n", 0, getattr(error, "start", 0))
            fix = "save the file as UTF-8, or name its code page in format.code_page"
            raise Unreadable(f"the text is neither Unicode nor {encoding}", fix, row) from None
        lines += text.count("\n")
        pieces += [] if encoding == "utf-8" else [text.encode()]
    return content if encoding == "utf-8" else b"".join(pieces)
