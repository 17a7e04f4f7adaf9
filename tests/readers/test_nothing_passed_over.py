"""A column, mark or key that could change the molecule is used, or else named."""

import re

import pytest
from geometry_files import (
    WATER,
    assert_atoms,
    gaussian,
    mol2,
    molfile,
    molfile_v3000,
    mopac,
    nwchem,
    only,
    orca,
    pdb,
    psi4,
    qchem,
    read,
    rows,
    turbomole,
    xyz,
)

from cusp_client import GeometryWarning
from cusp_client.cli import main
from cusp_client.members import Members
from cusp_client.sources import one_job
from cusp_schema.options import build_job
from cusp_schema.readers import ReadError

BONDS = [(1, 2, 1), (1, 3, 1)]


def commented(comment):
    return f"3\n{comment}\n{rows(WATER)}"


def with_column(declaration, *cells):
    lines = zip(rows(WATER).splitlines(), cells, strict=True)
    head = f"Properties=species:S:1:pos:R:3:{declaration}" if declaration else ""
    return f"3\n{head}\n" + "".join(f"{line} {cell}\n" for line, cell in lines)


def routed(keyword):
    return gaussian(WATER).replace("svwn", f"svwn {keyword}")


def in_rem(line):
    return qchem(WATER).replace("method pbe", line)


def short(value):
    return str(value)[:30]


@pytest.mark.parametrize("head", ["3\n\n", "", "title\n"])
@pytest.mark.parametrize("flags", ["+1 +1 +1", "1 0 1", "0 0 0"])
def test_flags_after_each_coordinate_are_no_coordinates(head, flags):
    template = "{{}} {{:.4f}} {} {{:.4f}} {} {{:.4f}} {}".format(*flags.split())
    assert_atoms(only(head + rows(WATER, template)), WATER, 0)


def test_whole_numbers_after_the_coordinates_are_no_flags():
    assert only("2\n\nH 0.0 0 0.0 0 0 0\nH 0.0 0 0.7 0 0 0").positions[1] == (0, 0, 0.7)


@pytest.mark.parametrize(
    ("comment", "charge", "multiplicity"),
    [
        ("total_spin=3", 0, 3),
        ("total_charge: 1 total_spin: 4", 1, 4),
        ("charge_total=1 spin=3/2", 1, 4),
        ("Total_Multiplicity=5", 0, 5),
        ("spin_state=triplet", 0, 3),
        ("num_unpaired_electrons=2 netcharge=-2", -2, 3),
        ("spin=1 mult=3", 0, 3),
        ("uhf 2", 0, 3),
        (
            'energy_unit=eV units=eV multipole=3 charges="0.2 -0.1 -0.1" magmom=0.0 nelec=10',
            0,
            None,
        ),
    ],
)
def test_other_spellings_of_charge_and_spin(comment, charge, multiplicity):
    reading = read(commented(comment))
    (molecule,) = reading.molecules
    assert (molecule.charge, molecule.multiplicity, reading.warnings) == (charge, multiplicity, [])


