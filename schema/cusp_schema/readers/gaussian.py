"""Gaussian input: Cartesian coordinates, Z-matrices or a mix. The method named is not used."""

import math
import re
from collections.abc import Iterator
from itertools import groupby

from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers.frame import Frame, Line, Point, periodic, quote
from cusp_schema.readers.tokens import (
    RUN_TOGETHER,
    parse_element,
    parse_integer,
    parse_number,
    require_element,
)
from cusp_schema.readers.zmatrix import place

_STATE = re.compile(r"\s*([-+]?\d{1,3})[\s,]+(\d{1,3})(?:[\s,]+[-+]?\d+[\s,]+-?\d+)*[\s,]*", re.A)
_VARIABLES = re.compile(r"\s*(variables|constants)\s*:?$", re.I)
_ASSIGNMENT = re.compile(r"(?<![^\s,;])([a-z]\w*)\s*=\s*([^\s;]+?),?(?![^\s;])", re.I)
# With opt=modredundant, such lines name a bond, an angle or a dihedral, and not boron or deuterium.
_CONSTRAINT = re.compile(r"\s*[xbadl](?:[\s,]+(?:\d+|\*)){2}(?![\d.])", re.I)
_SURROUNDINGS = re.compile(r"(?<![\w=(,])(charge|field|scrf)\b")


def recognises(lines: list[Line]) -> bool:
    """A route with charge and multiplicity under it, or a bare Z-matrix."""
    content = [line for line in _uncommented(lines[:200]) if not line.blank]
    if content and content[0].text.lstrip().startswith(("%", "#")):
        counted = any(parse_integer(line.text) is not None for line in content[:3])
        has_state = any(_STATE.fullmatch(line.text) for line in content)
        return content[0].text.lstrip().startswith("%") or (has_state and not counted)
    rows = [_fields(line) for line in content[:3] if not _STATE.fullmatch(line.text)]
    return (
        [len(row) for row in rows[:2]] == [1, 3]
        and rows[1][1] in ("1", rows[0][0])
        and (rows[0][0][0].isalpha())
    )


def parse(lines: list[Line]) -> Iterator[Frame]:
    steps = groupby(_uncommented(lines), lambda line: line.text.strip().lower() == "--link1--")
    first = True
    for is_divider, group in steps:
        step = list(group)
        if is_divider or all(line.blank for line in step):
            continue
        route, body = _split_route(step)
        if re.search(r"geom\w*[\s=(]+[^\s]*(check|chk)", route):
            if first:
                raise step[0].error("the geometry is in a checkpoint file, not in this one")
            continue
        if "oniom" in route:
            raise step[0].error("ONIOM layers are not read; give one plain molecule")
        first = False
        yield _read_molecule(route, body or step[-1:])


def _uncommented(lines: list[Line]) -> list[Line]:
    kept = (line for line in lines if not line.text.lstrip().startswith("!"))
    return [Line(line.number, line.text.partition("!")[0].rstrip()) for line in kept]


def _fields(line: Line) -> list[str]:
    # Parameters such as C(Fragment=1, Iso=13) do not change the electronic problem.
    text = re.sub(r"\([^()]*\)", "", line.text).replace("=", " ").replace(";", " ")
    text = RUN_TOGETHER.sub(r"\1 ", text)
    words = text.split()
    decimal_commas = len(words) > 1 and all(
        "," not in word or re.fullmatch(r"[-+]?\d+,\d+", word) for word in words
    )
    return words if decimal_commas else text.replace(",", " ").split()


def _split_route(lines: list[Line]) -> tuple[str, list[Line]]:
    start = next((i for i, line in enumerate(lines) if line.text.lstrip().startswith("#")), None)
    if start is None:
        return "", [line for line in lines if not line.text.lstrip().startswith("%")]
    end = start
    while end < len(lines) and not lines[end].blank and not _STATE.fullmatch(lines[end].text):
        end += 1
    return " ".join(line.text for line in lines[start:end]).lower(), lines[end:]


def _read_molecule(route: str, lines: list[Line]) -> Frame:
    frame = Frame(lines[0].number)
    states = [index for index, line in enumerate(lines) if _STATE.fullmatch(line.text)]
    # A title may itself be two numbers; the real line has an atom directly under it.
    attached = [index for index in states if index + 1 < len(lines) and not lines[index + 1].blank]
    if states:
        index = (attached or states)[0]
        frame.line = lines[index].number
        frame.title = " ".join(line.text.strip() for line in lines[:index] if not line.blank)
        frame.charge, frame.multiplicity = map(int, re.findall(r"[-+]?\d+", lines[index].text)[:2])
        lines = lines[index + 1 :]
    elif route:
        raise lines[-1].error("no line gives the charge and multiplicity, such as '0 1'")
    units = re.search(r"\bunits?\s*[=(\s]\s*(\([^)]*|\S+)", route)
    options = re.findall(r"[a-z]+", units[1]) if units else []
    frame.units = (
        "bohr" if {"au", "bohr", "bohrs"} & set(options) else "angstrom" if route else None
    )
    to_radians = 1.0 if any(word.startswith("rad") for word in options) else math.pi / 180
    runs = groupby(lines, lambda line: line.blank or bool(_VARIABLES.match(line.text)))
    atoms, *sections = [list(group) for is_gap, group in runs if not is_gap] or [[]]
    while atoms and _ASSIGNMENT.match(atoms[-1].text.lstrip()):
        sections.insert(0, [atoms.pop()])
    later = [line for section in sections for line in section]
    if re.search(r"qst[23]", route):
        frame.warnings.append("Only the first structure of this QST input was read.")
    else:
        _refuse_further_atoms(later)
    if keyword := _SURROUNDINGS.search(route):
        frame.warnings.append(
            f"The route's {keyword[1]!r} is not used: the molecule is computed alone, in vacuum."
        )
    _read_atoms(frame, atoms, _read_variables(later), to_radians)
    return frame


