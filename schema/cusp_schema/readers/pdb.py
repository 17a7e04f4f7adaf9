"""Protein Data Bank files: fixed columns, one frame for each model."""

import re
from collections.abc import Iterator

from cusp_schema.molecule import MAX_ATOMS
from cusp_schema.readers import state, unused
from cusp_schema.readers.comment import apply_remark, bears_on_state
from cusp_schema.readers.frame import Frame, Line, Point, quote
from cusp_schema.readers.tokens import (
    add_atom,
    parse_element,
    parse_number,
    require_element,
    require_number,
)

_ATOM = re.compile(r"\s*(ATOM|HETATM)\s*[\d*]")
_MAX_REMARKS = 5
# AutoDock's types, which stand where the element should.
_DOCKING_TYPES = {
    "A": "C",
    **{name: name[0] for name in ("HD", "HS", "NA", "NS", "OA", "OS", "SA")},
}
_COPIES = re.compile(r"(?:REMARK 350 +BIOMT1 +2|MTRIX1 +\d+)\b")
_ORGANIC = "HDCNOSP"
_POSITION = re.compile(r"\d(?:\.\d{3}[\s-]+\d{1,4}){2}\.\d{3}\b")
# Records, other than atoms, that may hold three numbers in a row.
_OTHER_RECORDS = ("REMARK", "SIGATM", "TITLE", "COMPND", "HEADER", "USER", "MODEL")


def recognises(lines: list[Line]) -> bool:
    return any(_ATOM.match(line.text) and len(line.text.split()) >= 6 for line in lines)


def parse(lines: list[Line]) -> Iterator[Frame]:
    atoms: list[Line] = []
    remarks: list[Line] = []
    notes: list[Line] = []
    title, crystal = "", False
    copies = next(filter(None, (_COPIES.match(line.text) for line in lines)), None)
    for line in [*lines, Line(len(lines) + 1, "END")]:
        record, *rest = line.text.split() or [""]
        if record in ("TITLE", "COMPND", "REMARK") and len(remarks) < _MAX_REMARKS:
            remarks += filter(bears_on_state, [Line(line.number, line.text[:200])])
        if record.startswith(("ATOM", "HETATM")):
            atoms.append(Line(line.number, line.text.lstrip()))
        elif record in ("TITLE", "COMPND") and not title:
            title = " ".join(rest)
        elif record == "CRYST1":
            # A cube of 1 Å is the format's way to say that there is no cell.
            crystal = any(parse_number(edge) not in (0, 1) for edge in rest[:3])
        elif record in ("MODEL", "ENDMDL", "END") and atoms:
            frame = _read_model(atoms)
            frame.title = title
            # Text above the first model is about all of them, until a later one has its own.
            notes, remarks = remarks or notes, []
            for note in notes:
                apply_remark(frame, note)
            if crystal:
                unused.cell(frame, "CRYST1")
            if copies:
                unused.change(frame, copies[0])
            yield frame
            atoms = []
        elif _POSITION.search(line.text) and record[:6] not in _OTHER_RECORDS:
            raise line.error("this looks like an atom but does not begin with ATOM or HETATM")


def _read_model(lines: list[Line]) -> Frame:
    if len(lines) > 4 * MAX_ATOMS:  # Alternate locations may yet bring a smaller number down.
        raise lines[0].error(f"the model has {len(lines):,} atoms; the limit is {MAX_ATOMS:,}")
    frame = Frame(lines[0].number, units="angstrom", often_bare=True)
    # By the standard, a one-letter element starts in column 14. Some programs ignore that.
    aligned = not any(re.fullmatch(r"[A-Z][\d' ]. |H[A-Z]\d ", line.text[12:16]) for line in lines)
    locations: dict[str, str] = {}
    charge = dropped = 0
    partial_charges: list[float] = []
    for line in lines:
        text = line.text
        if all(text[column : column + 1] in (".", ",") for column in (34, 42, 50)):
            if len(text) < 54:
                raise line.error("the z coordinate is cut short")
            if text[16] != " " and locations.setdefault(text[21:27], text[16]) != text[16]:
                dropped += 1
                continue
            x, y, z = (require_number(text[start : start + 8], line) for start in (30, 38, 46))
            # An element that has slipped to the left must not lose its first letter.
            slipped = re.fullmatch(r" [A-Za-z]{2}", text[74:77])
            position, tail = (x, y, z), text[75:] if slipped else text[76:]
            if not tail and re.search(r"\s[A-Za-z]{1,2}$", text[66:72]):
                tail = text[66:].strip()
            if re.fullmatch(r"[-+ ]\d\.\d{3}", text[70:76]):  # PDBQT
                partial_charges.append(float(text[70:76]))
                tail = _DOCKING_TYPES.get(tail.strip(), tail)
            elif pqr := re.fullmatch(r" +(-?\d\.\d{3,}) +\d\.\d{3,}( +[A-Za-z]+)?", text[54:]):
                partial_charges.append(float(pqr[1]))
            elif text[16] == " " and 0 < (parse_number(text[54:60]) or 0) < 1:
                frame.warn(
                    "Some atoms have an occupancy below 1; each is computed as a whole atom."
                )
        else:
            position, tail = _read_loose(line)
        match = re.fullmatch(r"\s*([A-Za-z]*)\s*(?:(\d?)([-+])|([-+]\d)|0)?\s*", tail)
        element = match[1] if match else ""
        add_atom(frame, element or _element_from_name(line, aligned), position, line)
        if match:
            charge += int(match[3] + (match[2] or "1") if match[3] else match[4] or 0)
        elif re.search(r"[-+]", tail):
            state.note_hint(frame, "charge", f"The file ends an atom with {quote(tail)}")
    state.note_charges(frame, "the partial charges", partial_charges)
    frame.charge = charge or None
    if dropped:
        frame.warnings.append(
            f"{dropped} atoms in alternate locations were left out; each residue's first was kept."
        )
    return frame


def _read_loose(line: Line) -> tuple[Point, str]:
    """Position and element of a record whose columns have moved."""
    numbers = re.findall(r"-?\d+\.\d+", line.text)
    last = line.text.split()[-1]
    if len(numbers) not in (3, 5) or not re.fullmatch(r"[A-Za-z]{1,2}(\d[-+])?", last):
        raise line.error(
            "the coordinates are not in columns 31 to 54. Restore the PDB columns, or end each "
            "atom's line with its element."
        )
    x, y, z = (require_number(number, line) for number in numbers[:3])
    return (x, y, z), last


def _element_from_name(line: Line, aligned: bool) -> str:
    """The element by the atom name's place: ' CA ' is an alpha carbon, and 'CA  ' calcium."""
    name, residue = line.text[12:16].upper(), line.text[17:20].strip().upper()
    letters = re.sub("[^A-Z]", "", name)
    if letters == residue and parse_element(letters):  # a single ion
        return require_element(letters, line)
    if name[0].isalpha():
        pair = parse_element(name[:2]) if name[1].isalpha() else None
        if pair is None or (name[0] == "H" and name[3] != " "):
            return require_element(name[0], line)
        if aligned or name[0] not in _ORGANIC or pair == "Cl":
            return pair
        raise line.error(
            f"the atom name {quote(name)} may mean {name[0]} or {pair}; put the element in "
            "columns 77 and 78"
        )
    if letters[:2] in ("CL", "BR") or (letters[:1] not in _ORGANIC and parse_element(letters[:2])):
        return require_element(letters[:2], line)
    return require_element(letters[:1], line)
