"""MOPAC input: keywords, two lines of title, and atoms with a flag after each coordinate."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, takewhile

from cusp_schema.readers import further_columns, state, unused
from cusp_schema.readers.frame import Frame, Line, periodic, quote
from cusp_schema.readers.inputs.geometry import Geometry, fields_of, finished, read_variables
from cusp_schema.readers.tokens import parse_element, parse_integer, parse_number, require_number
from cusp_schema.readers.xyz_atoms import has_flags

_KEYWORD = re.compile(
    r"(?<!\S)(?:pm[3-7]\S*|am1|rm1|mndod?|mindo/?3|[01]scf|mozyme|precise|gnorm=\S+)(?!\S)", re.I
)
_ARCHIVE = "FINAL GEOMETRY OBTAINED"
_LABEL = re.compile(r"([a-z]{1,2})(\d+\.?\d*)?", re.I)
_UNUSED = {
    r"\b(?:eps|field)\s*[=(]\S*|\bqmmm\b": unused.surroundings,
    r"\bbiradical\b|\bopen\(\S*|\bexcited\b|\broot=\S*": unused.occupations,
    r"\bsetup\b|\badd-h\b|\bsite=|\bionize\b": unused.change,
    r"\bnoopt\S*|\bgeo_ref\b": unused.constraint,
}
# With the keyword SYMMETRY, function n sets an atom's value to offset + factor * another's. The
# first number says which value: 0 for the length, 1 for the angle, 2 for the dihedral.
_FUNCTIONS: dict[int, tuple[int, float, float]] = {
    **{n + 1: (n, 0, 1) for n in range(3)},
    **{4 + 2 * n + plus: (2, offset, 2 * plus - 1)
       for n, offset in enumerate((90, 120, 180, 240, 270)) for plus in (0, 1)},
    **{14: (2, 0, -1), 15: (0, 0, 0.5), 16: (1, 0, 0.5), 17: (1, 180, -1)},
}  # fmt: skip


@dataclass
class _Atom:
    line: Line
    element: str | None
    values: list[float]
    flags: list[str]
    anchors: list[str]
    """Empty if the values are x, y and z."""


def recognises(lines: list[Line]) -> bool:
    """Its keywords above two lines that are no atoms, or its flags below them."""
    if any(_ARCHIVE in line.text for line in lines[:200]):
        return True
    head = _content(lines[:200])[:12]
    rows = [fields_of(line) for line in head if _is_atom(line)]
    if head and _KEYWORD.search(head[0].text) and not any(map(_is_atom, head[1:3])):
        return bool(rows) or "geo_dat" in head[0].text.lower()
    # The first atoms of a Z-matrix may be cut short.
    full = [row for row in rows if len(row) >= 7]
    return bool(full) and len(rows) - len(full) <= 1 and has_flags(full)


def parse(lines: list[Line]) -> Iterator[Frame]:
    start = max((i + 1 for i, line in enumerate(lines) if _ARCHIVE in line.text), default=0)
    lines = _content(lines[start:])
    frames: list[Frame] = []
    index = 0
    while index < len(lines):
        first = lines[index]
        if frames and _is_atom(first):
            raise first.error("an atom after the blank line that ends the molecule; remove the gap")
        keywords, title, index = _header(lines, index)
        if elsewhere := re.search(r"(?i)\b(?:geo_dat|oldgeo)\b", keywords):
            if not frames:
                raise unused.elsewhere(first, f"what {elsewhere[0]} refers to")
            unused.later_step(frames[-1], keywords)
            continue
        rows, index = _paragraph(lines, index)
        if not rows:
            if not frames:
                raise first.error("expected keywords, two lines of title, and then the atoms")
            unused.change(frames[-1], first.text)
            break
        frame = Frame(rows[0].number, title)
        _apply_keywords(frame, Line(first.number, keywords))
        in_gaussian_form = _is_gaussian(rows)
        below: list[Line] = []
        if re.search(r"(?i)\bsym(?:metry)?\b", keywords) or (
            in_gaussian_form and index < len(lines) and len(fields_of(lines[index])) == 2
        ):
            below, index = _paragraph(lines, index)
        (_read_gaussian_form if in_gaussian_form else _read_atoms)(frame, rows, below)
        frames.append(frame)
        yield from finished(frames)
    yield from frames


def _content(lines: list[Line]) -> list[Line]:
    """Without comments, blank lines at the top, and the spacing of a double-spaced copy."""
    lines = list(dropwhile(lambda line: line.blank, lines))
    if len(lines) > 6 and all(line.blank for line in lines[1::2]):
        lines = lines[::2]
    return [line for line in lines if not line.text.lstrip().startswith("*")]


def _begins_atoms(lines: list[Line], index: int) -> bool:
    """A Z-matrix may begin with a bare element, which only its second line tells from a title."""
    first, second, *_ = [*map(fields_of, lines[index : index + 2]), []]
    follows = len(second) > 1 and parse_number(second[1]) is not None
    refers = follows and (len(second) <= 3 or second[7:8] == ["1"])
    return _is_atom(lines[index]) or bool(len(first) == 1 and _LABEL.fullmatch(first[0]) and refers)


def _is_atom(line: Line) -> bool:
    label, *fields = fields_of(line) or [""]
    known = parse_element(label) or _LABEL.fullmatch(label)
    return bool(known) and len(fields) >= 3 and None not in map(parse_number, fields)


def _header(lines: list[Line], index: int) -> tuple[str, str, int]:
    """Keywords and title, and where the atoms begin. Lines that people leave out may lack."""
    keywords: list[str] = []
    titles, continued = 2, True
    while continued and index < len(lines) and not _begins_atoms(lines, index):
        words = lines[index].text.split()
        keywords, index = keywords + words, index + 1
        continued = bool({"+", "++", "&"} & set(words))
        titles -= "&" in words  # which takes the place of a title line
    title: list[Line] = []
    while len(title) < titles and index < len(lines) and not _begins_atoms(lines, index):
        title, index = [*title, lines[index]], index + 1
    while index < len(lines) and lines[index].blank:
        index += 1
    return " ".join(keywords), " ".join(line.text.strip() for line in title).strip(), index


def _paragraph(lines: list[Line], start: int) -> tuple[list[Line], int]:
    """The lines up to a blank one or the element 0, and where the next text begins."""
    end = start
    while end < len(lines) and lines[end].text.split()[:1] not in ([], ["0"]):
        end += 1
    following = end + 1
    while following < len(lines) and lines[following].blank:
        following += 1
    return lines[start:end], following


def _apply_keywords(frame: Frame, line: Line) -> None:
    text = re.sub(r'"[^"]*"', "", line.text).lower()
    words = re.sub(r"\s*=\s*", "=", text).split()
    frame.units = "bohr" if "a0" in words else "angstrom"
    pairs = [("multiplicity", word) for word in words if word in state.MULTIPLETS]
    for key, _, value in (word.partition("=") for word in words):
        if key == "charge":
            pairs.append((key, value))
        elif key == "ms":
            pairs.append(("unpaired", f"{2 * require_number(value, line, 'MS'):g}"))
    state.apply_pairs(frame, line, pairs)
    unused.report(frame, [Line(0, text)], _UNUSED)


def _is_gaussian(rows: list[Line]) -> bool:
    """A second line such as "H 1 0.96" has no flag where MOPAC's own form has one."""
    second = fields_of(rows[1]) if len(rows) > 1 else []
    return len(second) == 3 and second[1] == "1" and parse_integer(second[2]) is None


