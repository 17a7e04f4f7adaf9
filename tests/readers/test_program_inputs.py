"""Inputs of ORCA, Psi4, NWChem, Q-Chem and MOPAC, Turbomole's coord, and MOL2."""

import io

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule as g2_molecule
from geometry_files import (
    WATER,
    assert_atoms,
    mol2,
    mopac,
    nwchem,
    only,
    orca,
    psi4,
    qchem,
    read,
    rows,
    turbomole,
)
from qcelemental.models import v2
from scipy.spatial.distance import cdist

from cusp_schema.readers import ReadError

ATOMS = rows(WATER)
CHAIN = "H\nO 1 0.97\nO 2 1.45 1 100.0\nH 3 0.97 2 102.0 1 {}\n"


@pytest.mark.parametrize("name", ["job.inp", "job.in", "job.dat", "job.xyz", ""])
@pytest.mark.parametrize(
    ("text", "units"),
    [
        (f"! Bohrs\n*xyz 1 4 # ion\n{ATOMS}*", "bohr"),
        (f"%coords\nCTyp xyz\nCharge 1\nMult 4\nUnits Bohrs\ncoords\n{ATOMS}end\nend", "bohr"),
        ("* XYZ +1 4\n" + rows(WATER, '{}(1) {} {} {} newgto "cc-pVDZ" end') + "*", "angstrom"),
        ("* xyz 1 4\n" + rows(WATER, "{} {} {} {}\nAddGTO\nS 1\n1 0.1 1\nend") + "*", "angstrom"),
        (f"* xyz 1 4\n{ATOMS}DA 0 0 1\n*", "angstrom"),
        (f"molecule {{\n{ATOMS}1 4\nunits au\nno_com\nsymmetry c1\n}}", "bohr"),
        (f'import psi4\nm = psi4.geometry("""\n1 4\n{ATOMS}""")\npsi4.energy("scf")', "angstrom"),
        (f"1 4\n{ATOMS}units bohr\n", "bohr"),
        (f"geometry units au noautoz\n{ATOMS}end\ncharge 1\ndft; mult 4; end\ntask dft", "bohr"),
        (
            f"charge 1.0\ngeometry units atomic\n{ATOMS}end\nscf\nuhf\nquartet\nend\ntask mp2",
            "bohr",
        ),
        (f"charge 1\ngeometry\n{ATOMS}x 1 1 1\nend\nscf\nnopen 3\ndirect\nend", "angstrom"),
        (f"$rem\nINPUT_BOHR = true\n$end\n$molecule\n1,4 ! ion\n{ATOMS}$end", "bohr"),
        (f"$comment\ninput_bohr true\n$end\n$MOLECULE\n+1 4\n{ATOMS}$END", "angstrom"),
        (f"PM7 CHARGE=+1 QUARTET A0\n\n\n{ATOMS}", "bohr"),
        (f"* remark\nPM6 +\nUHF CHARGE=1 MS=1.5\none\ntwo\n{ATOMS}", "angstrom"),
        (f"AM1 &\nCHARGE=1 QUARTET\none\n{ATOMS}", "angstrom"),
        (turbomole(WATER, 1).replace(" angs", "").replace("=1", "=1 unpaired=3"), "bohr"),
        (turbomole(WATER).replace("$eht charge=0", "$chrg 1\n$spin 3"), "angstrom"),
        (mol2(WATER, 1).replace("né", "multiplicity=4"), "angstrom"),
    ],
    ids=lambda value: value[:20],
)
def test_charge_multiplicity_and_units_whatever_the_name(text, units, name):
    reading = read(text, name)
    (molecule,) = reading.molecules
    assert_atoms(molecule, WATER, 0, units)
    assert (molecule.charge, molecule.multiplicity) == (1, 4)
    assert [warning for warning in reading.warnings if "closer than a bond" not in warning] == []


