"""Molfiles, PDB files and Gaussian input."""

import io
import math

import ase.io
import pytest
from ase import Atoms
from ase.build import molecule as g2_molecule
from geometry_files import (
    WATER,
    assert_atoms,
    gaussian,
    molfile,
    molfile_v3000,
    only,
    pdb,
    read,
    rows,
)

from cusp_schema.readers import ReadError

WATER_BONDS = [(1, 2, 1), (1, 3, 1)]
PEROXIDE = "# svwn {}\n\nt\n\n0 1\nH\nO 1 roh\nO 2 1.45 1 {}\nH 3 roh 2 {} 1 -d\n\nroh=0.97\nd {}\n"


def record(name, residue="UNL", x=0.0, location=" "):
    return f"ATOM      1 {name}{location}{residue:>3} A   1    {x:8.3f}   0.000   0.000\n"


def test_molfile_charge_codes_yield_to_the_charge_line():
    coded = molfile(WATER, bonds=WATER_BONDS).replace("O   0  0", "O   0  3")
    assert only(coded).charge == 1
    assert only(coded.replace("M  END", "M  CHG  2   2  -1   3  -1\nM  END")).charge == -2


def test_molfile_radicals_give_the_multiplicity():
    methylene = [("C", 0, 0, 0.1), ("H", 0, 0.99, -0.3), ("H", 0, -0.99, -0.3)]
    reading = read(molfile(methylene, bonds=WATER_BONDS, extra="M  RAD  1   1   3\n"))
    assert (reading.molecules[0].multiplicity, reading.warnings) == (3, [])


