"""Which column of an atom's line is which, by extended XYZ's `Properties` or by headings."""

import re
from dataclasses import dataclass, field

from cusp_schema.readers.comment import parse_pairs
from cusp_schema.readers.frame import Line
from cusp_schema.readers.tokens import parse_integer, parse_number, split_fields

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\]|/\s*[^\s,;\"]+)|(?<=\b[xyz])_\w+", re.I)
_ELEMENT_HEADINGS = ("element", "symbol", "species", "elem", "el", "atomic_number")
# Under these, a number may be an index and not an atomic number.
_LABEL_HEADINGS = ("atom", "type", "label", "name")


@dataclass(frozen=True)
class Columns:
    """Places among the fields of a line."""

    species: int = 0
    coordinates: tuple[int, ...] = (1, 2, 3)
    width: int = 4
    named: dict[str, slice] = field(default_factory=dict)
    """Every column that has a name, which may span several fields."""


def declared_columns(comments: list[Line], first_atom: Line | None) -> Columns | None:
    """The columns that the lines above the atoms declare, if they do."""
    for line in comments:
        if "=" in line.text and (properties := parse_pairs(line).get("properties")) is not None:
            return _from_properties(properties, line)
    for line in comments:
        if first_atom and (headings := parse_headings(line)):
            return _from_headings(headings, split_fields(first_atom.text), line)
    return None


def parse_headings(line: Line) -> list[str] | None:
    """The names in a row such as "element, x (Å), y (Å), z (Å)", without their units."""
    if len(line.text) > 500 or not all(axis in line.text.lower() for axis in "xyz"):
        return None
    names = split_fields(_UNIT.sub("", line.text).lstrip("# "))
    if "z" in names:
        names = ["atomic_number" if name == "Z" else name for name in names]
    names = [name.lower() for name in names]
    return names if all(names.count(axis) == 1 for axis in "xyz") else None


def _from_headings(headings: list[str], row: list[str], line: Line) -> Columns | None:
    x, y, z = map(headings.index, "xyz")
    if len(row) == len(headings):
        labels = [
            name
            for name, cell in zip(headings, row, strict=True)
            if name in _LABEL_HEADINGS and parse_number(cell) is None
        ]
        if named := [name for name in _ELEMENT_HEADINGS if name in headings] + labels:
            spans = {name: slice(index, index + 1) for index, name in enumerate(headings)}
            return Columns(headings.index(named[0]), (x, y, z), len(headings), spans)
    further = len(row) > 4 and any(parse_number(cell) is not None for cell in row[4:])
    if not x + 2 == y + 1 == z or (x > 1 and further and parse_number(row[1]) is not None):
        raise line.error(
            "cannot match these headings to the columns; give each column one word, and call "
            "four of them element, x, y and z"
        )
    return None


def _from_properties(declared: str, line: Line) -> Columns:
    parts = declared.lower().split(":")
    spans, width = {}, 0
    for index in range(0, len(parts), 3):
        count = parse_integer(parts[index + 2]) if index + 2 < len(parts) else None
        if count is None or count < 1 or (parts[index] in ("pos", "positions") and count != 3):
            raise line.error("Properties must be like species:S:1:pos:R:3")
        spans[parts[index]] = slice(width, width + count)
        width += count
    starts = {name: span.start for name, span in spans.items()}
    species = next((starts[k] for k in ("species", "z", "numbers", "element") if k in starts), None)
    x = starts.get("pos", starts.get("positions"))
    if species is None or x is None:
        raise line.error("Properties must name the columns 'species' (or 'Z') and 'pos'")
    return Columns(species, (x, x + 1, x + 2), width, spans)