@pytest.mark.parametrize(
    "text",
    [
        f"* gzmt 0 1\n{CHAIN.format(-115)}*",
        "%paras D = 115 end\n* int 0 1\nH 0 0 0 0 0 0\nO 1 0 0 0.97 0 0\nO 2 1 0 1.45 100 0\n"
        "H 3 2 1 0.97 102 { -D }\n*",
        f"molecule {{\n{CHAIN.format('-d')}\nd = 115\n}}",
        f"molecule peroxide {{\n{CHAIN.format('d')}}}\nperoxide.d = -115",
        f"geometry\nzmatrix\n{CHAIN.format('-d')}variables\nd 115.0\nend\nend",
        f"$molecule\n0 1\n{CHAIN.format('d')}\nd = -115\n$end",
        "$molecule\n0 1\nH1\nO1 H1 r\nO2 O1 1.45 H1 100\nH2 O2 r O1 102 H1 -115 0\n\nr 0.97\n$end",
        "PM7\n\n\nH\nO 0.97 1\nO 1.45 1 100 1 0 0 2 1\nH 0.97 1 102 1 -115 1 3 2 1\n",
        "any\n\n\nH 0 0 0 0 0 0 0 0 0\nO 0.97 1 0.0 0 0.0 0 1 0 0\nO 1.45 1 100.0 1 0.0 0 2 1 0\n"
        "H 0.97 1 102.0 1 -115.0 1 3 2 1 0.21\n0 0 0 0 0 0 0 0 0 0\n",
        "PM7 SYMMETRY\n\n\nH\nO 0.97 1\nO 1.45 1 100 1 0 0 2 1\nH 0 0 102 1 245 1 3 2 1\n\n2 1 4\n",
        "PM7\nno second title\nH\nO 0.97 1\nO 1.45 1 100 1 0 0 2 1\nH 0.97 1 102 1 -115 1 3 2 1\n",
        f"PM7 AIGIN\n\n\n{CHAIN.format('d')}\nd -115\n",
    ],
    ids=lambda value: value[:20],
)
def test_z_matrices(text):
    reading = read(text)
    atoms = Atoms(reading.molecules[0].species, reading.molecules[0].positions)
    assert (str(atoms.symbols), reading.warnings) == ("HO2H", [])
    lengths = [atoms.get_distance(n, n + 1) for n in range(3)]
    assert lengths == pytest.approx([0.97, 1.45, 0.97])
    assert (atoms.get_angle(0, 1, 2), atoms.get_angle(1, 2, 3)) == pytest.approx((100, 102))
    assert atoms.get_dihedral(3, 2, 1, 0) == pytest.approx(360 - 115)


def test_mopac_places_a_z_matrix_as_the_program_does():
    text = "PM7\nt\n\nC\nN 1.4 1 0 0 0 0 1\nO 1.3 1 110 1 0 0 1 2\nH 1.0 1 100 1 60 1 2 1 3\n"
    # Printed by MOPAC itself.
    printed = [("C", 0, 0, 0), ("N", 1.4, 0, 0), ("O", -0.4446, 1.2216, 0)]
    assert_atoms(only(text), [*printed, ("H", 1.5736, 0.4924, 0.8529)], 1e-4)


@pytest.mark.parametrize(
    ("group", "atoms", "image"),
    [  # Of (9.1, 2.3, 4.7), printed by NWChem 7.3.
        ("cs", 2, (9.1, 2.3, -4.7)),
        ("c2v", 4, (9.1, -2.3, 4.7)),
        ("c3v", 6, (6.731, -6.542, 4.7)),
        ("c3h", 6, (-2.558, -9.031, -4.7)),
        ("s4", 4, (2.3, -9.1, -4.7)),
        ("d5", 10, (-0.625, 9.365, -4.7)),
        ("D6h", 24, (-6.731, 6.542, -4.7)),
        ("d2d", 8, (-2.3, -9.1, 4.7)),
        ("d4d", 16, (4.808, -8.061, -4.7)),
        ("d5d", 20, (-0.625, -9.365, -4.7)),
        ("Td", 24, (4.7, -9.1, -2.3)),
        ("oh", 48, (-2.3, 4.7, -9.1)),
        ("ih", 120, (8.045, -3.002, -6.037)),
    ],
)
def test_nwchem_makes_the_atoms_of_a_point_group(group, atoms, image):
    positions = only(f"geometry\nsymmetry {group}\nhe 9.1 2.3 4.7\nend").positions
    assert len(positions) == atoms and cdist(positions, [image]).min() < 1e-3


