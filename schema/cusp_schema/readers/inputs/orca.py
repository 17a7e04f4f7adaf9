"""ORCA input: `* xyz`, `* int` and `* gzmt` between stars, or a `%coords` block."""

import re
from collections.abc import Iterator

from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, Units, quote
from cusp_schema.readers.inputs.geometry import DUMMY, Geometry, fields_of, finished
from cusp_schema.readers.tokens import parse_number, require_integer

_KINDS = r"xyzfile|gzmtfile|pdbfile|xyz|internal|int|gzmt"
MARK = rf"\*[ \t]*(?:{_KINDS})\b|%[ \t]*coords\b"
_STAR = re.compile(rf"\*\s*({_KINDS})\b(.*)", re.I)
_OWN_BASIS = re.compile(r"\b(?:new|add)\w*(?:gto|ecp)\b", re.I)
_PARAMETER = re.compile(
    r"\b([a-z]\w*)\s*[=\[\s]\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(\s*,|\s+[-\d])?", re.I
)
_UNUSED = {
    r"\b(?:cpcmc?|smd|cosmo\w*|ddcosmo|alpb|efield|pointcharges|qmmm)\b": unused.surroundings,
    r"\bguessmix\b": unused.mixed_guess,
    # With these, the multiplicity in the file is that of the high-spin start.
    r"\b(?:brokensym|flipspin|finalms)\b": unused.broken_symmetry,
    r"\b(?:rotate|deltascf)\b": unused.occupations,
    r"\b(?:newecp|ecp)\b": unused.core_potential,
    r"\b(?:constraints|optimizehydrogens|connectfragments)\b": unused.constraint,
    r"^(?:%geom\s+)?scan\b": unused.constraint,
    r"\bm\s*=\s*[\d.]+": unused.isotope,
}


def parse(lines: list[Line]) -> Iterator[Frame]:
    jobs: list[list[Line]] = [[]]
    for line in lines:
        # A second # ends a comment.
        text = re.sub(r"#[^#]*#?", " ", line.text).strip()
        if line.text.lstrip().startswith("#") or not text:
            continue
        if text.lower() == "$new_job":
            jobs.append([])
        else:
            jobs[-1].append(Line(line.number, text))
    frames: list[Frame] = []
    units: Units = "angstrom"
    for job in jobs:
        for line in job:
            if line.text.startswith("!") and (
                said := re.search(r"(?i)\b(bohrs|angs)\b", line.text)
            ):
                units = _units(said[1])
        yield from _read_job(job, units, frames)
    yield from frames


def _units(word: str) -> Units:
    return "bohr" if word.lower().startswith("bohr") else "angstrom"


def _read_job(job: list[Line], units: Units, frames: list[Frame]) -> Iterator[Frame]:
    settings = Frame(0)
    words = [Line(0, re.sub(r'"[^"]*"', "", line.text)) for line in job if line.text[0] != "*"]
    unused.report(settings, words, _UNUSED)
    variables = _parameters(job, settings)
    remaining = iter(job)
    for line in remaining:
        frame = Frame(line.number, units=units)
        frame.adopt(settings)
        if star := _STAR.match(line.text):
            kind, state = star[1].lower(), star[2].replace(",", " ").split()
            if len(state) < 2:
                raise line.error(f"expected the charge and the multiplicity, as in '* {kind} 0 1'")
            frame.charge = require_integer(state[0], line, "charge")
            frame.multiplicity = require_integer(state[1], line, "multiplicity")
            if kind.endswith("file"):
                _leave_out(frame, line, "".join(state[2:3]), frames)
                continue
            if state[2:]:
                raise line.error(f"{quote(state[2])} follows the multiplicity; begin a new line")
            atoms = _atoms(remaining, "*", line)
        elif re.match(r"%\s*coords\b", line.text, re.I):
            kind, atoms = _read_block(frame, line, remaining)
        else:
            continue
        geometry = Geometry(frame, variables, first_bond=(1, 0, 0))
        for atom in atoms:
            _add_atom(geometry, kind, atom)
        frames.append(frame)
        yield from finished(frames)


