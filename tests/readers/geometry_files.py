"""Small writers of each format, made from the formats' descriptions and not from the readers."""

from pathlib import Path

import numpy as np

from cusp_schema.elements import atomic_number
from cusp_schema.readers import read_bytes

SAMPLES = Path(__file__).parent / "samples"
WATER = [("O", 0.0, 0.0, 0.1173), ("H", 0.0, 0.7572, -0.4692), ("H", 0.0, -0.7572, -0.4692)]


def rows(atoms, template="{} {:.4f} {:.4f} {:.4f}"):
    return "".join(template.format(*atom, n=n) + "\n" for n, atom in enumerate(atoms, 1))


def xyz(atoms, charge=0):
    return f"{len(atoms)}\nÅngström, charge={charge}\n{rows(atoms)}"


def extxyz(atoms, charge=0):
    head = f'Properties=pos:R:3:id:I:1:species:S:1 charge={charge} pbc="F F F"'
    return f"{len(atoms)}\n{head}\n" + rows(atoms, "{1:.4f} {2:.4f} {3:.4f} {n} {0}")


def table(atoms, charge=0):
    return f"# charge={charge}\nx,element,z,y\n" + rows(atoms, "{1:.4f},{0},{3:.4f},{2:.4f}")


def molfile(atoms, charge=0, bonds=(), extra="", dimensions="3D"):
    return (
        f"né\n  editor  0101260000{dimensions}\n\n"
        f"{len(atoms):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000\n"
        + rows(atoms, "{1:10.4f}{2:10.4f}{3:10.4f} {0:<3} 0  0  0  0  0  0  0  0  0  0  0  0")
        + rows(bonds, "{:3}{:3}{:3}  0")
        + (f"M  CHG  1   1{charge:4}\n" if charge else "")
        + f"{extra}M  END\n$$$$\n"
    )


def molfile_v3000(atoms, charge=0):
    lines = rows(atoms, "M  V30 {n} {0} {1:.4f} {2:.4f} -\nM  V30 {3:.4f} 0")
    return (
        "\n  editor  01012600003D\n\n  0  0  0     0  0            999 V3000\n"
        f"M  V30 BEGIN CTAB\nM  V30 COUNTS {len(atoms)} 0 0 0 0\nM  V30 BEGIN ATOM\n"
        f"{lines[:-1]} CHG={charge}\nM  V30 END ATOM\nM  V30 END CTAB\nM  END\n$$$$\n"
    )


def pdb(atoms, charge=0):
    template = "HETATM{n:5}  X   UNL A   1    {1:8.3f}{2:8.3f}{3:8.3f}  1.00  0.00          {0:>2}"
    formal = f"{abs(charge)}{'+' if charge > 0 else '-'}" if charge else ""
    return f"TITLE     Å\n{rows(atoms, template)[:-1]}{formal}\nEND\n"


def state(atoms, charge):
    return f"{charge} {1 + (sum(atomic_number(atom[0]) for atom in atoms) - charge) % 2}"


def gaussian(atoms, charge=0):
    return f"%mem=1GB\n# svwn\n\ntitré\n\n{state(atoms, charge)}\n{rows(atoms)}\n"


def orca(atoms, charge=0):
    return f"# titré\n! PBE\n%maxcore 900\n* xyz {state(atoms, charge)}\n{rows(atoms)}*\n"


def psi4(atoms, charge=0):
    return f"memory 1 GB\nmolecule m {{\n{state(atoms, charge)}\n{rows(atoms)}}}\nenergy('pbe')\n"


def nwchem(atoms, charge=0):
    return f'start m\ntitle "titré"\ncharge {charge}\ngeometry\n{rows(atoms)}end\ntask dft\n'


def qchem(atoms, charge=0):
    return f"$molecule\n{state(atoms, charge)}\n{rows(atoms)}$end\n\n$rem\nmethod pbe\n$end\n"


def mopac(atoms, charge=0):
    return f"PM7 CHARGE={charge}\ntitré\n\n" + rows(atoms, "{} {:.4f} 1 {:.4f} 1 {:.4f} 1")


def turbomole(atoms, charge=0):
    lines = rows(atoms, "{1:.4f} {2:.4f} {3:.4f} {0}").lower()
    return f"$coord angs\n{lines}$eht charge={charge}\n$end\n"


def mol2(atoms, charge=0):
    template = "{n} A{n} {1:.4f} {2:.4f} {3:.4f} {0} 1 UNL " + f"{charge / len(atoms):.4f}"
    head = f"@<TRIPOS>MOLECULE\nné\n{len(atoms)} 0\nSMALL\nUSER_CHARGES\n\n"
    return f"{head}@<TRIPOS>ATOM\n{rows(atoms, template)}"


WRITERS = [xyz, extxyz, table, molfile, molfile_v3000, pdb, gaussian]
WRITERS += [orca, psi4, nwchem, qchem, mopac, turbomole, mol2]


def read(text, name="file", **overrides):
    return read_bytes(text if isinstance(text, bytes) else text.encode(), name, **overrides)


def only(text, name="file", **overrides):
    (molecule,) = read(text, name, **overrides).molecules
    return molecule


def assert_atoms(molecule, atoms, tolerance=5.1e-4, units="angstrom"):
    assert (molecule.species, molecule.units) == ([atom[0] for atom in atoms], units)
    np.testing.assert_allclose(molecule.positions, [a[1:] for a in atoms], rtol=0, atol=tolerance)
