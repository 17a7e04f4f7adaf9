"""What an atom's line holds beside its element and its position."""

import re

from cusp_schema.readers import state, unused
from cusp_schema.readers.columns import Columns
from cusp_schema.readers.frame import Frame, Line
from cusp_schema.readers.tokens import parse_number, require_number

_MOMENTS = re.compile(r"magmoms?$|magnetic_?moments?$|^(?:moments?|spins?)$")
_TRUE = {"t", "true", "1", "+1", "-1", "yes"}
_LARGEST_CHARGE = 4  # A column of larger numbers is something else: masses, types, energies.


def apply(frame: Frame, lines: list[Line], rows: list[list[str]], columns: Columns) -> None:
    if not columns.named:
        _note_unnamed(frame, lines, [row[columns.width :] for row in rows])
    # What was given to start from comes last, so that it replaces what was computed.
    for name in sorted(columns.named, key=lambda name: name.startswith("initial_")):
        _apply_named(frame, lines, name, [row[columns.named[name]] for row in rows])


def apply_flags(frame: Frame, movable: list[list[str]], words: str) -> None:
    """For each atom, whether it may move: as a whole, or along x, y and z."""
    free = [{flag.lower() in _TRUE for flag in flags} for flags in movable]
    frozen = [index for index, flags in enumerate(free) if flags == {False}]
    # A file in which nothing may move was written for a single point.
    if len(frozen) < len(free):
        frame.frozen = frozen
    if len(frozen) == len(free) or {True, False} in free:
        unused.constraint(frame, words)


def _apply_named(frame: Frame, lines: list[Line], name: str, cells: list[list[str]]) -> None:
    def numbers() -> list[list[float]]:
        pairs = zip(cells, lines, strict=True)
        return [[require_number(field, line, name) for field in cell] for cell, line in pairs]

    marked = [cell[0].lower() in _TRUE for cell in cells]
    if name in ("initial_charges", "formal_charge", "formal_charges"):
        state.apply_charges(frame, lines[0], name, [values[0] for values in numbers()])
    elif _MOMENTS.search(name):
        state.apply_moments(frame, lines[0], name, numbers(), exact=name.startswith("initial_"))
    elif ("charge" in name or name == "q") and len(cells[0]) == 1:
        state.note_charges(frame, name, [parse_number(cell[0]) or 0 for cell in cells])
    elif re.search(r"spin|magm|mult(?!ipol)|unpaired", name):
        if any(parse_number(field) != 0 for cell in cells for field in cell):
            unused.change(frame, name)
    elif re.fullmatch(r"mass(?:es|_numbers?)?|isotopes?", name):
        unused.isotope(frame, name)
    elif name == "move_mask":
        apply_flags(frame, cells, name)
    elif name in ("fix", "fixed", "frozen", "freeze"):
        apply_flags(frame, [["F" if f.lower() in _TRUE else "T" for f in c] for c in cells], name)
    elif re.fullmatch(r"(?:is_)?(?:ghosts?|real)", name):
        ghost = not name.endswith("real")
        if ghost in marked:
            raise unused.ghost(lines[marked.index(ghost)], name)


def _note_unnamed(frame: Frame, lines: list[Line], tails: list[list[str]]) -> None:
    if not any(tails):
        return
    texts = [re.split(r"#|!|//", " ".join(tail))[0].strip() for tail in tails]
    for line, text in zip(lines, texts, strict=True):
        if mark := re.search(r"\b(?:ghost|gh|bq|dummy)\b|^:", text, re.I):
            raise unused.ghost(line, mark[0])
    marks = {
        r"^(?:[tf01] [tf01] [tf01]|f|fix|fixed|frozen)$": unused.constraint,
        r"\b(?:m|mass|iso)\b[ =]+[\d.]+": unused.isotope,
        r"\b(?:z|q|znuc|charge|chg|spin|mult|magmom)\b[ =:]+\S+|^(?:\d?[-+])$": unused.change,
        r"\b\w{0,9}ecp\b": unused.core_potential,
    }
    unused.report(frame, [Line(0, text) for text in texts], marks)
    values = [value for text in texts if (value := parse_number(text)) is not None]
    if len(values) == len(texts) and max(map(abs, values)) <= _LARGEST_CHARGE:
        state.note_charges(frame, "the column after z", values)