@pytest.mark.parametrize("listed", [2, 3])
def test_nwchem_adds_only_the_atoms_that_are_missing(listed):
    assert_atoms(only(f"geometry\n{rows(WATER[:listed])}symmetry group c2v\nend"), WATER, 1e-12)


def test_nwchem_tags_and_metric_units():
    tags = ["Oxygen-ether", "hello", "HW", "silver", "co", "olonepair"]
    atoms = "".join(f"{tag} 0 0 {200 * n} 0.1 0 0\n" for n, tag in enumerate(tags))
    molecule = only(f"geometry units pm\n{atoms}end")
    assert molecule.species == ["O", "He", "H", "Ag", "Co", "O"]  # as NWChem 7.3 prints them
    assert molecule.positions[1] == pytest.approx((0, 0, 2))


@pytest.mark.parametrize(
    "text",
    [
        orca(WATER) + "$new_job\n" + orca(WATER[:2], -1),
        psi4(WATER) + psi4(WATER[:2], -1),
        nwchem(WATER) + "task dft freq\n" + nwchem(WATER[:2], -1),
        f"geometry b\n{rows(WATER[:2])}end\ngeometry a\n{ATOMS}end\nset geometry a\ntask scf\n"
        "set geometry b; charge -1; task scf",
        qchem(WATER) + "@@@\n$molecule\nread\n$end\n@@@\n" + qchem(WATER[:2], -1),
        mopac(WATER) + "\n" + mopac(WATER[:2], -1),
        turbomole(WATER) + turbomole(WATER[:2], -1),
        mol2(WATER) + mol2(WATER[:2], -1),
    ],
    ids=lambda value: value[:20],
)
def test_several_jobs_are_frames(text):
    reading = read(text)
    assert [(m.formula, m.charge) for m in reading.molecules] == [("H2O", 0), ("HO", -1)]
    assert reading.warnings == []


@pytest.mark.parametrize(
    "body",
    [
        "H 0 0 0\n--\nH 0 0 3",
        "0 2\nH 0 0 0\n--\n0 3\nO 0 0 3\nunits bohr",
        "1 1\nLi 0 0 0\n--\nF 0 0 3",
        "-1 2\n--\nF 0 0 0\n--\nCl 0 0 3",
        "0 1\n--\n0 2\nH 0 0 0\n--\n0 2\nLi 0 0 3",
        "18O_a 0 0 0\nH@2.014, 0, 0, 1\n1 0 1 0\nunit = a.u.",
    ],
)
def test_psi4_agrees_with_qcelemental(body):
    ours, theirs = only(f"molecule {{\n{body}\n}}"), v2.Molecule.from_data(body, dtype="psi4")
    multiplicity = ours.multiplicity or ours.default_multiplicity
    assert (ours.charge, multiplicity) == (theirs.molecular_charge, theirs.molecular_multiplicity)
    assert ours.species == list(theirs.symbols)
    np.testing.assert_allclose(ours.positions_bohr, theirs.geometry, atol=1e-7)


