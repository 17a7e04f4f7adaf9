"""Q-Chem input: the `$molecule` section of each job, in the units that `$rem` gives."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from cusp_schema.fragments import Fragment, spins
from cusp_schema.readers import unused
from cusp_schema.readers.frame import Frame, Line, periodic, quote
from cusp_schema.readers.inputs.geometry import (
    DUMMY,
    STATE,
    Geometry,
    apply_fragment_spins,
    fields_of,
    finished,
    read_variables,
    uncommented,
)
from cusp_schema.readers.tokens import parse_number, require_real

MARK = r"\$molecule\b"
_SET = r"[ \t=]+(?!false\b|0\b|none\b)\w+"
_UNUSED = {
    rf"^(?:solvent_method|qm_mm_interface){_SET}": unused.surroundings,
    r"^\$(?:external_charges|multipole_field|efp_fragments)\b": unused.surroundings,
    rf"^scf_guess_mix{_SET}": unused.mixed_guess,
    r"^\$(?:occupied|swap_occupied_virtual|reorder_mo|cdft)\b": unused.occupations,
    rf"^ecp{_SET}": unused.core_potential,
    r"^\$(?:opt2?|scan)\b": unused.constraint,
    r"^\$(?:isotopes|mass)\b": unused.isotope,
}


def parse(lines: list[Line]) -> Iterator[Frame]:
    frames: list[Frame] = []
    jobs = groupby(uncommented(lines, "!"), lambda line: line.text.strip().startswith("@@@"))
    for job in (list(group) for is_divider, group in jobs if not is_divider):
        sections = _sections(job)
        if "molecule" not in sections:
            continue
        head, *body = sections["molecule"]
        if reference := next((line for line in body if re.match(r"(?i)read\b", line.text)), None):
            if not frames:
                raise unused.elsewhere(reference, "an earlier job or another file")
            if len(body) > 1 or len(reference.text.split()) > 1:
                unused.later_step(frames[-1], " ".join(line.text for line in body))
        else:
            frames.append(_read_molecule(head, body, sections.get("rem", [])))
        unused.report(frames[-1], [line for s in sections.values() for line in s], _UNUSED)
        yield from finished(frames)
    yield from frames


def _sections(job: list[Line]) -> dict[str, list[Line]]:
    """Each section's heading and lines. Text outside them is a comment."""
    sections: dict[str, list[Line]] = {}
    name = ""
    for line in job:
        if heading := re.match(r"\s*\$(\w+)", line.text):
            if name == "molecule" and heading[1].lower() != "end":
                break
            name = heading[1].lower()
            if name == "unit_cell":
                raise periodic(line, "$unit_cell")
            if name == "molecule" and name in sections:
                raise line.error("a second molecule begins here; put a line @@@ before its job")
        if name not in ("", "end", "comment") and not line.blank:
            sections.setdefault(name, []).append(Line(line.number, line.text.strip()))
    if name == "molecule":
        raise sections[name][0].error("no $end closes this molecule; the file seems cut short")
    return sections


def _read_molecule(head: Line, lines: list[Line], rem: list[Line]) -> Frame:
    frame = Frame(head.number, units="angstrom")
    for line in rem:
        if switch := re.match(r"(?i)input_bohr[\s=]+(\w+)", line.text):
            frame.units = "angstrom" if switch[1].lower() in ("false", "0") else "bohr"
    if not lines or not (state := STATE.fullmatch(lines[0].text)):
        raise head.error("the charge and the multiplicity, such as '0 1', must follow $molecule")
    frame.charge, frame.multiplicity = int(state[1]), int(state[2])
    if stars := next((line for line in lines if line.text.startswith("****")), None):
        frame.warn("Only the first structure of this path was read.")
        lines = lines[: lines.index(stars)]
    definitions = {line for line in lines if _is_definition(line)}
    geometry = Geometry(frame, read_variables(sorted(definitions)))
    starts: list[tuple[int, int, int]] = []
    for above, line in pairwise(lines):
        if state := STATE.fullmatch(line.text):
            if not above.text.startswith("-") or STATE.fullmatch(above.text):
                raise line.error(
                    f"expected an atom, or -- above a fragment; found {quote(line.text)}"
                )
            starts.append((len(frame.species), int(state[1]), int(state[2])))
        elif line not in definitions and not re.match(r"--|-$", line.text):
            label, *fields = fields_of(line) or [""]
            require_real(label, line)
            geometry.add(label, None if DUMMY.fullmatch(label) else label, fields, line)
    ends = [start for start, *_ in starts[1:]] + [len(frame.species)]
    parts = [Fragment(range(s[0], end), *s[1:]) for s, end in zip(starts, ends, strict=False)]
    if sum(map(abs, spins(parts))) + 1 > frame.multiplicity:
        apply_fragment_spins(frame, parts)
    return frame


def _is_definition(line: Line) -> bool:
    fields = fields_of(line)
    named = len(fields) == 2 and parse_number(fields[1]) is not None
    return line.text[0].isalpha() and (named or "=" in line.text)
