"""ASE's Atoms, without importing ASE."""

from typing import Any

from cusp_schema.readers import state, unused
from cusp_schema.readers.frame import Frame, Line, ReadError

_NOWHERE = Line(0, "")


def stated_state(atoms: Any) -> list[tuple[str, str]]:
    """What `atoms.info` says that may bear on the charge or the spin."""
    pairs = ((str(key).lower(), value) for key, value in atoms.info.items() if value is not None)
    return [
        # Machine-learned potentials for ASE call the multiplicity "spin".
        ("multiplicity" if key == "spin" else key, str(value).strip("[]()"))
        for key, value in pairs
        if state.names_state(key) or key in ("defaulted", "found")
    ]


def frame_of(atoms: Any) -> Frame:
    """Charge and spin are in `info` if a file gave them, else in sums over the atoms."""
    if any(atoms.pbc):
        raise ReadError(
            "these atoms are periodic, and only molecules and clusters can be computed; "
            "if it is a molecule in a box, set atoms.pbc = False"
        )
    frame = Frame(0, units="angstrom", species=atoms.get_chemical_symbols())
    frame.positions = atoms.positions.tolist()
    try:
        frame.protons  # noqa: B018
    except ValueError as error:
        raise ReadError(f"{error}, and leave out dummy and ghost atoms") from None
    state.apply_charges(frame, _NOWHERE, "initial charges", atoms.get_initial_charges().tolist())
    if moments := atoms.get_initial_magnetic_moments().tolist():
        vectors = [moment if isinstance(moment, list) else [moment] for moment in moments]
        state.apply_moments(frame, _NOWHERE, "initial magnetic moments", vectors, exact=True)
    pairs = stated_state(atoms)
    state.apply_pairs(frame, _NOWHERE, pairs)
    state.note_pairs(frame, pairs)
    if atoms.has("masses"):
        unused.isotope(frame, "masses")
    return frame
