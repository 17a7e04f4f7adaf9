"""Psi4 input: `molecule {...}` blocks, `psi4.geometry` calls, or the text of one alone."""

import re
from collections.abc import Iterator

from cusp_schema.fragments import Fragment, high_spin
from cusp_schema.readers import unused
from cusp_schema.readers.comment import UNIT_NAMES
from cusp_schema.readers.frame import Frame, Line, quote
from cusp_schema.readers.inputs.geometry import (
    ASSIGNMENT,
    DUMMY,
    STATE,
    Geometry,
    apply_fragment_spins,
    fields_of,
    read_variables,
    uncommented,
)
from cusp_schema.readers.tokens import parse_element, parse_number, require_real

MARK = r"molecule(?:[ \t]+\w+)?\s{0,9}\{|[\w .=]{0,80}\bgeometry\(\s{0,9}[rf]?(?:\"{3}|'{3})"
_BLOCK = re.compile(
    r"^[ \t]*(?:molecule(?:[ \t]+(?P<name>\w+))?\s{0,9}\{"
    r"|(?:(?P<variable>\w+) ?= ?)?[\w.]{0,20}\bgeometry\(\s{0,9}[rf]?(?P<quotes>\"{3}|'{3}))",
    re.I | re.M,
)
_UNITS = re.compile(r"units?[\s=]+(\S+)", re.I)
_DIRECTIVE = re.compile(r"no_?com|no_?reorient|symmetry[\s=]+\w+", re.I)
_DIVIDER = re.compile(r"-+")
_ON = r"['\"]?[\s:=]+['\"]?(?:true|on|yes|1)\b"
_UNUSED = {
    rf"\b(?:perturb_h|pcm|ddx|pe){_ON}|\bexternal_potentials\b|\bqmmm\w*": unused.surroundings,
    rf"\bguess_mix{_ON}": unused.mixed_guess,
    r"\b(?:socc|docc|mom_start|frac_occ)\b": unused.occupations,
    r"\b(?:frozen|fixed|ranged)_(?:distance|bend|dihedral|cartesian)\b": unused.constraint,
    r"\bset_mass\b|(?<=\w)@\d+\.\d*": unused.isotope,
    r"\b(?:set_(?:molecular_charge|multiplicity|geometry|nuclear_charge|ghost_\w+|units)"
    r"|extract_subsets)\b": unused.change,
}


def is_bare_molecule(lines: list[Line]) -> bool:
    """Whether the text is only what stands inside a block, and more than a list of atoms."""
    texts = [line.text.strip() for line in uncommented(lines, "#") if not line.blank]
    own = {t for t in texts if t == "--" or _UNITS.fullmatch(t) or _DIRECTIVE.fullmatch(t)}
    return bool(own) and all(
        text in own
        or STATE.fullmatch(text)
        or ASSIGNMENT.fullmatch(text)
        or parse_element(label := re.split(r"[\s,]", text.lstrip("@"))[0])
        or DUMMY.fullmatch(label)
        for text in texts
    )


def parse(lines: list[Line]) -> Iterator[Frame]:
    lines = [Line(line.number, line.text.partition("#")[0]) for line in lines]
    text = "\n".join(line.text for line in lines)
    settings = Frame(0)
    unused.report(settings, lines, _UNUSED)
    outside: dict[str, dict[str, list[float | None]]] = {}
    for name, key, value in re.findall(r"(?m)^[ \t]*(\w+)\.(\w+) *= *(.*)", text):
        outside.setdefault(name, {}).setdefault(key.lower(), []).append(parse_number(value))
    for name, body in _blocks(text) if _BLOCK.search(text) else [("", lines)]:
        frame = Frame(body[0].number, name)
        frame.adopt(settings)
        content = [Line(line.number, line.text.strip()) for line in body if not line.blank]
        _read_molecule(frame, content, outside.get(name, {}))
        yield frame


def _blocks(text: str) -> Iterator[tuple[str, list[Line]]]:
    number, position = 1, 0
    while opening := _BLOCK.search(text, position):
        number += text.count("\n", position, opening.end())
        closing = opening["quotes"] or "}"
        position = text.find(closing, opening.end())
        if position < 0:
            raise Line(number, "").error(f"no {closing} closes this molecule; it seems cut short")
        pieces = text[opening.end() : position].split("\n")
        body = [Line(number + offset, piece) for offset, piece in enumerate(pieces)]
        number += len(pieces) - 1
        yield opening["name"] or opening["variable"] or "", body


def _read_molecule(frame: Frame, lines: list[Line], outside: dict[str, list[float | None]]) -> None:
    frame.units = "angstrom"
    sections: list[list[Line]] = [[]]
    definitions: list[Line] = []
    for line in lines:
        if units := _UNITS.fullmatch(line.text):
            if units[1].lower() not in UNIT_NAMES:
                raise line.error(f"{quote(units[1])} is no unit; use angstrom or bohr")
            frame.units = UNIT_NAMES[units[1].lower()]
        elif _DIVIDER.fullmatch(line.text):
            sections.append([])
        elif line.text.lower().startswith("pubchem"):
            raise unused.elsewhere(line, "PubChem")
        elif line.text.lower().startswith("efp"):
            raise unused.point_charge(line, "efp")
        elif not _DIRECTIVE.fullmatch(line.text):
            (definitions if ASSIGNMENT.match(line.text) else sections[-1]).append(line)
    variables = read_variables(definitions)
    for key, values in outside.items():  # as in `water.r = 0.96`, below the block
        if values[0] is not None:
            variables[key] = values[0]
        if key in variables and (len(set(values)) > 1 or values[0] is None):
            unused.change(frame, f"{frame.title}.{key}")
    geometry = Geometry(frame, variables)
    parts = [_read_fragment(geometry, section) for section in sections if section]
    # A charge and a multiplicity that stand alone, before the first "--", are the molecule's.
    whole = parts.pop(0) if len(parts) > 1 and not parts[0].atoms else Fragment([])
    frame.charge = whole.charge
    if whole.charge is None:
        frame.charge = sum(part.charge or 0 for part in parts)
    parallel = high_spin(frame.protons, parts, frame.charge or 0)
    stated = whole.multiplicity or any(part.multiplicity for part in parts)
    if stated or len(parts) > 1:
        frame.multiplicity = whole.multiplicity or parallel
    if not stated:
        frame.derived.add("multiplicity")
    if frame.multiplicity not in (None, parallel):
        apply_fragment_spins(frame, parts)


def _read_fragment(geometry: Geometry, lines: list[Line]) -> Fragment:
    first, state = len(geometry.frame.species), None
    for line in lines:
        if match := STATE.fullmatch(line.text):
            if state or int(match[2]) < 1:
                raise line.error("a fragment has one charge and one multiplicity, of 1 or more")
            state = int(match[1]), int(match[2])
            continue
        require_real(line.text.split()[0], line)
        label, *fields = fields_of(line) or [""]
        element = None if DUMMY.fullmatch(label) else label.partition("@")[0]
        geometry.add(label, element, fields, line)
    return Fragment(range(first, len(geometry.frame.species)), *(state or ()))
