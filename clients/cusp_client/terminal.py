"""Text that is safe and tidy in a terminal."""

import re
import unicodedata
from collections.abc import Sequence

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text without the characters that a terminal would obey. Tabs and line ends stay."""
    return _CONTROLS.sub("\ufffd", text.replace("\r\n", "\n"))


def table(headings: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[str] = ()) -> str:
    """Aligned columns, one line a row and nothing cut, so that grep and awk can read them.

    Columns that are empty throughout are left out. Those named in `right` align to the right.
    """
    cells = [[" ".join(printable(cell).split()) for cell in row] for row in (headings, *rows)]
    columns = []
    for heading, *entries in zip(*cells, strict=True):
        if any(entries):
            width = max(map(_width, (heading, *entries)))
            padded = ((cell, " " * (width - _width(cell))) for cell in (heading, *entries))
            columns.append([pad + cell if heading in right else cell + pad for cell, pad in padded])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _width(text: str) -> int:
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in spacing)