def test_molfile_columns_that_touch():
    atoms = [("He", -1000 - 3.0 * (n // 11), -1000 - 3.0 * (n % 11), -1000.5) for n in range(110)]
    assert_atoms(only(molfile(atoms, bonds=[(n, n + 1, 1) for n in range(1, 110)])), atoms)


def test_sd_file_with_data_items():
    first = molfile(WATER, 1, WATER_BONDS).replace("$$$$", "> <XYZ>\nO 0 0 0\n\n$$$$")
    reading = read(first + molfile_v3000(WATER[:2], -1))
    assert [(m.formula, m.charge) for m in reading.molecules] == [("H2O", 1), ("HO", -1)]


@pytest.mark.parametrize(
    "text",
    [
        molfile(WATER).replace("né", "charge=2 mult=3"),
        molfile(WATER).replace("$$$$", "> <Total Charge>\n2\n\n> <MULT>\n3\n\n$$$$"),
        molfile_v3000(WATER, 2).replace("CHG=2", "chg=2 rad=3"),
        "REMARK 1 charge=2 multiplicity=3\n" + pdb(WATER) * 2,
    ],
)
def test_charge_and_multiplicity_outside_the_atoms(text):
    reading = read(text)
    assert {(m.charge, m.multiplicity) for m in reading.molecules} == {(2, 3)}
    assert not reading.warnings


def test_a_remark_on_the_charge_that_cannot_be_followed():
    assert "states no charge" in read("TITLE water cation\n" + pdb(WATER)).warnings[0]
    assert not read("TITLE water cation\n" + pdb(WATER, 1)).warnings
    with pytest.raises(ReadError, match=r"line 1: .*also gives 1"):
        read("REMARK charge=2\n" + pdb(WATER, 1))


@pytest.mark.parametrize("gap", [" " * 9, " " * 11])
def test_pdb_element_and_charge_that_have_slipped_a_column(gap):
    atoms = [("Si", 0, 0, 0), ("Zn", 0, 0, 2.3)]
    molecule = only(pdb(atoms, 2).replace("0.00" + " " * 10, "0.00" + gap))
    assert (molecule.species, molecule.charge) == (["Si", "Zn"], 2)


@pytest.mark.parametrize(
    ("name", "bare"),
    [("CO", False), ("CO2", False), ("N2", False), ("CCl4", False), ("H2CO", True), ("H2O2", True)],
)
def test_pdb_without_hydrogens_warns_if_there_is_room_for_them(name, bare):
    atoms = [(atom.symbol, *atom.position) for atom in g2_molecule(name) if atom.symbol != "H"]
    assert bool(read(pdb(atoms)).warnings) == bare


def test_molfile_without_hydrogens_or_depth_is_not_passed_in_silence():
    methanol = [("C", 0, 0, 0), ("O", 0, 0.8, 1.2)]
    assert "4 missing hydrogens" in read(molfile(methanol, bonds=[(1, 2, 1)])).warnings[0]
    carbene = molfile(methanol[:1]).replace("C   0  0  0  0  0  0", "C   0  0  0  0  0  2")
    assert "2 missing hydrogens" in read(carbene).warnings[0]
    flat = [(symbol, y, z, 0) for symbol, _, y, z in WATER]
    assert "2D drawing" in read(molfile(flat, bonds=WATER_BONDS, dimensions="2D")).warnings[0]
    assert not read(molfile(flat, bonds=WATER_BONDS)).warnings


@pytest.mark.parametrize(
    ("name", "residue", "element"),
    [
        (" CA ", "ALA", "C"),
        ("CA  ", "CA", "Ca"),
        (" HG ", "SER", "H"),
        ("HG11", "VAL", "H"),
        ("1HE2", "GLN", "H"),
        ("HG  ", "HG", "Hg"),
        ("FE  ", "HEM", "Fe"),
        (" NA ", "HEM", "N"),
        ("CL1 ", "LIG", "Cl"),
    ],
)
def test_pdb_element_by_the_place_of_the_name(name, residue, element):
    assert only(record(name, residue)).species == [element]


def test_pdb_models_alternate_locations_and_cell():
    model = record(" O  ", "HOH", 0, "A") + record(" O  ", "HOH", 0.5, "B")
    cell = "CRYST1   20.000   20.000   20.000  90.00  90.00  90.00 P 1\n"
    reading = read(f"{cell}MODEL 1\n{model}ENDMDL\nMODEL 2\n{model}ENDMDL\nEND\n")
    assert [molecule.positions for molecule in reading.molecules] == [[(0, 0, 0)]] * 2
    for doubt in ("no hydrogen", "alternate locations", "CRYST1"):
        assert sum(doubt in warning for warning in reading.warnings) == 1


@pytest.mark.parametrize("format", ["xyz", "proteindatabank", "gaussian-in"])
def test_what_ase_writes(format):
    atoms, file = g2_molecule("CH3COCl"), io.StringIO()
    ase.io.write(file, atoms, format=format)
    assert_atoms(only(file.getvalue()), [(atom.symbol, *atom.position) for atom in atoms])


@pytest.mark.parametrize(
    ("route", "convert", "units"),
    [("", float, "angstrom"), ("units=(au,rad)", math.radians, "bohr")],
)
def test_z_matrix_with_variables(route, convert, units):
    molecule = only(PEROXIDE.format(route, convert(100), convert(102), convert(115)))
    atoms = Atoms(molecule.species, molecule.positions)
    assert molecule.units == units
    assert atoms.get_distance(2, 3) == pytest.approx(0.97)
    assert (atoms.get_angle(0, 1, 2), atoms.get_angle(1, 2, 3)) == pytest.approx((100, 102))
    assert atoms.get_dihedral(3, 2, 1, 0) == pytest.approx(360 - 115)


@pytest.mark.parametrize(
    "values", ["roh=0.97\nd=115", "\nroh=0.97, d=115", "\nroh = 0,97; d = 115"]
)
def test_spellings_of_variables(values):
    text = PEROXIDE.format("", 100, 102, 115)
    assert only(text.replace("\nroh=0.97\nd 115", values)) == only(text)


@pytest.mark.parametrize(
    "text",
    [
        gaussian(WATER) + "B 1 2 F\n",
        gaussian(WATER) + "D * 1 2 * S 10 5.0\n",
        gaussian(WATER) + "O 0\nS 1 1.00\n0.5 1.0\nS 1 1.00\n0.2 1.0\n****\n",
        gaussian(WATER).replace(" -", "-"),
        gaussian(WATER).replace(rows(WATER), rows(WATER, "{} 0 {} {} {} H")),
    ],
)
def test_gaussian_constraints_basis_sets_and_layers(text):
    assert_atoms(only(text), WATER)


def test_gaussian_surroundings_are_not_dropped_in_silence():
    assert "in vacuum" in read(gaussian(WATER).replace("svwn", "svwn SCRF=(pcm)")).warnings[0]


def test_z_matrix_with_labels_and_a_dummy_atom():
    molecule = only("C1\nX C1 1.0\nO1 C1 1.16 X 90.0\nO2 C1 1.16 X 90.0 O1 180.0\n")
    assert molecule.species == ["C", "O", "O"]
    assert math.dist(*molecule.positions[1:]) == pytest.approx(2.32)


def test_gaussian_fragments_comments_and_later_steps():
    atoms = rows(WATER, "{}(Fragment=1,Iso=2), 0, {}, {}, {} ! note")
    later = "--Link1--\n# geom=allcheck\n\n--Link1--\n" + gaussian(WATER, -1)
    reading = read(f"! first\n#p counterpoise=1\n\n1 2\n\n1,4 1,4\n{atoms}\n1 2 1.0\n\n{later}")
    assert [(m.charge, m.multiplicity) for m in reading.molecules] == [(1, 4), (-1, 2)]
    assert_atoms(reading.molecules[0], WATER)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (molfile(WATER).replace("  3  0", "  4  0", 1), 4, "4 atoms announced, 3 found"),
        (molfile(WATER).partition("M  END")[0], 7, "cut short"),
        (molfile(WATER, bonds=[(1, 9, 1)]), 8, "no atom 9"),
        (molfile(WATER).replace(" O ", " R#"), 5, "unknown element"),
        (molfile_v3000(WATER).replace("COUNTS 3", "COUNTS 2"), 4, "2 atoms announced, 3 found"),
        (pdb(WATER).replace("HETATM    2", "HETAMT    2"), 3, "does not begin with ATOM"),
        (record(" O  ") + record(" H  ", x=1)[:52], 2, "cut short"),
        (record("C1  ") + record("CA  ", x=1.5), 2, "may mean C or Ca"),
        (gaussian(WATER).replace("0 1\n", ""), 8, "charge and multiplicity"),
        (gaussian(WATER).replace("\nH", "\n\nH"), 9, "remove the gap"),
        (gaussian(WATER).replace("H ", "H-Bq "), 8, "ghost"),
        (gaussian([*WATER]).replace("\nH", "\nTv"), 8, "periodic"),
        (gaussian(WATER) * 2, 12, "--Link1--"),
        (gaussian(WATER).replace("O ", "O(Znuc=7.5) "), 7, "nuclear charge"),
        (PEROXIDE.format("", 100, 100, 90) + "ROH=1.1\n", 13, "two values"),
        (PEROXIDE.format("", 100, 100, 90).replace("-d", "d 1"), 9, "second bond angle"),
        (gaussian(WATER).replace("svwn", "geom=check"), 1, "checkpoint"),
        (PEROXIDE.format("", 100, 100, 90).replace("roh=", "r="), 7, "'roh' is neither"),
        (PEROXIDE.format("", 180, 100, 90), 9, "dummy atom"),
        (PEROXIDE.format("", 100, 100, 90).replace("H 3", "H 4"), 9, "earlier atoms"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_refusal_names_the_line_and_the_cause(text, line, cause):
    with pytest.raises(ReadError, match=f"line {line}: .*{cause}"):
        read(text)