def _leave_out(frame: Frame, line: Line, name: str, earlier: list[Frame]) -> None:
    if not earlier:
        cure = f"give that one, with charge {frame.charge} and multiplicity {frame.multiplicity}"
        raise unused.elsewhere(line, quote(name) if name else "another file", cure)
    unused.later_step(earlier[-1], line.text)


def _read_block(frame: Frame, head: Line, remaining: Iterator[Line]) -> tuple[str, list[Line]]:
    kind = "xyz"
    atoms: list[Line] = []
    line: Line | None = Line(head.number, re.sub(r"(?i)%\s*coords", "", head.text))
    while line is not None and line.text.lower() != "end":
        words = fields_of(line)
        for key, value in zip(map(str.lower, words), [*words[1:], ""], strict=False):
            if key == "ctyp":
                kind = value.lower()
            elif key in ("charge", "mult"):
                name = "multiplicity" if key == "mult" else key
                setattr(frame, name, require_integer(value, line, name))
            elif key in ("unit", "units"):
                frame.units = _units(value)
            elif key == "coords":
                atoms = _atoms(remaining, "end", line)
            elif key == "pardef":
                _atoms(remaining, "end", line)
        line = next(remaining, None)
    if not atoms:
        raise head.error("%coords holds no atoms between 'coords' and 'end'")
    return kind, atoms


def _atoms(remaining: Iterator[Line], end: str, head: Line) -> list[Line]:
    """The lines up to `end`, without the basis sets that may follow an atom."""
    atoms, in_basis = [], False
    for line in remaining:
        kept, last = [], False
        for word in line.text.split():
            if in_basis or _OWN_BASIS.match(word):
                in_basis = word.lower() != "end"
            elif word.lower() == end:
                last = True
            else:
                kept.append(word)
        if kept:
            atoms.append(Line(line.number, " ".join(kept)))
        if last:
            return atoms
    raise head.error(f"no {end!r} closes these coordinates; the file seems cut short")


def _parameters(job: list[Line], frame: Frame) -> dict[str, float]:
    """The first value of each name in `%paras` or `pardef`."""
    text = "\n".join(line.text for line in job)
    variables = {}
    if block := re.search(r"(?is)(?:%\s*paras|\bpardef)\b(.*?)(?:\bend\b|\Z)", text):
        for name, value, more in _PARAMETER.findall(block[1]):
            if (number := parse_number(value)) is not None:
                variables[name.lower()] = number
            if more:
                frame.warn(f"Only the first value of the scanned {quote(name)} was read.")
    return variables


def _add_atom(geometry: Geometry, kind: str, line: Line) -> None:
    frame = geometry.frame
    text = re.sub(r"\{[^{}]*\}", lambda braces: "".join(braces[0][1:-1].split()), line.text)
    text = re.sub(r"(?i)\sm\s*=\s*[\d.]+", "", text)
    if mark := re.search(r"(?i)^q\s|^\w+\s*>|\sz\s*=", text):
        raise unused.point_charge(line, mark[0])
    if mark := re.match(r"\w+\s*(?:\(\d+\))?\s*:", text):
        raise unused.ghost(line, mark[0])
    label, *fields = fields_of(Line(line.number, text.replace("$", " "))) or [""]
    element = None if DUMMY.fullmatch(label) or label.lower() == "da" else label
    if element and kind == "xyz" and text.count("$") == 3:
        frame.frozen.append(len(frame.species))
    elif "$" in text:
        unused.constraint(frame, "$")
    if kind.startswith("int") and len(fields) == 6:
        geometry.add_connected(element, fields[:3], fields[3:], line)
    elif kind == "gzmt" or (kind == "xyz" and len(fields) == 3):
        geometry.add(label, element, fields, line)
    else:
        wanted = "x, y, z" if kind == "xyz" else "three atoms, a length and two angles"
        raise line.error(f"expected an element and {wanted}; found {quote(line.text)}")
