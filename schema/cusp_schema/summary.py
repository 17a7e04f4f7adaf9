"""A result as people read it in a terminal."""

import math

from cusp_schema.elements import SYMBOLS
from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.result import Method, Result

EV_PER_HARTREE = 27.211386245981  # CODATA 2022
DEBYE_PER_ATOMIC_UNIT = 2.541746473
_ATOMS_LISTED = 30


def describe(molecule: Molecule) -> str:
    """The formula, size, charge and spin in one line."""
    if not set(molecule.species) <= set(SYMBOLS):  # the result of a newer server
        return f"{molecule.formula}: charge {molecule.charge}, multiplicity {molecule.multiplicity}"
    atoms, electrons = len(molecule.species), molecule.electrons
    return (
        f"{molecule.formula}: {atoms} atom{'s' * (atoms != 1)}, "
        f"{electrons} electron{'s' * (electrons != 1)}, charge {molecule.charge}, "
        f"multiplicity {molecule.multiplicity or molecule.default_multiplicity}"
    )


def summarize(result: Result) -> str:
    """The main figures of a result and its warnings, without a final line end."""
    energy, basis, ranks = result.energy, result.basis, result.provenance.ranks
    parts = energy.components
    rows = {
        "Total energy": f"{energy.total:16.8f} Ha  +/- {energy.error_estimate:.1e}",
        "  kinetic": f"{parts.kinetic:16.8f}",
        "  electron-nuclear": f"{parts.electron_nuclear:16.8f}",
        "  Hartree": f"{parts.hartree:16.8f}",
        "  exchange-correlation": f"{parts.xc:16.8f}",
        "  nuclear repulsion": f"{parts.nuclear_repulsion:16.8f}",
        **({"  electric field": f"{parts.field:16.8f}"} if parts.field else {}),
        # A newer server's further terms, without which those above do not add up.
        **{
            f"  {name}": f"{value:16.8f}"
            for name, value in (parts.model_extra or {}).items()
            if value and isinstance(value, float)
        },
        "Free energy": f"{energy.free:16.8f} Ha",
        "Fermi level": _level(result.fermi_level),
    }
    if result.homo is not None and result.lumo is not None:
        rows |= {"HOMO": _level(result.homo), "LUMO": _level(result.lumo)}
    if result.gap is not None:
        rows["Gap"] = _level(result.gap)
    dipole = math.hypot(*result.dipole)
    rows["Dipole"] = f"{dipole:12.4f}     a.u. ({dipole * DEBYE_PER_ATOMIC_UNIT:.3f} D)"
    if _is_polarized(result) and result.spin_squared is not None:
        pure = (result.molecule.starting_multiplicity**2 - 1) / 4
        rows["⟨S²⟩"] = f"{result.spin_squared:z12.4f}     (a pure spin state has {pure:g})"
    if result.forces:
        rows["Largest force"] = f"{max(math.hypot(*f) for f in result.forces):14.6f}   Ha/bohr"
    found = bool(result.method and result.method.multiplicity_found)
    lines = [
        describe(result.molecule) + " (the one of lowest energy)" * found,
        *([_method(result.method)] if result.method else []),
        "",
        *(f"{label:<23}{value}" for label, value in rows.items()),
        "",
        *_atom_table(result),
        f"{basis.dofs:,} unknowns ({basis.kind}, order {basis.order}, cells of "
        f"{basis.cell_size:.3g} bohr); {result.scf.iterations} SCF steps; "
        f"{result.timing.wall:.1f} s on {ranks} rank{'s' * (ranks != 1)}",
    ]
    if result.relaxation:
        steps = len(result.relaxation.steps)
        lines.append(f"Relaxed in {steps} step{'s' * (steps != 1)}")
    if result.files:
        lines.append(f"Files: {', '.join(result.files)}")
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in result.warnings)])


def _is_polarized(result: Result) -> bool:
    return len(result.occupations) > 1


def _method(method: Method) -> str:
    field = f", field {','.join(f'{x:g}' for x in method.field)}" if method.field else ""
    return (
        f"Functional {method.functional}, accuracy {method.accuracy}, spin {method.spin}, "
        f"task {method.task}{field}"
    )


def timespan(seconds: float) -> str:
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def _atom_table(result: Result) -> list[str]:
    """The relaxed positions, charges, moments and forces, as far as the result has them."""
    columns: dict[str, list[str]] = {}
    if result.relaxation:
        for axis, values in zip(
            "xyz", zip(*result.molecule.positions_bohr, strict=True), strict=True
        ):
            columns[f"{axis}/Å"] = [f"{value * ANGSTROM_PER_BOHR:z.6f}" for value in values]
    if result.charges:
        columns["charge"] = [f"{charge:z.3f}" for charge in result.charges]
    if result.magnetic_moments and _is_polarized(result):
        columns["moment"] = [f"{moment:z.3f}" for moment in result.magnetic_moments]
    if result.forces:
        for axis, values in zip("xyz", zip(*result.forces, strict=True), strict=True):
            columns[f"F{axis}/a.u."] = [f"{value:z.6f}" for value in values]
    if not columns:
        return []
    species = result.molecule.species
    labels = ["atom", *(f"{index:>2} {symbol}" for index, symbol in enumerate(species))]
    rows = zip(labels, [columns.keys(), *zip(*columns.values(), strict=True)], strict=True)
    lines = [f"{label:<5}{''.join(f'{cell:>11}' for cell in cells)}" for label, cells in rows]
    if len(species) > _ATOMS_LISTED:
        lines[_ATOMS_LISTED + 1 :] = [
            f"and {len(species) - _ATOMS_LISTED} more; --json has them all"
        ]
    return [*lines, ""]


def _level(hartree: float) -> str:
    return f"{hartree:14.6f}   Ha   ({hartree * EV_PER_HARTREE:.3f} eV)"
