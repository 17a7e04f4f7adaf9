"""Warnings come for the mistakes that people make, and not for real molecules."""

from itertools import combinations

import pytest
from ase.build import molecule as molecule_named
from ase.collections import g2, s22
from ase.data import atomic_numbers, covalent_radii

from cusp_schema.molecule import ANGSTROM_PER_BOHR, Molecule
from cusp_schema.periodic_table import COVALENT_RADII
from cusp_schema.readers.plausibility import check

REAL = {name: group[name] for group in (g2, s22) for name in group.names if len(group[name]) > 1}


CARBENES = ("CH2_s1A1d", "SiH2_s1A1d")


def warnings_for(atoms, scale=1.0, units="angstrom", **state):
    positions = (atoms.positions * scale).tolist()
    molecule = Molecule(species=list(atoms.symbols), positions=positions, units=units, **state)
    return " ".join(check(molecule))


def unpaired(atoms):
    return round(atoms.get_initial_magnetic_moments().sum())


def without(atoms, indices):
    return atoms[[index for index in range(len(atoms)) if index not in indices]]


def hydrogens(atoms):
    return [atom.index for atom in atoms if atom.symbol == "H"]


ORDINARY = {name: a for name, a in REAL.items() if not unpaired(a) and name not in CARBENES}


def test_ordinary_molecules_pass():
    ordinary = ORDINARY | {name: g2[name] for name in ("O2", "NO", "NO2", "ClO", "Si2")}
    ordinary["C60"] = molecule_named("C60")
    assert {name: text for name, atoms in ordinary.items() if (text := warnings_for(atoms))} == {}


def test_radicals_and_carbenes_pass_with_their_multiplicity():
    said = {name: warnings_for(a, multiplicity=unpaired(a) + 1) for name, a in REAL.items()}
    assert {name: text for name, text in said.items() if text} == {}


@pytest.mark.parametrize("name", ["H2O", "CH4", "NH3", "C6H6", "CH3COOH", "HCCl3", "SiH4"])
def test_ions_pass_with_their_charge(name):
    for index in hydrogens(g2[name]):
        assert not warnings_for(without(g2[name], [index]), charge=-1)
    assert not warnings_for(g2[name], charge=1)


def test_one_missing_hydrogen_is_noticed():
    missed = {
        name
        for name, atoms in ORDINARY.items()
        for index in hydrogens(atoms)
        if len(atoms) > 2 and "may be missing" not in warnings_for(without(atoms, [index]))
    }
    assert missed == {"HOCl"}  # which leaves ClO


@pytest.mark.parametrize("name", ["CH4", "C2H4", "C6H6", "CH3CH2OH", "H3CNH2", "NH3", "Si2H6"])
def test_two_missing_hydrogens_are_noticed(name):
    for pair in combinations(hydrogens(g2[name]), 2):
        assert "too few bonds" in warnings_for(without(g2[name], pair))


def test_a_hydrogen_that_is_pulled_away_is_not_missing():
    methane = g2["CH4"]
    methane.set_distance(0, 1, 2.5, fix=0)
    assert not warnings_for(methane)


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


@pytest.mark.parametrize("name", ["C6H6", "CH3CH2OH", "C2H4"])
def test_a_stated_singlet_does_not_excuse_a_skeleton(name):
    assert "Hydrogens may be missing" in warnings_for(
        g2[name][g2[name].numbers > 1], multiplicity=1
    )


def test_a_flat_sketch_is_noticed():
    cross = [[0, 0, 0], [1.1, 0, 0], [-1.1, 0, 0], [0, 1.1, 0], [0, -1.1, 0]]
    assert "2D" in check(Molecule(species=list("CHHHH"), positions=cross, units="angstrom"))[0]


def test_radii_are_those_of_ase():
    assert {s: covalent_radii[atomic_numbers[s]] for s in COVALENT_RADII} == COVALENT_RADII
