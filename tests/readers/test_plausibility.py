"""Warnings come for the mistakes that people make, and not for real molecules."""

import pytest
from ase.collections import g2, s22
from ase.data import atomic_numbers, covalent_radii

from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.readers.periodic_table import COVALENT_RADII
from cusp_schema.readers.plausibility import check

REAL = {name: group[name] for group in (g2, s22) for name in group.names if len(group[name]) > 1}


def warnings_for(atoms, scale=1.0, units="angstrom"):
    positions = (atoms.positions * scale).tolist()
    return " ".join(check(Molecule(species=list(atoms.symbols), positions=positions, units=units)))


def test_real_molecules_pass():
    assert {name: text for name, atoms in REAL.items() if (text := warnings_for(atoms))} == {}


def test_bohr_read_as_angstrom_is_noticed():
    scale = 1 / ANGSTROM_PER_BOHR
    assert [
        name for name, atoms in REAL.items() if "in bohr" not in warnings_for(atoms, scale)
    ] == []


def test_angstrom_read_as_bohr_is_noticed():
    missed = [name for name, atoms in REAL.items() if "only" not in warnings_for(atoms, 1, "bohr")]
    assert missed == []


def test_bohr_is_noticed_beside_a_large_atom():
    uranyl_chloride = [[0, 0, 0], [0, 0, 3.3], [0, 0, -3.3], [5.0, 0, 0], [-5.0, 0, 0]]
    molecule = Molecule(
        species=["U", "O", "O", "Cl", "Cl"], positions=uranyl_chloride, units="angstrom"
    )
    assert "in bohr all would be" in check(molecule)[0]


@pytest.mark.parametrize("scale", [0.1, 100], ids=["nm", "pm"])
def test_other_units_are_noticed(scale):
    assert "units" in warnings_for(g2["H2O"], scale)


@pytest.mark.parametrize("name", ["C6H6", "CH3CH2OH", "C2H6", "CH3COCH3", "C4H4S", "C2H4", "CH3Cl"])
def test_a_skeleton_without_hydrogens_is_noticed(name):
    assert "Hydrogens may be missing" in warnings_for(g2[name][g2[name].numbers > 1])


def test_a_flat_sketch_is_noticed():
    cross = [[0, 0, 0], [1.1, 0, 0], [-1.1, 0, 0], [0, 1.1, 0], [0, -1.1, 0]]
    assert "2D" in check(Molecule(species=list("CHHHH"), positions=cross, units="angstrom"))[0]


def test_radii_are_those_of_ase():
    assert {s: covalent_radii[atomic_numbers[s]] for s in COVALENT_RADII} == COVALENT_RADII