@pytest.mark.parametrize("key", ["geometry_units", "unit_of_length", "xyz-unit"])
def test_other_spellings_of_units(key):
    assert only(commented(f"{key}=a0")).units == "bohr"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (commented("total_spin=1"), "read as multiplicity 1"),
        (commented("total_magnetization=2"), "total_magnetization=2"),
        (commented("mol_spinstate_id=high"), "mol_spinstate_id"),
        (commented("ion_charge=-1"), "states no charge"),
        (commented("nelectrons=9"), "nelectrons=9"),
        (commented("units=furlong"), "furlong"),
        (commented('efield="0 0 0.01"'), "efield"),
        (commented('cell="9 9 9"'), "periodic cell"),
        (commented('magmoms="1 -1"'), "magmoms"),
        (xyz(WATER) + "total_spin=3\n", "total_spin=3"),
        (with_column("", -1.2, 0.1, 0.1), "column after z to -1"),
        (with_column("", "Z=7.5", "", ""), "Z=7.5"),
        (with_column("mulliken_charges:R:1", 0, 0.5, 0.5), "mulliken_charges"),
        (with_column("spin_populations:R:1", 2, 0, 0), "spin_populations"),
        (with_column("initial_charges:R:1 charge=0", 2, 0, 0), "the second was taken"),
        (routed("guess=mix"), "guess=mix"),
        (routed("Guess(Always,Mix)"), "magnetic_moments"),
        (routed("guess=(read, alter)"), "alter"),
        (routed("genecp"), "all electrons"),
        (routed("field=x+10"), "field"),
        (gaussian(WATER).replace("0 1", "0 1 0 2 0 -2"), "each fragment"),
        (gaussian(WATER) + "--Link1--\n# geom=check\n\nion\n\n1 2\n", "later step .'1 2'"),
        (molfile(WATER, bonds=BONDS).partition("M  END")[0], "no end line"),
        (molfile(WATER, bonds=BONDS, extra="A    2\nPh\n"), "A 2 Ph"),
        (molfile(WATER, bonds=BONDS, extra="M  STY  1   1 SRU\n"), "SRU"),
        (molfile(WATER).replace("$$$$", "> <PUBCHEM_TOTAL_CHARGE>\n1\n\n$$$$"), "states no charge"),
        (pdb(WATER).replace("1.00", "0.50"), "occupancy"),
        ("REMARK 350   BIOMT1   2 -1.0 0.0 0.0 0.0\n" + pdb(WATER), "BIOMT"),
        (pdb(WATER).replace("0.00" + " " * 10, "0.00    +0.333 "), "partial charges to 1"),
        (mol2(WATER, 0.5), "partial charges to 0.50"),
        (mol2(WATER) + "@<TRIPOS>CRYSIN\n9 9 9 90 90 90 1 1\n", "CRYSIN"),
        (orca(WATER).replace("PBE", "PBE CPCM(water)"), "CPCM"),
        ('%pointcharges "p.pc"\n' + orca(WATER), "pointcharges"),
        ("%scf EField 0, 0, 0.01 end\n" + orca(WATER), "EField"),
        ("%scf BrokenSym 1,1 end\n" + orca(WATER), "BrokenSym"),
        (orca(WATER).replace("0.1173", '0.1173 NewECP "SDD" end'), "NewECP"),
        ("%paras R = 0.1, 0.2, 3 end\n" + orca(WATER).replace("0.1173", "{R}"), "first value"),
        (psi4(WATER) + "set guess_mix true", "guess_mix"),
        (psi4(WATER) + "psi4.set_options({'perturb_h': True})", "perturb_h"),
        (psi4(WATER) + "m.set_multiplicity(3)", "set_multiplicity"),
        (psi4(WATER).replace("0.1173", "z") + "m.z = 0.1\nm.z = 0.2", "m.z"),
        ("geometry\nsymmetry ci\nzmatrix\nh\nh 1 0.7\nend\nend", "symmetry ci"),
        ("geometry au\nh 0 0 0\nh 0 0 1.4\nend", "geometry's name"),
        ("cosmo\nend\n" + nwchem(WATER), "cosmo"),
        ("ecp\n O library crenbl\nend\n" + nwchem(WATER), "all electrons"),
        ("scf; triplet; end\n" + nwchem(WATER), "scf block"),
        (f"geometry other\n{rows(WATER)}end\n" + nwchem(WATER), "No task uses"),
        (in_rem("SCF_GUESS_MIX 3"), "SCF_GUESS_MIX"),
        (in_rem("solvent_method = pcm"), "pcm"),
        (qchem(WATER) + "$external_charges\n0 0 5 1\n$end", "external_charges"),
        (mopac(WATER).replace("PM7", "PM7 EPS=78.4"), "eps=78.4"),
        (mopac(WATER).replace("PM7", "PM7 BIRADICAL"), "biradical"),
        (turbomole(WATER).replace("$end", "$point_charges\n0 0 5 1\n$end"), "point_charges"),
        (turbomole(WATER).partition("$eht")[0], "cut short"),
    ],
    ids=short,
)
def test_what_is_not_used_is_named_in_a_warning(text, named):
    (warning,) = read(text).warnings
    assert re.search(named, warning)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((xyz(WATER).replace("\nH", f"\n{mark}"), "ghost") for mark in ("H:", "H :", "H1:", "@H")),
        *((xyz(WATER).replace("\nH", f"\n{mark}"), "ghost") for mark in ("Gh(H)", "Bq", "H_ghost")),
        (with_column("", "", "ghost", ""), "ghost"),
        (with_column("real:L:1", "T", "F", "T"), "ghost"),
        (orca(WATER).replace("\nH", "\nH :"), "ghost"),
        (psi4(WATER).replace("\nH", "\nGh(H)"), "ghost"),
        (qchem(WATER).replace("\nH", "\n@H"), "ghost"),
        (nwchem(WATER).replace("\nH", "\nbqH"), "ghost"),
        (orca(WATER).replace("\nH", "\nQ 0.4"), "point charge"),
        (orca(WATER).replace("\nH", "\nMg> 2.0"), "embedding"),
        (orca(WATER).replace("0.1173", "0.1173 Z = 7.5"), "nuclear charge"),
        (nwchem(WATER).replace("end", "bq 0 0 3 charge -1\nend"), "point charge"),
        (mopac(WATER) + "++ 0 1 0 1 4 1", "point charge"),
        (turbomole(WATER).replace(" h", " q"), "point charge"),
        (nwchem(WATER).replace("end", "system crystal\nend\nend"), "periodic"),
        (mopac(WATER) + "Tv 9.0 1 0.0 1 0.0 1", "periodic"),
        (turbomole(WATER).replace("$end", "$periodic 3\n$end"), "periodic"),
        (qchem(WATER) + "$unit_cell\n$end", "periodic"),
        (commented("mult=1 uhf=2"), "one whole multiplicity"),
        (commented("uhf=1.5"), "no whole multiplicity"),
        (commented("length_unit=furlong"), "no unit"),
        (molfile(WATER, bonds=BONDS).partition("  1  3  1")[0], "2 bonds announced"),
    ],
    ids=short,
)
def test_what_cannot_be_computed_is_refused(text, cause):
    with pytest.raises(ReadError, match=rf"line \d+: .*{cause}"):
        read(text)


