"""Atoms one by one, by Cartesian coordinates or as a Z-matrix, with variables for numbers."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from cusp_schema.fragments import Fragment, coupled_moments, spins
from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, Point, quote
from cusp_schema.readers.inputs.zmatrix import place
from cusp_schema.readers.tokens import RUN_TOGETHER, add_atom, parse_integer, parse_number

ASSIGNMENT = re.compile(r"(?<![^\s,;])([a-z]\w*)\s*=\s*([^\s;]+?),?(?![^\s;])", re.I)
DUMMY = re.compile(r"xx?(?:\d*|_\w+)", re.I)
STATE = re.compile(r"\s*([-+]?\d{1,3})(?:\.0*)?[\s,]+([-+]?\d{1,3})[\s,]*", re.A)
"""A charge and a multiplicity."""


def uncommented(lines: Iterable[Line], mark: str) -> list[Line]:
    """The lines up to the mark. One that is all comment goes, so that it is no blank line."""
    kept = (line for line in lines if not line.text.lstrip().startswith(mark))
    return [Line(line.number, line.text.partition(mark)[0].rstrip()) for line in kept]


def fields_of(line: Line) -> list[str]:
    """The words of a line, without what stands in parentheses."""
    text = re.sub(r"\([^()]*\)", "", line.text).replace("=", " ").replace(";", " ")
    text = RUN_TOGETHER.sub(r"\1 ", text)
    words = text.split()
    decimal_commas = len(words) > 1 and all(
        "," not in word or re.fullmatch(r"[-+]?\d+,\d+(?:[ed][-+]?\d+)?", word, re.I)
        for word in words
    )
    return words if decimal_commas else text.replace(",", " ").split()


def read_variables(lines: Iterable[Line]) -> dict[str, float]:
    """Names and first values. A scan's steps may follow a value, and are not used."""
    variables: dict[str, float] = {}
    for line in lines:
        for name, text in ASSIGNMENT.findall(line.text):
            value = parse_number(text)
            if value is not None and variables.setdefault(name.lower(), value) != value:
                raise line.error(f"the variable {quote(name)} has two values; keep one")
        fields = fields_of(line)
        if len(fields) >= 2 and (value := parse_number(fields[1])) is not None:
            variables.setdefault(fields[0].lower(), value)
    return variables


def finished(frames: list[Frame]) -> Iterator[Frame]:
    """Take out all but the last, to which a later step may still add a warning."""
    yield from frames[:-1]
    del frames[:-1]


def apply_fragment_spins(frame: Frame, fragments: Sequence[Fragment]) -> None:
    """Start from the fragments' spins, turned so as to give the frame's multiplicity."""
    if any(spins(fragments)) and frame.multiplicity != "auto":
        moments = coupled_moments(frame.protons, fragments, frame.multiplicity or 1)
        if moments is None:
            unused.broken_symmetry(frame, "multiplicity of each fragment")
        frame.magnetic_moments = moments
        frame.derived.add("magnetic_moments")


@dataclass
class Geometry:
    """Adds atoms to a frame, and remembers the dummy ones for the Z-matrix."""

    frame: Frame
    variables: dict[str, float] = field(default_factory=dict)
    to_radians: float = math.pi / 180
    first_bond: Point = (0, 0, 1)
    _points: list[Point] = field(default_factory=list)
    _labels: dict[str, int] = field(default_factory=dict)

    def add(self, label: str, element: str | None, fields: Sequence[str], line: Line) -> None:
        """`fields` are x, y, z, or pairs of an atom and a value. A dummy has no `element`."""
        if len(self._points) >= 2 * MAX_ATOMS:  # Dummy atoms do not count.
            raise line.error(f"the molecule has too many atoms; the limit is {MAX_ATOMS:,}")
        point = self._locate(fields, line)
        self._points.append(point)
        # A label that two atoms share refers to neither.
        self._labels[label.lower()] = 0 if label.lower() in self._labels else len(self._points)
        if element is not None:
            add_atom(self.frame, element, point, line)

    def add_connected(
        self, element: str | None, anchors: Sequence[str], values: Sequence[str], line: Line
    ) -> None:
        """A Z-matrix in columns, in which the first three atoms have zeros for what they lack."""
        pairs = list(zip(anchors, values, strict=False))[: len(self._points)]
        self.add("", element, [field for pair in pairs for field in pair], line)

    def _locate(self, fields: Sequence[str], line: Line) -> Point:
        points = self._points
        if len(fields) == 7 and fields[6] in ("1", "+1", "-1"):
            raise line.error("a second bond angle is not read; give a dihedral angle instead")
        if len(fields) == 7 and fields[6] == "0":
            fields = fields[:6]
        if len(fields) == 3:
            x, y, z = (self._value(field, line) for field in fields)
            return x, y, z
        if len(fields) != 2 * min(len(points), 3):
            raise line.error(
                f"expected x, y, z or, in a Z-matrix, {min(len(points), 3)} pairs of an atom and "
                f"a value; found {quote(line.text)}"
            )
        if not points:
            return 0.0, 0.0, 0.0
        anchors = [parse_integer(f) or self._labels.get(f.lower(), 0) for f in fields[::2]]
        if len(set(anchors)) < len(anchors) or not all(0 < n <= len(points) for n in anchors):
            raise line.error("a Z-matrix line must refer to different, earlier atoms")
        distance, *angles = (self._value(field, line) for field in fields[1::2])
        values = [distance, *(angle * self.to_radians for angle in angles)]
        return place([points[number - 1] for number in anchors], values, line, self.first_bond)

    def _value(self, field: str, line: Line) -> float:
        if (number := parse_number(field)) is not None:
            return number
        name = field.lstrip("+-").lower()
        if name not in self.variables:
            raise line.error(f"{quote(field)} is neither a number nor a variable that is defined")
        return -self.variables[name] if field.startswith("-") else self.variables[name]
