"""Bytes to numbered lines, however an editor or operating system saved them."""

import codecs
import re

from cusp_schema.readers.frame import Line, ReadError

MAX_LINES = 500_000
MAX_LINE_LENGTH = 10_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"PK\x03\x04": "a zip archive or an office document; save the geometry as plain text",
    b"{\\rtf": "rich text (RTF); save it as plain text",
    b"%PDF": "a PDF; copy the geometry into a plain text file",
    b"\x89HDF": "an HDF5 file, not a geometry",
}
_PLAIN_CHARACTERS = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"), ""),
    **dict.fromkeys(map(ord, "\u00a0\u202f\u205f\u3000\x0b\x0c"), " "),
    **dict.fromkeys(range(0x2000, 0x200B), " "),
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-"),
    **dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"'),
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
}
# A Windows file that went through a text-mode transfer ends its lines with CR CR LF.
_LINE_END = re.compile("\r\r\n|\r\n|[\r\n\x85\u2028\u2029]")
# What comes along when text is copied from a terminal, or from a page written in Markdown.
_DECORATION = re.compile(r"\x1b\[[0-9;]{0,20}m|```[a-z]{0,10}(?=[ \t]*(?:[\r\n]|$))")


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise ReadError(f"the file is {what}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ReadError(f"the file is binary, or {encoding.upper()} that is damaged") from None
        # Which code page it is matters only to titles: symbols and numbers are ASCII in all.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = _DECORATION.sub("", text.rstrip("\0").removeprefix("\ufeff"))
    if "\0" in text:
        raise ReadError("the file is binary, not text")
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data.rstrip(b"\0")[:400]
    zeros = tuple(head[start::4].count(0) > len(head) / 8 for start in range(4))
    unmarked: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return unmarked.get(zeros, "utf-8")


def split_lines(text: str) -> list[Line]:
    """Numbered lines, with typographic spaces, dashes and quotes made plain."""
    pieces = _LINE_END.split(text.translate(_PLAIN_CHARACTERS), maxsplit=MAX_LINES)
    if len(pieces) > MAX_LINES:
        raise ReadError(f"the file has more than {MAX_LINES:,} lines; split it")
    lines = [Line(number, piece.rstrip()) for number, piece in enumerate(pieces, 1)]
    for line in lines:
        if len(line.text) > MAX_LINE_LENGTH:
            raise line.error(f"longer than {MAX_LINE_LENGTH:,} characters")
    while lines and lines[-1].blank:
        lines.pop()
    return lines
