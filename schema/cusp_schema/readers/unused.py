"""What a file asks for that is not done. It is named, never passed over."""

import re
from collections.abc import Callable, Iterable, Mapping

from cusp_schema.qcschema_molecule import GHOSTS
from cusp_schema.readers.frame import Frame, Line, ReadError, quote

Report = Callable[[Frame, str], None]
"""Tells of one kind of thing, given the file's own words for it."""


def surroundings(frame: Frame, words: str) -> None:
    frame.warn(f"The file's {quote(words)} is not used: the molecule is computed alone, in vacuum.")


def cell(frame: Frame, words: str) -> None:
    frame.warn(
        f"The periodic cell ({words}) was ignored: the atoms listed are computed as one isolated "
        "molecule."
    )


def core_potential(frame: Frame, words: str) -> None:
    frame.warn(f"The file's {quote(words)} is not used: all electrons are computed.")


def occupations(frame: Frame, words: str) -> None:
    frame.warn(
        f"The file's {quote(words)} is not used: the ground state of the charge and the "
        "multiplicity is computed."
    )


def broken_symmetry(frame: Frame, words: str) -> None:
    frame.hints["magnetic_moments"] = (
        f"The file's {quote(words)} is not used, so no atoms start with opposite spins. For a "
        "broken-symmetry state, give its multiplicity and spin 'polarized' (--spin polarized), "
        "which finds the lowest one, or magnetic_moments to start from (--magnetic-moments 1,-1)."
    )


def mixed_guess(frame: Frame, words: str) -> None:
    frame.polarized = True
    frame.hints["magnetic_moments"] = (
        f"The file's {quote(words)} makes spin 'polarized' the default, which breaks the symmetry "
        "wherever that lowers the energy. To choose the start, give magnetic_moments."
    )


def change(frame: Frame, words: str) -> None:
    frame.warn(
        f"The file's {quote(words)} may change the molecule, and is not used. Check the atoms, "
        "the charge and the multiplicity that were read."
    )


def later_step(frame: Frame, words: str) -> None:
    frame.warn(
        f"A later step ({quote(words)}) takes its geometry from an earlier one and was left out, "
        "with any charge or multiplicity of its own."
    )


def constraint(frame: Frame, words: str) -> None:
    frame.notes.setdefault(
        "motion",
        f"The file's constraint or scan ({quote(words)}) is not used when atoms are moved; give "
        "it as an option.",
    )


def isotope(frame: Frame, words: str) -> None:
    frame.notes.setdefault(
        "masses",
        f"The file's isotopes or masses ({quote(words)}) are not used. That leaves the electrons "
        "as they are, but vibrations are those of the usual masses.",
    )


def report(frame: Frame, lines: Iterable[Line], marks: Mapping[str, Report]) -> None:
    """Tell of each regular expression, in any letter case, that occurs in the lines."""
    text = "\n".join(line.text.strip() for line in lines)
    for mark, tell in marks.items():
        if match := re.search(mark, text, re.I | re.M):
            tell(frame, " ".join(match[0].split()))


def ghost(line: Line, words: str) -> ReadError:
    return line.error(f"{quote(words)} marks {GHOSTS}. Remove them.")


def point_charge(line: Line, words: str) -> ReadError:
    return line.error(
        f"{quote(words)} marks a point charge, an embedding potential or a changed nuclear "
        "charge, which cannot be computed; remove it"
    )


def elsewhere(line: Line, where: str, cure: str = "give a file that holds the atoms") -> ReadError:
    return line.error(f"the geometry is in {where}, not in this file; {cure}")
