"""Turbomole's `coord`, also with the data groups that xtb adds."""

import re
from collections.abc import Iterator
from itertools import pairwise

from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers import state, unused
from cusp_schema.readers.frame import Frame, Line, periodic, quote
from cusp_schema.readers.inputs.geometry import fields_of, uncommented
from cusp_schema.readers.tokens import add_atom, require_number

MARK = r"\$coord\b"
_UNUSED = {
    r"^\$(?:cosmo|point_charges|electrostatic field|embed|gbsa|alpb)\b": unused.surroundings,
    r"^\$(?:lattice|cell)\b": unused.cell,
    r"^\$ecp\b": unused.core_potential,
    r"^\$(?:alpha|beta|open|closed) shells|^\$charge\b|^(?!\$).*\bcharge *=": unused.change,
    r"^\$(?:fix|constrain|scan)\b|^\d+ +f\b": unused.constraint,
    r"\bmass *= *[\d.]+|^\$isosub\b": unused.isotope,
}


def parse(lines: list[Line]) -> Iterator[Frame]:
    groups: list[list[Line]] = []
    coord: list[Line] = []
    for line in uncommented(lines, "#"):
        text = line.text.strip()
        begins = re.match(MARK, text, re.I)
        if coord and (begins or text.lower() == "$end"):
            yield _read_groups(coord, groups)
            groups, coord = [], []
        if text.startswith("$"):
            groups.append([])
            coord = groups[-1] if begins else coord
        if groups and text:
            groups[-1].append(Line(line.number, text))
    if coord:
        frame = _read_groups(coord, groups)
        if coord is groups[-1]:
            frame.warn("No $end closes the coordinates; atoms are lost if the file is cut short.")
        yield frame


def _read_groups(coord: list[Line], groups: list[list[Line]]) -> Frame:
    head, *atoms = coord
    frame = Frame(head.number, units="bohr")
    for option in head.text.lower().split()[1:]:
        if option.startswith("file"):
            raise unused.elsewhere(head, "the file that this line names")
        if option.startswith("frac"):
            raise periodic(head, "'frac'")
        if option.startswith("ang"):
            frame.units = "angstrom"
        elif not option.startswith(("bohr", "natoms")) and not option.isdigit():
            raise head.error(f"{quote(option)} is no unit; use angs or bohr")
    if len(atoms) > MAX_ATOMS:
        raise head.error(f"the molecule has {len(atoms):,} atoms; the limit is {MAX_ATOMS:,}")
    for line in atoms:
        _add_atom(frame, line)
    for group in groups:
        name, *values = " ".join(line.text for line in group).lower().replace("=", " ").split()
        if name == "$periodic" and values[:1] != ["0"]:
            raise periodic(group[0], "$periodic")
        if name == "$eht":
            state.apply_pairs(frame, group[0], list(pairwise(values)))
        elif name in ("$chrg", "$spin"):
            key = "charge" if name == "$chrg" else "unpaired"
            state.apply_pairs(frame, group[0], [(key, "".join(values))])
    unused.report(frame, (line for group in groups for line in group), _UNUSED)
    return frame


def _add_atom(frame: Frame, line: Line) -> None:
    fields = fields_of(line)
    if len(fields) < 4 or (len(fields) > 4 and not re.fullmatch(r"f|[xyz]{1,3}", fields[4], re.I)):
        raise line.error(f"expected x, y, z, an element and perhaps f, found {quote(line.text)}")
    if fields[3].lower() == "q":
        raise unused.point_charge(line, fields[3])
    if fields[4:] and fields[4].lower() in ("f", "xyz"):
        frame.frozen.append(len(frame.species))
    elif fields[4:]:
        unused.constraint(frame, fields[4])
    x, y, z = (require_number(field, line) for field in fields[:3])
    add_atom(frame, fields[3], (x, y, z), line)
