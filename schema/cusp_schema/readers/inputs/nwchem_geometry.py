"""One `geometry ... end` directive of NWChem."""

import re
from collections.abc import Iterator
from dataclasses import replace

from cusp_schema.elements import SYMBOLS, atomic_number
from cusp_schema.periodic_table import NAMES
from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, Units, periodic, quote
from cusp_schema.readers.inputs import point_groups
from cusp_schema.readers.inputs.geometry import Geometry, fields_of, read_variables
from cusp_schema.readers.tokens import parse_number, require_real

_UNITS: dict[str, tuple[Units, float]] = {
    r"an|ang|angstroms?": ("angstrom", 1),
    r"au|a\.u\.?|atomic|bohrs?": ("bohr", 1),
    r"nm|nanomet\w+": ("angstrom", 10),
    r"pm|picomet\w+": ("angstrom", 0.01),
}
_OPTIONS = re.compile(
    r"units?|bqbq|(?:no)?(?:print|center|autosym|autoz)|xyz|adjust|nuc\w*|ang2au|angstrom_to_au"
)
_ATOM_OPTION = re.compile(r"\s(charge|mass|nuc|nucl|nucleus)\s+(\S+)", re.I)


def read(head: Line, remaining: Iterator[Line]) -> tuple[str, Frame]:
    """The geometry's name and its atoms, of which an adjustment has none."""
    words = head.text.lower().split()[1:]
    frame, scale = Frame(head.number, units="angstrom"), 1.0
    name = "geometry"
    for before, word in zip(["", *words], words, strict=False):
        if unit := next((u for form, u in _UNITS.items() if re.fullmatch(form, word)), None):
            frame.units, scale = unit
            if before not in ("unit", "units") and unit != ("angstrom", 1):
                frame.warn(
                    f"{quote(word)} was read as the unit, although without 'units' before it "
                    "NWChem takes it for the geometry's name."
                )
        elif before in ("unit", "units"):
            raise head.error(f"{quote(word)} is no unit; use angstrom, au, nm or pm")
        elif not before and not _OPTIONS.fullmatch(word):
            name = frame.title = word
    atoms: list[Line] = []
    internal: list[Line] = []
    definitions: list[Line] = []
    symmetry = None
    for line in _until_end(remaining, head):
        word = line.text.split()[0].lower()
        if word in ("zmatrix", "zmat", "zmt"):
            target = internal
            for entry in _until_end(remaining, line):
                if entry.text.lower() in ("variables", "constants"):
                    target = definitions
                    unused.report(frame, [entry], {"constants": unused.constraint})
                else:
                    target.append(entry)
        elif word == "zcoord":
            _note_forced(frame, list(_until_end(remaining, line)))
        elif word == "symmetry":
            symmetry = line
        elif word == "system":
            raise periodic(line, quote(line.text))
        elif word == "load":
            raise unused.elsewhere(line, quote(line.text.split()[-1]))
        else:
            atoms.append(line)
    geometry = Geometry(frame, read_variables(definitions))
    for line in sorted(atoms + internal, key=lambda line: line.number):
        _add_atom(geometry, line, in_zmatrix=bool(internal) and line.number >= internal[0].number)
    if scale != 1:
        frame.positions = [(x * scale, y * scale, z * scale) for x, y, z in frame.positions]
    if symmetry:
        group = [word for word in symmetry.text.split()[1:] if word.lower() != "group"]
        # A Z-matrix seldom lies along the group's axes, so its images are hardly meant.
        whole = replace(frame) if internal else frame
        point_groups.complete(whole, "".join(group[:1]), symmetry)
        if len(whole.species) > len(frame.species):
            unused.change(frame, symmetry.text)
    return name, frame


def _until_end(remaining: Iterator[Line], head: Line) -> Iterator[Line]:
    for line in remaining:
        if line.text.lower() in ("end", "zend"):
            return
        yield line
    raise head.error(f"no 'end' closes {quote(head.text)}; the file seems cut short")


def _note_forced(frame: Frame, lines: list[Line]) -> None:
    """An internal coordinate with a value moves the atoms, and a constant one holds them."""
    unused.report(frame, lines, {r"^.*?\d\.\d*": unused.change, r"\bconstant\b": unused.constraint})


def _add_atom(geometry: Geometry, line: Line, *, in_zmatrix: bool) -> None:
    options = {key.lower(): value for key, value in _ATOM_OPTION.findall(line.text)}
    tag, *fields = fields_of(Line(line.number, _ATOM_OPTION.sub("", line.text))) or [""]
    dummy = re.match(r"(?i)x(?!e)", tag) or (in_zmatrix and re.fullmatch(r"(?i)bq\d*", tag))
    element = None if dummy else _element(tag)
    protons = atomic_number(element) if element in SYMBOLS else 0
    if "charge" in options and parse_number(options["charge"]) != protons:
        raise unused.point_charge(line, f"charge {options['charge']}")
    if not dummy:
        require_real(tag, line)
    if "mass" in options:
        unused.isotope(geometry.frame, f"mass {options['mass']}")
    if not in_zmatrix and len(fields) not in (3, 6):
        raise line.error(f"expected a tag and three coordinates, found {quote(line.text)}")
    geometry.add(tag, element, fields if in_zmatrix else fields[:3], line)  # Velocities may follow.


def _element(tag: str) -> str:
    """A tag begins with an element's name or symbol, and may go on in any way."""
    named = next((symbol for name, symbol in NAMES.items() if tag.lower().startswith(name)), None)
    symbols = (start for start in (tag[:2].capitalize(), tag[:1].upper()) if start in SYMBOLS)
    return named or next(symbols, tag)
