"""Fields, numbers and atom labels, in the spellings that programs and people use."""

import functools
import math
import re

from cusp_schema.elements import SYMBOLS
from cusp_schema.periodic_table import NAMES
from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, Point, quote

_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:(?:[ed]|\*\^)([-+]?\d+))?", re.I | re.A)
_INTEGER = re.compile(r"[-+]?\d{1,9}", re.A)
# Fixed-width output leaves no space before a wide negative number.
RUN_TOGETHER = re.compile(r"(\.\d+(?:[ed][-+]?\d+)?)(?=-\d*\.)", re.I)
_PUNCTUATION = re.compile('[,;"]')
# A mass number may come first; a number, a suffix or a Sybyl type may follow.
_LABEL = re.compile(
    r"(?:\d{1,3}(?=(?-i:[A-Z])))?([a-z]+)"
    r"(?:-?\d+(?:[a-z]\d*)?|_\w+|\(\d+[a-z]?\)|\.(?:\d|ar|am|pl3|co2))?['*]*:?",
    re.I | re.A,
)
# As ORCA, Psi4, Q-Chem, Gaussian, NWChem and CP2K mark them. "Ha:" is no element with a mark.
_GHOST = re.compile(r"^@|(?<!^h[abc]):$|^gh(?![a-z])|^bq|[-_(](?:bq|gh)(?![a-z])|ghost", re.I)
_ISOTOPE = re.compile(r"\d{1,3}[A-Z]|(?i:[dt](?![a-z])|deuterium|tritium)")
_BY_NAME = {
    **{symbol.lower(): symbol for symbol in SYMBOLS},
    **NAMES,
    **dict.fromkeys(("d", "t", "ha", "hb", "hc", "hw"), "H"),
    "ow": "O",
}


def split_fields(text: str) -> list[str]:
    """Fields between spaces, tabs, semicolons or commas. A decimal comma stays in its number.

    An empty cell between two others is kept, so that no column moves.
    """
    text = RUN_TOGETHER.sub(r"\1 ", text.strip().rstrip(",; \t"))
    if not _PUNCTUATION.search(text):
        return text.split()
    if ";" in text:
        cells = text.split(";")
    elif '"' in text and not re.search(r"[^,\s]\s+[^,\s]", text):
        cells = re.findall(r'\s*("[^"]*"|[^,]*)\s*,', text + ",")
    else:
        words = [word.removesuffix(",") for word in text.split() if word != ","]
        cells = text.split(",")
        # In "O ,0 ,0 ,1" the commas part the cells, and ",1" is no fraction.
        leading = all(word.startswith(",") for word in words[1:])
        if (len(words) >= 4 and not leading) or any(len(cell.split()) > 1 for cell in cells[1:]):
            cells = words
    return [word for cell in cells for word in cell.replace('"', " ").split() or [""]]


def parse_number(field: str) -> float | None:
    """The value of 1.5, 1,5, 1.5e0, 1.5D0 or 1.5*^0; None for anything else."""
    match = _NUMBER.fullmatch(field.strip())
    if match is None:
        return None
    value = float(f"{match[1].replace(',', '.')}e{match[2] or 0}")
    return value if math.isfinite(value) else None


def parse_integer(field: str) -> int | None:
    return int(field) if _INTEGER.fullmatch(field.strip()) else None


@functools.lru_cache(maxsize=256)  # a trajectory repeats a few labels many times
def parse_element(label: str) -> str | None:
    """The symbol meant by O, o, O1, H1a, h_2, OW, 13C, CL, D, oxygen or 8; else None."""
    if match := re.fullmatch(r"(\d{1,3})(?:[.,]0+)?", label, re.A):
        return SYMBOLS[int(match[1]) - 1] if 0 < int(match[1]) <= len(SYMBOLS) else None
    match = _LABEL.fullmatch(label)
    return _BY_NAME.get(match[1].lower()) if match else None


def require_number(field: str, line: Line, what: str = "coordinate") -> float:
    value = parse_number(field)
    if value is None:
        cause = f"{quote(field)} is not a finite number" if field.strip() else "is missing"
        raise line.error(f"the {what} {cause}")
    return value


def require_integer(field: str, line: Line, what: str) -> int:
    value = parse_integer(field)
    if value is None:
        raise line.error(f"the {what} {quote(field)} is not a whole number")
    return value


def require_real(label: str, line: Line) -> None:
    if _GHOST.search(label):
        raise unused.ghost(line, label)


def require_element(label: str, line: Line) -> str:
    require_real(label, line)
    symbol = parse_element(label)
    if symbol is None:
        raise line.error(
            f"unknown element {quote(label)}; give a symbol from {SYMBOLS[0]} to "
            f"{SYMBOLS[-1]} or an atomic number, and leave out dummy and ghost atoms"
        )
    return symbol


def add_atom(frame: Frame, label: str, position: Point, line: Line) -> None:
    frame.species.append(require_element(label, line))
    frame.positions.append(position)
    if _ISOTOPE.match(label):
        unused.isotope(frame, label)
