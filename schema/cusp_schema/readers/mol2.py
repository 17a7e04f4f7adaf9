"""Tripos MOL2 files, with Sybyl's atom types or a force field's."""

import math
import re
from collections.abc import Iterator

from cusp_schema.elements import SYMBOLS
from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers import state, unused
from cusp_schema.readers.comment import apply_remark
from cusp_schema.readers.frame import Frame, Line, Point, quote
from cusp_schema.readers.tokens import (
    RUN_TOGETHER,
    add_atom,
    parse_integer,
    require_integer,
    require_number,
)

MARK = r"@<TRIPOS>"
_NO_NUCLEUS = re.compile(r"lp|ep|du(?:\.c)?", re.I)
_CHARGED_TYPES = {"n.4": 1, "c.cat": 1, "o.co2": -0.5}
# In ångström: H, C, N and O have a neighbour nearer than this, and metals have none.
_LONGEST_LIGHT_BOND = 1.7
_ROUNDING = 0.1  # of a sum of partial charges, in electrons

Sections = dict[str, list[Line]]


def parse(lines: list[Line]) -> Iterator[Frame]:
    sections: Sections = {}
    section: list[Line] = []
    for line in lines:
        if heading := re.match(rf"\s*{MARK}(\w+)", line.text, re.I):
            name = heading[1].upper()
            if name == "MOLECULE" and sections:
                yield _read_molecule(sections)
                sections = {}
            if name == "ATOM" and name in sections:
                raise line.error("a second list of atoms needs its own @<TRIPOS>MOLECULE")
            section = sections[name] = [line]
        elif not line.text.lstrip().startswith("#"):
            section.append(line)
    if not sections:
        raise lines[0].error("expected @<TRIPOS>MOLECULE")
    yield _read_molecule(sections)


def _read_molecule(sections: Sections) -> Frame:
    first = next(iter(sections.values()))[0]
    head = sections.get("MOLECULE", [first])[1:]
    lines = [line for line in sections.get("ATOM", [])[1:] if not line.blank]
    # The name comes first and may be a number, or be missing.
    counts = [line for line in head[1:4] + head[:1] if re.fullmatch(r"[\d\s]+", line.text)]
    if not counts:
        raise first.error("expected @<TRIPOS>MOLECULE, a name, and the count of atoms")
    announced = require_integer(counts[0].text.split()[0], counts[0], "count of atoms")
    if announced != len(lines):
        raise counts[0].error(f"{announced} atoms announced, {len(lines)} found")
    if announced > 2 * MAX_ATOMS:  # Lone pairs do not count.
        raise counts[0].error(f"the molecule has {announced:,} atoms; the limit is {MAX_ATOMS:,}")
    frame = Frame(first.number, head[0].text.strip(" \t*"), units="angstrom", often_bare=True)
    rows = [RUN_TOGETHER.sub(r"\1 ", line.text).split() for line in lines]
    points = [_position(row, line) for row, line in zip(rows, lines, strict=True)]
    for row, point, line in zip(rows, points, lines, strict=True):
        if _NO_NUCLEUS.fullmatch(row[5]):
            frame.warn(f"The points of type {row[5]} are no atoms, and were left out.")
        else:
            add_atom(frame, _element(row[1], row[5], point, points), point, line)
    _apply_charges(frame, lines, rows, sections.get("UNITY_ATOM_ATTR", []))
    for line in head[:1] + head[4:] + sections.get("COMMENT", [])[1:]:
        apply_remark(frame, line)
    for name in sections.keys() & {"CRYSIN", "FF_PBC"}:
        unused.cell(frame, name)
    return frame


def _position(row: list[str], line: Line) -> Point:
    if len(row) < 6 or parse_integer(row[0]) is None:
        raise line.error(f"expected a number, a name, x, y, z and a type, found {quote(line.text)}")
    x, y, z = (require_number(field, line) for field in row[2:5])
    return x, y, z


def _element(name: str, kind: str, point: Point, points: list[Point]) -> str:
    """Sybyl's types begin with the symbol. Amber's `ca` or `HO` only with its first letter."""
    symbol = kind.partition(".")[0]
    pair = symbol[:2].capitalize()
    if "." in kind or symbol in SYMBOLS or symbol[0].upper() not in "HCNOFPS":
        return pair if pair in SYMBOLS else symbol
    if pair in ("Cl", "Fe"):
        return pair
    if pair in SYMBOLS and name.lower().startswith(pair.lower()):
        nearest = min((math.dist(point, other) for other in points if other != point), default=9)
        if pair[0] in "FPS" or nearest > _LONGEST_LIGHT_BOND:
            return pair
    return pair[0]


def _apply_charges(
    frame: Frame, lines: list[Line], rows: list[list[str]], attributes: list[Line]
) -> None:
    """Formal charges if there are any, or else the sum of the partial ones."""
    formal = [
        require_integer(fields[1], line, "formal charge")
        for line in attributes
        if len(fields := line.text.lower().split()) == 2 and fields[0] == "charge"
    ]
    pairs = zip(rows, lines, strict=True)
    partial = sum(require_number(row[8], line, "charge") for row, line in pairs if len(row) > 8)
    whole = round(partial) if abs(partial) < 1e6 else 0
    if abs(partial - whole) > _ROUNDING:
        whole = 0
        state.note_hint(frame, "charge", f"The file sums the partial charges to {partial:.2f}")
    frame.charge = sum(formal) if formal else whole or None
    if whole and whole != frame.charge:
        frame.doubts["charge"] = attributes[0].error(
            f"the formal charges add up to {frame.charge} and the partial ones to {whole}; give "
            "the charge as an option"
        )
    if implied := sum(_CHARGED_TYPES.get(row[5].lower(), 0) for row in rows):
        state.note_hint(frame, "charge", f"The file has atom types of charge {implied:+g}")
