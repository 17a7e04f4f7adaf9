"""XYZ, extended XYZ and tables."""

import io

import ase.io
import pytest
from ase.build import molecule as g2_molecule
from geometry_files import WATER, assert_atoms, only, read, rows, xyz

from cusp_schema.readers import ReadError

ATOMS = rows(WATER)


def commented(comment):
    return f"3\n{comment}\n{ATOMS}"


@pytest.mark.parametrize("head", ["3\n\n", "3\n", "", "water\n", "# O 1 2 3\n", "3 atoms\n\n\n"])
@pytest.mark.parametrize(
    "body",
    [
        rows(WATER, "{},{},{},{}"),
        rows(WATER, "{}, {}, {}, {},"),
        rows(WATER, "{} ,{:g} ,{} ,{} "),
        rows(WATER, "{};{};{};{}").replace(".", ","),
        rows(WATER, "{}\t{}\t{}\t{}").replace(".", ","),
        rows(WATER, '"{}","{}","{}","{}"').replace(".", ","),
        rows(WATER, "{} {:+.6e} {:.6E} {:.6e}").replace("E", "D").replace("e-", "*^-"),
        rows(WATER, "{n} {0} {1} {2} {3} 7 1"),
        rows(WATER, "{0}{n} {1} {2} {3} # a remark").lower(),
        rows(WATER, "{0}({n}) {1} {2} {3} 0.1 0.2 0.3"),
        ATOMS.replace(" -", "-"),
        ATOMS.replace("O", "oxygen").replace("H", "T"),
        ATOMS.replace("O", "O 8.0").replace("H", "H 1.0"),
        ATOMS.replace("O", "8").replace("H", "1"),
        ATOMS.replace("O", "O 15.999").replace("H", "H 1.008"),
        ATOMS.replace("O", "OW").replace("H", "HW1"),
        ATOMS.replace("O", "18O").replace("H", "Ha:"),
        ATOMS.replace("O", "O.3"),
        rows(WATER, "{0}{n} {0} {1} {2} {3}"),
        rows(WATER, "{1} {2} {3} {0}"),
        rows(WATER, "{} {: .4E}{: .4E}{: .4E}"),
        ATOMS + "\nEnergy = -76.4\nEND\n",
    ],
)
def test_spellings_of_atoms(head, body):
    reading = read(head + body)
    assert_atoms(reading.molecules[0], WATER, 0)
    assert (len(reading.molecules), reading.warnings) == (1, [])


@pytest.mark.parametrize("head", ["", "3\n", "3\nwater\n"])
@pytest.mark.parametrize(
    ("headings", "template"),
    [
        ("element,x,y,z", "{},{},{},{}"),
        ("x ,element ,z ,y ", "{1},{0},{3},{2}"),
        ("z;y;x;Symbol", "{3};{2};{1};{0}"),
        ("atom,element,mass,x,y,z", "{n},{0},1.5,{1},{2},{3}"),
        (",element,x,y,z", "{n},{0},{1},{2},{3}"),
        ("Atom  X (Å)  Y (Å)  Z (Å)", "{} {} {} {}"),
        ("   x y z", "{} {} {} {}"),
    ],
)
def test_headings_order_the_columns(head, headings, template):
    assert_atoms(only(f"{head}{headings}\n{rows(WATER, template)}"), WATER, 0)


@pytest.mark.parametrize(
    ("comment", "charge", "multiplicity"),
    [
        ("charge=-2", -2, None),
        ("Charge = 1 Multiplicity = 4", 1, 4),
        ("charge: +2, mult: 3", 2, 3),
        ('{"charge": 2, "multiplicity": 3}', 2, 3),
        ("total charge 2.0", 2, None),
        ("chrg=1 uhf=3", 1, 4),
        ("charge=2,mult=3", 2, 3),
        ("tot_charge=2|spinmult=3", 2, 3),
        ("charge 2-, nunpaired=2", -2, 3),
        ("charge, multiplicity: 1 2", 1, 2),
        ("Bohr's water, E in a.u.", 0, None),
        ("0 1", 0, 1),
        ("spin=0", 0, 1),
        ("partial charge 0.3, E = -76.4 a.u., forces in Ha/bohr", 0, None),
        ("from the Niels Bohr institute, i = 1, lattice energy = 3", 0, None),
        ("CCSD(T)/cc-pVTZ 6-31+G* H2O-HF", 0, None),
    ],
)
def test_charge_and_multiplicity_in_the_comment(comment, charge, multiplicity):
    reading = read(commented(comment))
    (molecule,) = reading.molecules
    assert (molecule.charge, molecule.multiplicity, reading.warnings) == (charge, multiplicity, [])
    assert molecule.units == "angstrom"


@pytest.mark.parametrize(
    ("comment", "option"),
    [
        ("water cation", "charge"),
        ("H2O+", "charge"),
        ("charge on system = 1", "charge"),
        ("q=1", "charge"),
        ("[H2O]2+", "charge"),
        ("H₂O⁺", "charge"),
        ("-1 2 water", "charge"),
        ("0 3 water", "multiplicity"),
        ("Triplet", "multiplicity"),
        ("S=1", "multiplicity"),
    ],
)
def test_a_hint_of_charge_or_spin_warns_until_it_is_settled(comment, option):
    (warning,) = read(commented(comment)).warnings
    assert f"states no {option}" in warning
    assert not read(commented(comment), **{option: 1}).warnings
    assert not read(commented(f"{comment} {option}=1")).warnings


