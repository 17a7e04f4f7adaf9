"""MDL molfiles, V2000 and V3000, and SD files of several."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from cusp_schema.readers import unused
from cusp_schema.readers.comment import apply_remark
from cusp_schema.readers.frame import Frame, Line, Point, quote
from cusp_schema.readers.state import names_state
from cusp_schema.readers.tokens import (
    parse_integer,
    parse_number,
    require_element,
    require_integer,
    require_number,
)

_VERSION = re.compile(r"\d\s*V[23]000$", re.I)
_COUNTS = re.compile(r"\s*\d[\d\s]*V[23]000$", re.I)
_DATA_NAME = re.compile(r"\s*>[^<]*<([^>]+)>")
_ATOM = re.compile(r"(?:\s*-?\d+\.\d{4}){3} +[A-Za-z]{1,2}(?: +-?\d+)+$")
_UNUSED = {
    r"^M +ISO\b|\bMASS=\d+|(?<=\d )[DT](?= +\d)": unused.isotope,
    r"(?<=\.\d{4} )[A-Z][a-z ] +-?[1-9](?= +\d)": unused.isotope,  # the mass difference
    # An alias stands for a whole group, and a polymer's brackets for many units.
    r"^[AG] +\d+.*\n.+": unused.change,
    r"^M +STY.*\b(?:SRU|MON|COP)\b|(?<=\d )(?:SRU|MON|COP)(?= \d)": unused.change,
    r"^M +(?:ZCH|HYD|LIN)\b|\bLINKNODE\b": unused.change,
}
_CHARGE_CODES = {1: 3, 2: 2, 3: 1, 5: -1, 6: -2, 7: -3}
_DOUBLET_CODE = 4
_SINGLET, _DOUBLET, _TRIPLET = 1, 2, 3
_AROMATIC = 4
_NO_VALENCE = (15, -1)  # in V2000 and V3000
_VALENCE_ELECTRONS = {
    **{"B": 3, "C": 4, "Si": 4, "N": 5, "P": 5, "O": 6, "S": 6, "Se": 6},
    **dict.fromkeys(("F", "Cl", "Br", "I"), 7),
}


@dataclass
class _Atom:
    symbol: str
    position: Point
    charge: int = 0
    radical: int = 0
    valence: int = 0
    """If stated: the bonds to implicit hydrogens included."""
    bond_orders: float = 0

    @property
    def implicit_hydrogens(self) -> int:
        if self.valence:
            return (
                0 if self.valence in _NO_VALENCE else max(0, int(self.valence - self.bond_orders))
            )
        if self.symbol not in _VALENCE_ELECTRONS:
            return 0
        electrons = _VALENCE_ELECTRONS[self.symbol] - self.charge
        withheld = {_SINGLET: 2, _DOUBLET: 1, _TRIPLET: 2}.get(self.radical, 0)
        return max(0, int(min(electrons, 8 - electrons) - withheld - self.bond_orders))


def recognises(lines: list[Line]) -> bool:
    counted = len(lines) > 4 and re.fullmatch(r"(?: +\d+){2,}", " " + lines[3].text)
    return (
        any(_VERSION.search(line.text) for line in lines[:10])
        or bool(counted and _ATOM.match(lines[4].text))
        or any("END" in line.text and line.text.split() == ["M", "END"] for line in lines)
    )


def parse(lines: list[Line]) -> Iterator[Frame]:
    record: list[Line] = []
    for line in [*lines, Line(len(lines) + 1, "$$$$")]:
        if line.text.strip() != "$$$$":
            record.append(line)
            continue
        # Molfiles joined without "$$$$" show themselves by their counts lines.
        counts = [index for index, entry in enumerate(record) if _COUNTS.match(entry.text)]
        if any(not entry.blank for entry in record):
            for index, following in pairwise([*(counts or [3]), len(record) + 3]):
                start = max(index - 3, 0)
                yield _read_record(record[start : max(following - 3, index + 1)], index - start)
        record = []


def _read_record(record: list[Line], counts: int) -> Frame:
    if counts >= len(record):
        raise record[-1].error("the molfile ends before its counts line")
    body = [line for line in record[counts + 1 :] if not line.blank]
    end = next((i for i, line in enumerate(body) if line.text.split() == ["M", "END"]), None)
    frame = Frame(record[counts].number, units="angstrom")
    extended = record[counts].text.upper().endswith("V3000")
    if end is None:
        # Only bonds, or the end of the table, show that the last atom's line is whole.
        if not any(re.search(r"END CTAB|^[\d\s]+$", line.text) for line in body):
            raise record[-1].error("the molfile has no 'M  END'; it seems cut short")
        end = next((i for i, line in enumerate(body) if _DATA_NAME.match(line.text)), len(body))
        frame.warn(
            "The molfile has no end line, so charges may be lost: they stand just before 'M  END'."
        )
    atoms = (_read_v3000 if extended else _read_v2000)(record[counts], body[:end])
    unused.report(frame, body[:end], _UNUSED)
    frame.title = record[counts - 3].text.strip() if counts >= 3 else ""
    frame.species = [atom.symbol for atom in atoms]
    frame.positions = [atom.position for atom in atoms]
    frame.charge = sum(atom.charge for atom in atoms) or None
    unpaired = [atom.radical - 1 for atom in atoms if atom.radical in (_DOUBLET, _TRIPLET)]
    if any(atom.radical for atom in atoms):
        frame.multiplicity = sum(unpaired) + 1
    if len(unpaired) > 1:
        frame.warnings.append(
            f"The spins of {len(unpaired)} radical centres were taken as parallel "
            f"(multiplicity {frame.multiplicity})."
        )
    for line in record[max(counts - 3, 0) : counts][::-2]:  # the comment and the title
        apply_remark(frame, line)
    for heading, line in pairwise(body[end:]):
        if (name := _DATA_NAME.match(heading.text)) and names_state(name[1].lower()):
            apply_remark(frame, Line(line.number, f"{name[1].replace(' ', '_')}={line.text}"))
    program_line = record[counts - 2].text if counts >= 2 else ""
    _check_complete(frame, atoms, program_line, record[counts])
    return frame


def _check_complete(frame: Frame, atoms: list[_Atom], program_line: str, counts: Line) -> None:
    # Some converters write the hydrogens, but no bonds.
    unbonded = not any(a.bond_orders for a in atoms) and any(a.symbol == "H" for a in atoms)
    missing = 0 if unbonded else sum(atom.implicit_hydrogens for atom in atoms)
    flat = len(atoms) > 1 and all(atom.position[2] == 0 for atom in atoms)
    cure = (
        "Add the hydrogens and make 3D coordinates, for example with: obabel IN -O OUT -h --gen3d"
    )
    if flat and missing and not re.search(r"(?<![A-Za-z])3D", program_line):
        raise counts.error(f"this is a 2D drawing, hydrogens missing ({missing}). {cure}")
    if missing:
        frame.warnings.append(
            f"The bonds imply {missing} missing hydrogen{'s' * (missing > 1)}. Only the atoms "
            "listed are computed; add the hydrogens first."
        )
    elif flat and re.search(r"(?<![A-Za-z])2D", program_line):
        frame.warnings.append(
            "The file is marked as a 2D drawing, so its lengths and angles may not be real."
        )


def _integers(line: Line, count: int, what: str) -> list[int]:
    """The first fields of three columns each or, if the spacing was lost, the first words."""
    fields = [line.text[3 * index : 3 * index + 3] for index in range(count)]
    if not all(len(field) == 3 and re.fullmatch(r" *\d+", field) for field in fields):
        fields = (line.text.split() + [""] * count)[:count]
    return [require_integer(field, line, what) for field in fields]


def _read_v2000(counts: Line, body: list[Line]) -> list[_Atom]:
    atom_count, bond_count = _integers(counts, 2, "count of atoms or bonds")
    found = next(
        (i for i, line in enumerate(body) if not re.match(r"[-+\d\s]*[.,]", line.text)), len(body)
    )
    if found != atom_count:
        raise counts.error(f"{atom_count} atoms announced, {found} found")
    atoms = [_v2000_atom(line) for line in body[:atom_count]]
    numbered = dict(enumerate(atoms, 1))
    if len(body) < atom_count + bond_count:
        raise counts.error(f"{bond_count} bonds announced, fewer found; the file seems cut short")
    for line in body[atom_count : atom_count + max(bond_count, 0)]:
        _add_bond(numbered, *_integers(line, 3, "bond's atom or order"), line=line)
    properties = [line for line in body if line.text.split()[:2] in (["M", "CHG"], ["M", "RAD"])]
    if properties:  # The format says that these supersede the whole atom block's values.
        for atom in atoms:
            atom.charge = atom.radical = 0
    for line in properties:
        _, kind, *fields = line.text.split()
        values = [require_integer(field, line, f"{kind} entry") for field in fields]
        if not values or len(values) != 1 + 2 * values[0]:
            raise line.error(f"M  {kind} needs a count and as many pairs of atom and value")
        for number, value in zip(values[1::2], values[2::2], strict=True):
            setattr(_atom(numbered, number, line), "charge" if kind == "CHG" else "radical", value)
    return atoms


def _v2000_atom(line: Line) -> _Atom:
    fields = [line.text[start : start + 10] for start in (0, 10, 20)]
    if all(parse_number(field) is not None for field in fields) and line.text[30:31] == " ":
        fields += line.text[30:].split()
    else:
        fields = line.text.split()
    if len(fields) < 4:
        raise line.error(f"expected three coordinates and an element, found {quote(line.text)}")
    x, y, z = (require_number(field, line) for field in fields[:3])
    flags = [parse_integer(field) or 0 for field in fields[4:]] + [0] * 6
    return _Atom(
        require_element(fields[3], line),
        (x, y, z),
        charge=_CHARGE_CODES.get(flags[1], 0),
        radical=_DOUBLET if flags[1] == _DOUBLET_CODE else 0,
        valence=flags[5],
    )


def _read_v3000(counts: Line, body: list[Line]) -> list[_Atom]:
    atoms: dict[int, _Atom] = {}
    announced, block, pending = None, "", ""
    for line in body:
        pending += re.sub(r"^\s*M\s+V30\s?", "", line.text)
        if pending.endswith("-"):
            pending = pending[:-1]
            continue
        fields, pending = pending.split() + [""] * 5, ""
        if fields[0] == "COUNTS":
            announced = require_integer(fields[1], line, "count of atoms")
        elif fields[0] in ("BEGIN", "END"):
            block = fields[1] if fields[0] == "BEGIN" else ""
        elif block == "ATOM":
            x, y, z = (require_number(field, line) for field in fields[2:5])
            keys = dict(field.upper().split("=", 1) for field in fields[5:] if "=" in field)
            atoms[require_integer(fields[0], line, "atom's index")] = _Atom(
                require_element(fields[1], line),
                (x, y, z),
                charge=require_integer(keys.get("CHG", "0"), line, "charge"),
                radical=require_integer(keys.get("RAD", "0"), line, "radical"),
                valence=require_integer(keys.get("VAL", "0"), line, "valence"),
            )
        elif block == "BOND":
            order, first, second = (require_integer(f, line, "bond entry") for f in fields[1:4])
            _add_bond(atoms, first, second, order, line=line)
    if announced != len(atoms):
        raise counts.error(f"{announced or 0} atoms announced, {len(atoms)} found")
    return list(atoms.values())


def _atom(atoms: dict[int, _Atom], number: int, line: Line) -> _Atom:
    if number not in atoms:
        raise line.error(f"there is no atom {number}")
    return atoms[number]


def _add_bond(atoms: dict[int, _Atom], *entry: int, line: Line) -> None:
    *ends, order = entry
    for number in ends:
        weight = 1.5 if order == _AROMATIC else order if order in (1, 2, 3) else 1
        _atom(atoms, number, line).bond_orders += weight