def _refuse_further_atoms(later: list[Line]) -> None:
    if later and _is_atom(later[0]) and not _CONSTRAINT.match(later[0].text):
        raise later[0].error("an atom after the blank line that ends the molecule; remove the gap")
    for index, line in enumerate(later):
        if line.text.lstrip().startswith("#") and any(
            _STATE.fullmatch(below.text) for below in later[index : index + 12]
        ):
            raise line.error("a second input begins here; put a line --Link1-- before it")


def _is_atom(line: Line) -> bool:
    label, *rest = _fields(line) or [""]
    if not label[:1].isalpha() or parse_element(label) is None or len(rest) < 2:
        return False
    cartesian = len(rest) >= 3 and all(parse_number(field) is not None for field in rest)
    return cartesian or (rest[0].isdigit() and rest[0] != "0" and rest[1].lower() not in ("s", "f"))


def _read_variables(lines: list[Line]) -> dict[str, float]:
    """Names and first values. A scan's steps may follow a value, and are not used."""
    variables: dict[str, float] = {}
    for line in lines:
        assignments = _ASSIGNMENT.findall(line.text)
        for name, text in assignments:
            value = parse_number(text)
            if value is not None and variables.setdefault(name.lower(), value) != value:
                raise line.error(f"the variable {quote(name)} has two values; keep one")
        fields = _fields(line)
        if len(fields) >= 2 and (value := parse_number(fields[1])) is not None:
            variables.setdefault(fields[0].lower(), value)
    return variables


def _read_atoms(
    frame: Frame, lines: list[Line], variables: dict[str, float], to_radians: float
) -> None:
    if len(lines) > 2 * MAX_ATOMS:  # Dummy atoms do not count.
        raise lines[0].error(f"the molecule has {len(lines):,} atoms; the limit is {MAX_ATOMS:,}")
    points: list[Point] = []
    labels: dict[str, int] = {}
    for line in lines:
        label, *fields = _fields(line) or [""]
        if label.lower() == "tv":
            raise periodic(line, "a cell vector (Tv)")
        if "znuc" in line.text.lower():
            raise line.error("a changed nuclear charge (Znuc) cannot be computed")
        if len(fields) in (4, 5) and fields[-1] in ("H", "M", "L") and "." in fields[-2]:
            fields = fields[:-1]  # a layer, which means nothing without ONIOM
        if len(fields) == 7 and fields[6] in ("1", "-1"):
            raise line.error("a second bond angle is not read; give a dihedral angle instead")
        if len(fields) == 4 and fields[0] in ("0", "-1"):  # the flag that freezes an atom
            fields = fields[1:]
        if len(fields) == 7 and fields[6] == "0":
            fields = fields[:6]
        if len(fields) == 3:
            x, y, z = (_value(field, variables, line) for field in fields)
            point = (x, y, z)
        elif len(fields) != 2 * min(len(points), 3):
            raise line.error(
                f"expected x, y, z or, in a Z-matrix, {min(len(points), 3)} pairs of an atom and "
                f"a value; found {quote(line.text)}"
            )
        elif not points:
            point = (0.0, 0.0, 0.0)
        else:
            anchors = [parse_integer(f) or labels.get(f.lower(), 0) for f in fields[::2]]
            if len(set(anchors)) < len(anchors) or not all(0 < n <= len(points) for n in anchors):
                raise line.error("a Z-matrix line must refer to different, earlier atoms")
            distance, *angles = (_value(field, variables, line) for field in fields[1::2])
            values = [distance, *(angle * to_radians for angle in angles)]
            point = place([points[number - 1] for number in anchors], values, line)
        points.append(point)
        # A label that two atoms share refers to neither.
        labels[label.lower()] = 0 if label.lower() in labels else len(points)
        if not re.fullmatch(r"xx?\d*|-1", label, re.I):
            # A force field's type and charge may follow the element, as in C-CT-0.03.
            ghost = "bq" in label.lower()
            frame.species.append(require_element(label if ghost else label.split("-")[0], line))
            frame.positions.append(point)


def _value(field: str, variables: dict[str, float], line: Line) -> float:
    if (number := parse_number(field)) is not None:
        return number
    name = field.lstrip("+-").lower()
    if name not in variables:
        raise line.error(f"{quote(field)} is neither a number nor a variable defined below")
    return -variables[name] if field.startswith("-") else variables[name]