def _read_gaussian_form(frame: Frame, rows: list[Line], below: list[Line]) -> None:
    geometry = Geometry(frame, read_variables(below), first_bond=(1, 0, 0))
    for line in rows:
        label, *fields = fields_of(line) or [""]
        geometry.add(label, None if re.fullmatch(r"(?i)xx?\d*", label) else label, fields, line)


def _read_atoms(frame: Frame, rows: list[Line], symmetry: list[Line]) -> None:
    atoms = [_atom(frame, line, index) for index, line in enumerate(rows)]
    for line in symmetry:
        _apply_symmetry(atoms, line)
    geometry = Geometry(frame, first_bond=(1, 0, 0))
    for atom in atoms:
        values = list(map(repr, atom.values))
        if atom.anchors:
            geometry.add_connected(atom.element, atom.anchors, values, atom.line)
        else:
            geometry.add("", atom.element, values, atom.line)
    if not any(atom.anchors for atom in atoms):
        further_columns.apply_flags(frame, [a.flags for a in atoms if a.element], "flag 0")
    elif any("0" in atom.flags[:index] for index, atom in enumerate(atoms)):
        unused.constraint(frame, "flag 0")
    if symmetry or any("-1" in atom.flags for atom in atoms):
        unused.constraint(frame, "SYMMETRY" if symmetry else "flag -1")


def _atom(frame: Frame, line: Line, index: int) -> _Atom:
    label, *fields = fields_of(line) or [""]
    if label.lower() in ("tv", "107"):
        raise periodic(line, "a cell vector (Tv)")
    if re.fullmatch(r"(?i)[-+]{1,2}3?|cb|10[2-6]", label):
        raise unused.point_charge(line, label)
    if (parts := _LABEL.fullmatch(label)) and parts[2]:  # C13 is carbon-13.
        label = parts[1]
        unused.isotope(frame, parts[0])
    element = None if label.lower() in ("x", "xx", "99") else label
    if len(fields) == 3:
        return _Atom(line, element, [require_number(f, line) for f in fields], ["1"] * 3, [])
    values = [require_number(field, line) for field in fields[:6:2]]
    anchors = list(takewhile(parse_integer, fields[6:9]))
    flags = [field.lstrip("+") for field in fields[1:6:2]]
    if set(flags) - {"0", "1", "-1"} or (index > 1 and len(fields) < 6):
        raise line.error(
            "expected three coordinates, each with a flag of 1, 0 or -1, and in a Z-matrix the "
            f"atoms that they refer to; found {quote(line.text)}"
        )
    return _Atom(line, element, [*values, 0, 0, 0][:3], flags or ["1"], anchors if index else [])


def _apply_symmetry(atoms: list[_Atom], line: Line) -> None:
    numbers = [parse_integer(field) or 0 for field in fields_of(line)] + [0]
    source, function, targets = numbers[0], numbers[1 % len(numbers)], numbers[2:-1]
    if not targets or not all(0 < number <= len(atoms) for number in (source, *targets)):
        raise line.error("with SYMMETRY, expected an atom, a function and the atoms that follow it")
    for atom in (atoms[number - 1] for number in targets):
        if function not in _FUNCTIONS or not (atom.anchors or function <= 3):
            raise line.error(f"symmetry function {function} is not read; write the values out")
        which, offset, factor = _FUNCTIONS[function]
        atom.values[which] = offset + factor * atoms[source - 1].values[which]
