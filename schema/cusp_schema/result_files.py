"""A result in the text formats that `--output` can ask for, and the frames of a trajectory."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.result import Result
from cusp_schema.summary import EV_PER_HARTREE

OUTPUT_HELP = "also write the result: F.json as JSON, F.xyz the final geometry, else as HDF5"

Rows = Sequence[Sequence[float]]
"""(atoms, 3)"""


def as_text(result: Result, name: str | PurePath) -> bytes | None:
    """The content for a file of this name, or None if the name stands for HDF5."""
    match PurePath(name).name.lower().rpartition(".")[1:]:
        case (".", "json"):
            return (result.model_dump_json(indent=2) + "\n").encode()
        case (".", "xyz"):
            molecule, energy = result.molecule, result.energy
            energies = {"energy": energy.total, "free_energy": energy.free}
            return xyz_frame(molecule, molecule.positions_bohr, result.forces, energies).encode()
    return None


def xyz_frame(
    molecule: Molecule,
    positions: Rows,
    forces: Rows | None,
    energies: Mapping[str, float],
    step: int | None = None,
) -> str:
    """Extended XYZ, from atomic units to ångström and eV as ASE expects."""
    columns = {"pos": (positions, ANGSTROM_PER_BOHR)}
    if forces:
        columns["forces"] = (forces, EV_PER_HARTREE / ANGSTROM_PER_BOHR)
    keys = [
        f'Properties=species:S:1{"".join(f":{name}:R:3" for name in columns)} pbc="F F F"',
        *(f"{name}={energy * EV_PER_HARTREE:.8f}" for name, energy in energies.items()),
        *([] if step is None else [f"step={step}"]),
        *_state_keys(molecule),
        "units=angstrom",
    ]
    lines = [str(len(molecule.species)), " ".join(keys)]
    for atom, symbol in enumerate(molecule.species):
        numbers = (value * unit for rows, unit in columns.values() for value in rows[atom])
        lines.append(f"{symbol:2}" + "".join(f" {number:z17.10f}" for number in numbers))
    return "\n".join([*lines, ""])


def _state_keys(molecule: Molecule) -> Iterator[str]:
    """Charge and spin, as the reader takes them back."""
    multiplicity = molecule.starting_multiplicity
    yield f"charge={molecule.charge} multiplicity={multiplicity}"
    if multiplicity == molecule.default_multiplicity:  # so that it yields to another charge
        yield "defaulted=multiplicity"
    elif molecule.multiplicity_found:
        yield "found=multiplicity"
    if moments := molecule.magnetic_moments:
        listed = " ".join(f"{round(moment, 3):zg}" for moment in moments)
        yield f'magnetic_moments="{listed}"'