@pytest.mark.parametrize(
    "comment",
    [
        *("units=bohr", "Coordinates in Bohr", "geometry (au)", "a.u.", "water - Bohr"),
        *("atom x_bohr y_bohr z_bohr", "water (a.u.)", "length_units=bohr,charge=0", "units au"),
    ],
)
def test_units_in_the_comment(comment):
    assert_atoms(only(commented(comment)), WATER, units="bohr")


@pytest.mark.parametrize("head", ["", "3\nwater\n"])
@pytest.mark.parametrize(
    ("footer", "field"),
    [("# charge=2", "charge"), ("multiplicity 3", "multiplicity"), ("# units=bohr", "units")],
)
def test_a_statement_below_the_atoms_is_not_passed_in_silence(head, footer, field):
    (warning,) = read(f"{head}{ATOMS}{footer}\n").warnings
    assert f"states no {field}" in warning


def test_computed_charges_that_add_up_to_an_ion_warn():
    text = "2\nProperties=species:S:1:pos:R:3:charge:R:1\nCl 0 0 0 -0.4\nO 0 0 1.7 {}\n"
    assert "sums charge to -1" in read(text.format(-0.6)).warnings[0]
    assert not read(text.format(0.4)).warnings


def test_an_ambiguous_spin_is_read_with_a_warning():
    reading = read(commented("spin=2"))
    assert reading.molecules[0].multiplicity == 3 and "multiplicity 3" in reading.warnings[0]


def test_options_override_the_file_and_settle_its_doubts():
    for comment in ("charge=1 mult=2 units=bohr", "charge=0.5 mult=two units=nm"):
        molecule = only(commented(comment), charge=0, multiplicity=3, units="angstrom")
        assert (molecule.charge, molecule.multiplicity, molecule.units) == (0, 3, "angstrom")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (f"2\n\n{ATOMS}", 5, "2 atoms announced on line 1, 3 found"),
        (f"{xyz(WATER)}3\n\nO 0 0 0\n", 6, "3 atoms announced, 1 found"),
        (f"{xyz(WATER)}more\n{ATOMS}", 7, "needs its own count"),
        (f"{ATOMS}\n{ATOMS}", 5, "another frame"),
        (f"{ATOMS}H\n", 4, "three coordinates"),
        ("0\n\n", 1, "from 1 to 2,000"),
        (xyz(WATER).replace("H", "Xx"), 4, "unknown element 'Xx'"),
        (xyz(WATER).replace("0.7572", "nan"), 4, "'nan' is not a finite number"),
        (xyz(WATER).replace("0.7572", "1e999"), 4, "not a finite number"),
        (xyz(WATER).replace("0.7572", "0,7572"), 4, "decimal points and decimal commas"),
        (rows(WATER, "{} {} {} {}").replace(".", ",").replace(" ", ","), 1, "decimal"),
        ("O,0.0,,0.1,5\n", 1, "coordinate is missing"),
        ("1 8 0 0.0 0.0 0.1\n2 1 0 0.0 0.7 -0.4\n", 1, "cannot tell whether"),
        ("kind mass x y z\nO 16.0 0.0 0.0 0.0\n", 1, "cannot match these headings"),
        (f"O nan nan nan\n{ATOMS}", 1, "three coordinates"),
        (f"O,about 0.0,0.0,9.0\n{ATOMS}", 1, "three coordinates"),
        (f"0.0 0.0 9.0\n{ATOMS}", 1, "three coordinates"),
        (commented("charge=0.5"), 2, "one whole charge"),
        (commented("charge=1 charge=2"), 2, "one whole charge"),
        (commented("multiplicity=2"), 1, "does not fit 10 electrons"),
        (commented("coordinates in pm"), 2, "convert to angstrom"),
        (commented("in bohr, once angstrom"), 2, "names bohr and angstrom"),
        (commented('Lattice="9 0 0 0 9 0 0 0 9" pbc="T F F"'), 2, "periodic"),
        (f"{xyz(WATER)}VEC1 9 0 0\n", 6, "periodic"),
        (commented("Properties=species:S:1:pos:R:3:q:R:1"), 3, "5 columns are declared, 4 found"),
    ],
)
def test_refusal_names_the_line_and_the_cause(text, line, cause):
    with pytest.raises(ReadError, match=f"line {line}: .*{cause}"):
        read(text)


def test_frames_keep_their_own_names_charges_and_faults():
    text = xyz(WATER, 1) + xyz([WATER[0], WATER[0]]) + xyz(WATER[:2], -1)
    with pytest.raises(ReadError, match=r"frame 2, .* line 6: .*coincide"):
        read(text)
    reading = read(text, "set.xyz", keep_going=True)
    assert [molecule.charge for molecule in reading.molecules] == [1, -1]
    assert [name[:6] for name in reading.names] == ["set #1", "set #3"]
    assert [(name[:6], "coincide" in why) for name, why in reading.invalid] == [("set #2", True)]


def test_what_ase_writes():
    atoms = g2_molecule("O2", vacuum=5)
    atoms.set_initial_charges([0, 2])
    file = io.StringIO()
    ase.io.write(file, atoms, format="extxyz")
    molecule = only(file.getvalue())
    assert_atoms(molecule, [("O", *position) for position in atoms.positions], 1e-8)
    assert (molecule.charge, molecule.multiplicity) == (2, 3)