def test_a_colon_after_every_label_is_punctuation():
    assert_atoms(only(rows(WATER, "{}: {} {} {}")), WATER, 0)


def test_molfiles_joined_without_end_lines_keep_their_own_charges():
    first = molfile(WATER, bonds=BONDS).partition("M  END")[0]
    assert [m.charge for m in read(first + molfile(WATER, 2, BONDS)).molecules] == [0, 2]


@pytest.mark.parametrize(
    "text",
    [
        gaussian(WATER).replace("\nO ", "\nX 0 0 1\nO -1 "),
        orca(WATER).replace("0.0000 0.0000 0.1173", "0.0$ 0.0$ 0.1173$"),
        mopac(WATER).replace("0.0000 1 0.0000 1 0.1173 1", "0.0 0 0.0 0 0.1173 0"),
        turbomole(WATER).replace(" o", " o f"),
        with_column("move_mask:L:1", "F", "T", "T"),
        with_column("move_mask:L:3", "F F F", "T T T", "T T T"),
    ],
    ids=short,
)
def test_frozen_atoms_stay_fixed_in_a_relaxation(text):
    reading = read(text)

    def fixed(**options):
        return build_job(reading.documents(options)[0], options).relax.fixed

    assert (fixed(task="relax"), fixed(task="relax", fixed=[2]), fixed()) == ([0], [2], [])
    assert reading.warnings_for({"task": "relax"}) == [] and "frozen atoms" in reading.notes[0]


@pytest.mark.parametrize(
    ("text", "task"),
    [
        (routed("opt=modredundant") + "B 1 2 F\n", "relax"),
        ("%geom Constraints {B 0 1 C} end end\n" + orca(WATER), "relax"),
        (psi4(WATER) + 'set optking frozen_distance "1 2"', "relax"),
        ("constraints\nfix atom 1\nend\n" + nwchem(WATER), "relax"),
        (qchem(WATER) + "$opt\nFIXED\n1 XYZ\nENDFIXED\n$end", "relax"),
        (mopac(WATER).replace("0.1173 1", "0.1173 0"), "relax"),
        (with_column("", "F F F", "T T T", "T T T"), "relax"),
        (xyz(WATER).replace("H", "D"), "frequencies"),
        (xyz(WATER).replace("\nO", "\n18O"), "relax+frequencies"),
        (with_column("masses:R:1", 16, 2, 2), "frequencies"),
        (gaussian(WATER).replace("\nH", "\nH(Iso=2)"), "frequencies"),
        (molfile(WATER, bonds=BONDS, extra="M  ISO  1   2   2\n"), "frequencies"),
        (molfile(WATER, bonds=BONDS).replace("O   0", "O   2"), "frequencies"),
        (molfile(WATER, bonds=BONDS).replace(" H ", " D "), "frequencies"),
        (molfile_v3000(WATER).replace("CHG=0", "MASS=2"), "frequencies"),
        (pdb(WATER).replace(" H\n", " D\n"), "frequencies"),
        (orca(WATER).replace("0.1173", "0.1173 M = 18.0"), "frequencies"),
        (psi4(WATER).replace("\nH", "\nH@2.014"), "frequencies"),
        (nwchem(WATER).replace("0.1173", "0.1173 mass 18.0"), "frequencies"),
        (mopac(WATER).replace("\nO", "\nO18"), "frequencies"),
    ],
    ids=short,
)
def test_constraints_and_isotopes_warn_the_tasks_that_they_matter_to(text, task):
    reading = read(text)
    assert_atoms(reading.molecules[0], WATER)
    assert reading.warnings_for({"task": "energy"}) == []
    assert len(reading.notes) == 1 and reading.warnings_for({"task": task}) == reading.notes


def test_warnings_reach_the_commands_and_the_client(tmp_path, capsys):
    (path := tmp_path / "water.gjf").write_text(routed("scrf opt=modredundant"), encoding="utf-8")
    for command in (["inspect"], ["compute", "--dry-run", "--task", "relax"]):
        assert main([*command, str(path)]) == 0
        shown = "".join(capsys.readouterr())
        assert "in vacuum" in shown and "modredundant" in shown
    for make in (one_job, Members.from_sources):
        with pytest.warns(GeometryWarning) as caught:
            make(path, {"task": "relax"})
        assert len(caught) == 2
