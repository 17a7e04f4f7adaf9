"""Gaussian input: Cartesian coordinates, Z-matrices or a mix. The method named is not used."""

import math
import re
from collections.abc import Iterator
from itertools import groupby

from cusp_schema.fragments import Fragment
from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, periodic
from cusp_schema.readers.inputs.geometry import (
    ASSIGNMENT,
    DUMMY,
    Geometry,
    apply_fragment_spins,
    fields_of,
    finished,
    read_variables,
    uncommented,
)
from cusp_schema.readers.tokens import parse_element, parse_integer, parse_number, require_real

_STATE = re.compile(
    r"\s*([-+]?\d{1,3})[\s,]+(\d{1,3})(?:[\s,]+[-+]?\d{1,3}[\s,]+[-+]?\d{1,3})*[\s,]*", re.A
)
_VARIABLES = re.compile(r"\s*(variables|constants)\s*:?$", re.I)
# With opt=modredundant, such lines name a bond, an angle or a dihedral, and not boron or deuterium.
_CONSTRAINT = re.compile(r"\s*[xbadl](?:[\s,]+(?:\d+|\*)){2}(?![\d.])", re.I)
_OPTIONS = r"\s*(?:=\s*\(|[=(])\s*(?:[\w=]+\s*,\s*){0,9}"  # up to one of a keyword's options
_UNUSED_IN_ROUTE = {
    r"(?<![\w=(,])(?:charge|field|scrf)\b": unused.surroundings,
    rf"\bguess(?:{_OPTIONS}|\s+)mix\b": unused.mixed_guess,
    rf"\bguess{_OPTIONS}(?:alter|permute)\b": unused.occupations,
    r"\b(?:genecp|pseudo|lanl2\w*|sdd\w*)\b": unused.core_potential,
    r"\bmassage\b": unused.change,
    r"\b(?:modred\w*|addgic|readopt\w*|readfreeze|rdopt|scan)\b": unused.constraint,
    r"\breadiso\w*": unused.isotope,
}
_UNUSED_BELOW = {r"\biso\s*=\s*[\d.]+": unused.isotope, r"^constants\b": unused.constraint}


def recognises(lines: list[Line]) -> bool:
    """A route with charge and multiplicity under it, or a bare Z-matrix."""
    content = [line for line in uncommented(lines[:200], "!") if not line.blank]
    if content and content[0].text.lstrip().startswith(("%", "#")):
        counted = any(parse_integer(line.text) is not None for line in content[:3])
        has_state = any(_STATE.fullmatch(line.text) for line in content)
        return content[0].text.lstrip().startswith("%") or (has_state and not counted)
    rows = [fields_of(line) for line in content[:3] if not _STATE.fullmatch(line.text)]
    return (
        [len(row) for row in rows[:2]] == [1, 3]
        and rows[1][1] in ("1", rows[0][0])
        and (rows[0][0][0].isalpha())
    )


def parse(lines: list[Line]) -> Iterator[Frame]:
    steps = groupby(uncommented(lines, "!"), lambda line: line.text.strip().lower() == "--link1--")
    frames: list[Frame] = []
    for is_divider, group in steps:
        step = list(group)
        if is_divider or all(line.blank for line in step):
            continue
        route, body = _split_route(step)
        if re.search(r"geom\w*[\s=(]+[^\s]*(check|chk)", route):
            if not frames:
                raise unused.elsewhere(step[0], "a checkpoint")
            state = next((line for line in body if _STATE.fullmatch(line.text)), None)
            if state and _numbers(state)[:2] != [frames[-1].charge, frames[-1].multiplicity]:
                unused.later_step(frames[-1], state.text)
            unused.report(frames[-1], [Line(0, route)], _UNUSED_IN_ROUTE)
        elif "oniom" in route:
            raise step[0].error("ONIOM layers are not read; give one plain molecule")
        else:
            frames.append(_read_molecule(route, body or step[-1:]))
        yield from finished(frames)
    yield from frames


def _numbers(state: Line) -> list[int]:
    return [int(number) for number in re.findall(r"[-+]?\d+", state.text)]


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
    numbers: list[int] = []
    if states:
        index = (attached or states)[0]
        frame.line = lines[index].number
        frame.title = " ".join(line.text.strip() for line in lines[:index] if not line.blank)
        frame.charge, frame.multiplicity, *numbers = _numbers(lines[index])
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
    while atoms and ASSIGNMENT.match(atoms[-1].text.lstrip()):
        sections.insert(0, [atoms.pop()])
    later = [line for section in sections for line in section]
    if re.search(r"qst[23]", route):
        frame.warnings.append("Only the first structure of this QST input was read.")
    else:
        _refuse_further_atoms(later)
    unused.report(frame, [Line(0, route)], _UNUSED_IN_ROUTE)
    unused.report(frame, lines, _UNUSED_BELOW)
    members = _read_atoms(Geometry(frame, read_variables(later), to_radians), atoms)
    states_of_parts = enumerate(zip(numbers[::2], numbers[1::2], strict=True), 1)
    fragments = [Fragment(members.get(number, []), *state) for number, state in states_of_parts]
    if all(part.atoms for part in fragments):
        apply_fragment_spins(frame, fragments)
    elif any(part.multiplicity != 1 for part in fragments):
        unused.broken_symmetry(frame, "multiplicity of each fragment")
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
    label, *rest = fields_of(line) or [""]
    if not label[:1].isalpha() or parse_element(label) is None or len(rest) < 2:
        return False
    cartesian = len(rest) >= 3 and all(parse_number(field) is not None for field in rest)
    return cartesian or (rest[0].isdigit() and rest[0] != "0" and rest[1].lower() not in ("s", "f"))


def _read_atoms(geometry: Geometry, lines: list[Line]) -> dict[int, list[int]]:
    """Add the atoms, and return those of each numbered fragment."""
    frame = geometry.frame
    members: dict[int, list[int]] = {}
    for line in lines:
        label, *fields = fields_of(line) or [""]
        if label.lower() == "tv":
            raise periodic(line, "a cell vector (Tv)")
        if "znuc" in line.text.lower():
            raise unused.point_charge(line, "Znuc")
        require_real(label, line)
        if len(fields) in (4, 5) and fields[-1] in ("H", "M", "L") and "." in fields[-2]:
            fields = fields[:-1]  # a layer, which means nothing without ONIOM
        flag = fields.pop(0) if len(fields) == 4 and fields[0] in ("0", "-1") else "0"
        if DUMMY.fullmatch(label) or label == "-1":
            geometry.add(label, None, fields, line)
            continue
        if flag == "-1":
            frame.frozen.append(len(frame.species))
        if fragment := re.search(r"\bfrag\w*\s*=\s*(\d{1,4})", line.text, re.I):
            members.setdefault(int(fragment[1]), []).append(len(frame.species))
        # A force field's type and charge may follow the element, as in C-CT-0.03.
        geometry.add(label, label.split("-")[0], fields, line)
    return members