@pytest.mark.parametrize("format", ["turbomole", "nwchem-in", "orca"])
def test_what_ase_writes(format, tmp_path):
    atoms, file = g2_molecule("CH3COCl"), io.StringIO()
    if format == "orca":
        from ase.io.orca import write_orca

        settings = {"charge": 0, "mult": 1, "orcasimpleinput": "PBE", "orcablocks": ""}
        write_orca(file, atoms, settings)
    else:
        folders = {"label": str(tmp_path / "a")} if format == "nwchem-in" else {}
        ase.io.write(file, atoms, format=format, **folders)
    molecule = only(file.getvalue())
    assert molecule.species == atoms.get_chemical_symbols()
    np.testing.assert_allclose(molecule.positions_bohr, atoms.positions / 0.52917721, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "kind", "distance", "element"),
    [
        ("CA", "C.3", 1.5, "C"),
        ("CA", "Ca", 2.3, "Ca"),
        ("C1", "ca", 1.4, "C"),
        ("CD", "cd", 1.4, "C"),
        ("HO", "HO", 1.0, "H"),
        ("O2", "os", 1.4, "O"),
        ("NA", "NA", 1.4, "N"),
        ("NA", "Na+", 2.3, "Na"),
        ("CU1", "CU", 2.0, "Cu"),
        ("CL1", "cl", 1.8, "Cl"),
        ("X", "br", 1.9, "Br"),
        ("FE", "FE", 1.6, "Fe"),
        ("S1", "sy", 1.6, "S"),
        ("Co", "Co.oh", 1.9, "Co"),
    ],
)
def test_mol2_elements_by_sybyl_and_amber_types(name, kind, distance, element):
    text = mol2([("Xx", 0, 0, 0), ("C.3", 0, 0, distance)]).replace("Xx", kind).replace("A1", name)
    assert only(text).species == [element, "C"]


def test_mol2_formal_charges_and_lone_pairs():
    text = mol2([*WATER[:2], ("LP", 0, 0, 0.7)]) + "@<TRIPOS>UNITY_ATOM_ATTR\n1 1\ncharge -1\n"
    reading = read(text)
    assert (reading.molecules[0].formula, reading.molecules[0].charge) == ("HO", -1)
    assert "LP are no atoms" in reading.warnings[0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("! PBE\n* xyzfile -1 2 ion.xyz\n", 2, "in 'ion.xyz'.*charge -1 and multiplicity 2"),
        (orca(WATER)[:-2], 4, "cut short"),
        (orca(WATER).replace("0 1", ""), 4, "charge and the multiplicity"),
        (orca(WATER).replace("0.1173", "{2*R}"), 5, "neither a number nor a variable"),
        (psi4(WATER).partition("}")[0], 2, "cut short"),
        ("molecule {\npubchem:benzene\n}", 2, "PubChem"),
        (psi4(WATER).replace("}", "units nm\n}"), 7, "no unit"),
        (nwchem(WATER).partition("end")[0], 4, "cut short"),
        (nwchem(WATER).replace("geometry", "geometry units inch"), 4, "no unit"),
        (nwchem(WATER).replace("end", "symmetry c9v\nend"), 8, "point group"),
        (nwchem(WATER).replace("charge 0", "charge 0.5"), 3, "no whole charge"),
        ("geometry\nload water.xyz\nend", 2, "in 'water.xyz'"),
        (qchem(WATER).replace("$end", "", 1), 1, "cut short"),
        (qchem(WATER).replace("0 1\n", ""), 1, "charge and the multiplicity"),
        ("$molecule\nread water.mol\n$end", 2, "another file"),
        (qchem(WATER) * 2, 11, "@@@"),
        (mopac(WATER).replace("\nH", "\n\nH"), 6, "remove the gap"),
        (mopac(WATER).replace("1173 1", "1173 7"), 4, "flag"),
        (mopac(WATER).replace("PM7", "PM7 TRIPLET MS=0"), 1, "one whole multiplicity"),
        ("PM7\n\n\nO 0 0 0\nH 0.96 1\nH 0.96 1 104.5 1\n", 6, "atoms that they refer to"),
        ('PM7 GEO_DAT="a.xyz"\n\n\n', 1, "GEO_DAT"),
        ("$coord file=coord\n$end", 1, "not in this file"),
        (mol2(WATER).replace("3 0", "4 0"), 3, "4 atoms announced, 3 found"),
        (" Welcome to Q-Chem\n" + qchem(WATER), 1, "Q-Chem output"),
        (nwchem(WATER) + " Northwest Computational Chemistry Package", 10, "NWChem output"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_refusal_names_the_line_and_the_cause(text, line, cause):
    with pytest.raises(ReadError, match=f"line {line}: .*{cause}"):
        read(text)
