"""A result in the text formats that the suffix of an `--output` file can ask for."""

from pathlib import PurePath

from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.result import Result
from cusp_schema.summary import EV_PER_HARTREE

OUTPUT_HELP = "also write the result: F.json as JSON, F.xyz the final geometry, else as HDF5"


def as_text(result: Result, name: str | PurePath) -> bytes | None:
    """The content for a file of this name, or None if the name stands for HDF5."""
    match PurePath(name).name.lower().rpartition(".")[1:]:
        case (".", "json"):
            return (result.model_dump_json(indent=2) + "\n").encode()
        case (".", "xyz"):
            return _final_geometry(result).encode()
    return None


def state_keys(molecule: Molecule) -> str:
    """Charge and spin for the comment of an XYZ frame, as the reader takes them back."""
    multiplicity = molecule.multiplicity or molecule.default_multiplicity
    keys = f"charge={molecule.charge} multiplicity={multiplicity}"
    if multiplicity == molecule.default_multiplicity:  # so that it yields to another charge
        keys += " defaulted=multiplicity"
    if moments := molecule.magnetic_moments:
        listed = " ".join(f"{round(moment, 3):zg}" for moment in moments)
        keys += f' magnetic_moments="{listed}"'
    return keys


def _final_geometry(result: Result) -> str:
    """Extended XYZ, in ångström and eV as ASE expects."""
    molecule, energy = result.molecule, result.energy
    columns = {"pos": (molecule.positions_bohr, ANGSTROM_PER_BOHR)}
    if result.forces:
        columns["forces"] = (result.forces, EV_PER_HARTREE / ANGSTROM_PER_BOHR)
    lines = [
        str(len(molecule.species)),
        f'Properties=species:S:1{"".join(f":{name}:R:3" for name in columns)} pbc="F F F" '
        f"energy={energy.total * EV_PER_HARTREE:.8f} "
        f"free_energy={energy.free * EV_PER_HARTREE:.8f} "
        f"{state_keys(molecule)} units=angstrom",
    ]
    for atom, symbol in enumerate(molecule.species):
        numbers = (value * unit for rows, unit in columns.values() for value in rows[atom])
        lines.append(f"{symbol:2}" + "".join(f" {number:z17.10f}" for number in numbers))
    return "\n".join([*lines, ""])
