"""NWChem input: a frame for each geometry, charge and multiplicity that a task is run on."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from cusp_schema.molecule import Multiplicity
from cusp_schema.readers import state, unused
from cusp_schema.readers.frame import Frame, Line, quote
from cusp_schema.readers.inputs import nwchem_geometry
from cusp_schema.readers.tokens import require_integer, require_number

# Not Molpro's "geometry={".
MARK = r"(?:[^\n#;]{0,200};[ \t]*){0,9}geometry\b(?![^\n]*[={])"
_OWN = re.compile(r"(?:^|;)\s*(?:end\s*(?:$|[;#])|start\b|geometry.*\bunits\s)", re.I)
_UNUSED = {
    r"^(?:cosmo|bq)\b|^task\s+qmmm|^efield\b": unused.surroundings,
    r"^(?:ecp|so)\b": unused.core_potential,
    r"\bswap\b|^(?:occup|cdft)\b": unused.occupations,
    r"\binput\s+fragment\b": unused.broken_symmetry,
    r"^(?:constraints|fix\s+atom)\b|\bgeometry:actlist\b": unused.constraint,
    r"^mass\b": unused.isotope,
    r"^python\b": unused.change,
}
_THEORIES = {"dft": "dft", "sodft": "dft", "tddft": "dft", "pspw": "nwpw", "mcscf": "mcscf"}
_MAX_STEPS = 1000  # geometries and tasks; a point group makes many atoms of one line


def recognises(lines: list[Line]) -> bool:
    """Beside MARK, which may be a title, an "end" or a directive that only NWChem has."""
    return any(_OWN.search(line.text) for line in lines)


@dataclass
class _Database:
    """What the directives so far have left for the next task."""

    geometries: dict[str, Frame] = field(default_factory=dict)
    active: str = "geometry"
    charge: tuple[float, Line] | None = None
    multiplicities: dict[str, int] = field(default_factory=dict)
    """By the block that gave it."""

    def frame(self, name: str, theory: str | None) -> Frame:
        atoms = self.geometries[name]
        frame = Frame(atoms.line, atoms.title, atoms.species, atoms.positions, atoms.units)
        frame.adopt(atoms)
        if self.charge:
            state.set_whole(frame, "charge", *self.charge, self.charge[1].text)
        block = _THEORIES.get(theory, "scf") if theory else next(iter(self.multiplicities), "")
        frame.multiplicity = self.multiplicities.get(block)
        if others := [other for other, value in self.multiplicities.items() if value > 1]:
            frame.hints["multiplicity"] = (
                f"The multiplicity in the {others[0]} block is not that of 'task {theory}', so the "
                "default is used. Give it as an option if it is meant."
            )
        return frame


def parse(lines: list[Line]) -> Iterator[Frame]:
    statements = _statements(lines)
    database, block, steps = _Database(), "", 0
    frames: dict[tuple[int, int | None, Multiplicity], Frame] = {}
    remaining = iter(statements)
    for line in remaining:
        word, *rest = line.text.lower().split()
        steps += word in ("geometry", "task")
        if steps > _MAX_STEPS:
            raise line.error(f"more than {_MAX_STEPS:,} geometries and tasks; split the file")
        if word == "geometry":
            name, frame = nwchem_geometry.read(line, remaining)
            if frame.species:
                database.geometries[name] = frame
            elif name in database.geometries:
                unused.change(database.geometries[name], line.text)
        elif word == "task" and database.active in database.geometries:
            if rest[:1] != ["shell"]:
                frame = database.frame(database.active, "".join(rest[:1]))
                lowest = 1 + (sum(frame.protons) - (frame.charge or 0)) % 2
                frames.setdefault((frame.line, frame.charge, frame.multiplicity or lowest), frame)
        elif word in ("dft", "scf", "nwpw", "mcscf", "end"):
            block = word
        else:
            _apply(database, block, word, rest, line)
    settings = Frame(0)
    unused.report(settings, statements, _UNUSED)
    used = {frame.line for frame in frames.values()}
    unasked = [name for name, frame in database.geometries.items() if frame.line not in used]
    for frame in [*frames.values()] or (database.frame(name, None) for name in unasked):
        if frames and unasked:
            frame.warn(f"No task uses the geometry {quote(unasked[0])}, which was left out.")
        frame.adopt(settings)
        yield frame


def _apply(database: _Database, block: str, word: str, rest: list[str], line: Line) -> None:
    if word == "set" and len(rest) >= 2:
        if rest[0] == "geometry":
            database.active = rest[1]
        elif rest[0] in ("dft:mult", "scf:nopen"):
            block, word = rest[0].split(":")
            rest = rest[-1:]
    value = "".join(rest[:1])
    if word == "charge":
        database.charge = require_number(value, line, "charge"), line
    elif word in ("mult", "multiplicity"):  # A negative one has more electrons of spin down.
        database.multiplicities[block] = abs(require_integer(value, line, "multiplicity"))
    elif word == "nopen":
        database.multiplicities[block] = require_integer(value, line, "nopen") + 1
    elif block == "scf":
        for multiplet in state.MULTIPLETS.keys() & {word, *rest}:
            database.multiplicities[block] = state.MULTIPLETS[multiplet]


def _statements(lines: list[Line]) -> list[Line]:
    """A semicolon ends a statement, and a backslash continues it."""
    statements: list[Line] = []
    pending: list[str] = []
    for line in lines:
        text = re.sub(r'"[^"]*"', lambda quoted: re.sub(r"[\s;#]", "_", quoted[0][1:-1]), line.text)
        text = text.partition("#")[0].strip()
        pending.append(text.removesuffix("\\"))
        if not text.endswith("\\"):
            parts = " ".join(pending).split(";")
            statements += [Line(line.number, part.strip()) for part in parts if part.strip()]
            pending = []
    return statements
