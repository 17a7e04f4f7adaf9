"""Magnetic moments to start from: the field, and where it is filled from."""

import io
import json

import ase.io
import pytest
from ase import Atoms
from geometry_files import only, read
from pydantic import ValidationError

from cusp_client import InvalidInputError
from cusp_client.cli import main
from cusp_client.sources import one_job
from cusp_schema.job import Job, Molecule
from cusp_schema.qcschema import job_from_atomic_input

APART = [[0, 0, 0], [0, 0, 3]]
pytestmark = pytest.mark.filterwarnings("ignore:.*atom is bonded")


def dimer(symbol="H", **fields):
    positions = [[0, 0, 0], [0, 0, 3]]
    return Molecule(species=[symbol] * 2, positions=positions, units="bohr", **fields)


def test_opposite_moments_make_a_polarized_singlet():
    job = Job(molecule=dimer(magnetic_moments=[1, -1]))
    assert (job.polarized, job.multiplicity, job.channel_electrons) == (True, 1, [1, 1])


@pytest.mark.parametrize(
    ("moments", "charge", "multiplicity"),
    [
        ([1, 1], 0, 3),
        ([-1, -1], 0, 3),
        ([0.5, 0.5], 0, 1),
        ([0.6, 0.6], 0, 3),
        ([1, 1], 1, 2),
        ([1, -1], 1, 2),
        ([2, 1], 1, 4),
        ([8, 8], 1, 16),
    ],
)
def test_the_default_multiplicity_is_the_nearest_to_their_sum(moments, charge, multiplicity):
    job = Job(molecule=dimer("O", magnetic_moments=moments, charge=charge))
    assert job.multiplicity == multiplicity


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([1], "one moment for each atom"),
        ([1, -1.5], "atom 2 .H., -1.5, is more than its electrons"),
        ([1, float("nan")], "finite"),
        ([1, True], "not a number"),
        ([[0, 0, 1], [0, 0, -1]], "valid number"),
    ],
)
def test_impossible_moments_are_refused(moments, cause):
    with pytest.raises(ValidationError, match=cause):
        dimer(magnetic_moments=moments)


def test_moments_are_refused_with_restricted_spin():
    with pytest.raises(ValidationError, match="cannot start from magnetic_moments"):
        Job(molecule=dimer(magnetic_moments=[1, -1]), spin="restricted")


def test_a_molecule_without_moments_is_written_as_it_always_was():
    assert list(dimer().model_dump()) == ["species", "positions", "units", "charge", "multiplicity"]
    assert dimer(magnetic_moments=[1, -1]).model_dump()["magnetic_moments"] == [1, -1]


def as_extxyz(atoms):
    file = io.StringIO()
    ase.io.write(file, atoms, format="extxyz")
    return file.getvalue()


@pytest.mark.parametrize("convert", [Atoms, as_extxyz])
@pytest.mark.parametrize(
    ("magmoms", "options", "moments", "multiplicity", "polarized"),
    [
        ([1, -1], {}, [1, -1], 1, True),
        ([[0, 1, 0], [0, -1, 0]], {}, [1, -1], 1, True),
        ([1, 1], {}, [1, 1], 3, True),
        ([0, 0], {}, None, 1, False),
        ([1, 1], {"multiplicity": 1}, None, 1, False),
        ([1, 1], {"charge": 1}, [1, 1], 2, True),
        ([1, 1], {"magnetic_moments": (-1, 1)}, [-1, 1], 1, True),
        ([1, -1], {"magnetic_moments": []}, None, 1, False),
        ([0.5, 0], {"multiplicity": 1}, [0.5, 0], 1, True),
        ([0.5, 0.5], {"charge": 1, "spin": "restricted"}, None, 2, False),
    ],
)
def test_initial_moments_of_ase(convert, magmoms, options, moments, multiplicity, polarized):
    job = one_job(convert(Atoms("H2", APART, magmoms=magmoms)), options)
    assert job.molecule.magnetic_moments == moments
    assert (job.multiplicity, job.polarized) == (multiplicity, polarized)


@pytest.mark.parametrize("convert", [Atoms, as_extxyz])
@pytest.mark.parametrize(
    ("magmoms", "options", "cause"),
    [([1, -1], {"spin": "restricted"}, "cannot start"), ([[1, 0, 0], [0, 1, 0]], {}, "collinear")],
)
def test_initial_moments_that_cannot_be_followed(convert, magmoms, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        one_job(convert(Atoms("H2", APART, magmoms=magmoms)), options)


def test_info_of_ase_has_the_keys_of_a_comment():
    assert one_job(Atoms("O2", APART, info={"total_spin": 3}), {}).multiplicity == 3


@pytest.mark.parametrize(
    ("text", "moments", "multiplicity"),
    [
        ("# u\n\nt\n\n0 1 0 -2 0 2\nH(Fragment=1) 0 0 0\nLi(Fragment=2) 0 0 3\n", [-1, 1], 1),
        ("# u\n\nt\n\n0,3 0,2 0,2\nH(Fragment=2) 0 0 0\nLi(Fragment=1) 0 0 3\n", [1, 1], 3),
        (
            "# u\n\nt\n\n0 2 0 5 0 -4\nFe(fragment=1) 0 0 0\nO(fragment=1) 0 0 1.6\n"
            "N(fragment=2) 0 0 -2\n",
            [4, 0, -3],
            2,
        ),
        ("molecule {\n0 1\n--\n0 2\nH 0 0 0\n--\n0 2\nH 0 0 3\n}", [1, -1], 1),
        ("$molecule\n0 1\n--\n0 -2\nH 0 0 0\n--\n0 2\nH 0 0 3\n$end", [-1, 1], 1),
        ("2\nProperties=species:S:1:pos:R:3:magmoms:R:1\nO 0 0 0 .9\nO 0 0 1.2 .9", [0.9] * 2, 3),
        ("element,x,y,z,magmom\nH,0,0,0,1\nH,0,0,3,-1", [1, -1], 1),
        ('2\nmagnetic_moments="1 -1"\nH 0 0 0\nH 0 0 3', [1, -1], 1),
    ],
    ids=lambda value: str(value)[:25],
)
def test_moments_in_files(text, moments, multiplicity):
    job = Job(molecule=only(text))
    assert (job.molecule.magnetic_moments, job.multiplicity) == (moments, multiplicity)
    assert not [warning for warning in read(text).warnings if "moments" in warning]


def test_moments_settle_the_warning_about_a_mixed_guess():
    text = "# upbepbe guess=mix\n\nt\n\n0 1\nH 0 0 0\nH 0 0 0.8\n"
    assert read(text).warnings and not read(text, magnetic_moments=[1, -1]).warnings


def test_moments_on_the_command_line(tmp_path, capsys):
    (path := tmp_path / "h2.xyz").write_text("H 0 0 0\nH 0 0 0.8")
    assert main(["inspect", "--magnetic-moments", "-1,1", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["molecules"][0]["magnetic_moments"] == [-1, 1]
    assert main(["inspect", str(path), "--magnetic-moments", "0.5 -1"]) == 0
    assert capsys.readouterr().out.endswith("-1.00\n")


def test_moments_among_the_keywords_of_qcschema():
    document = {"driver": "energy", "model": {"method": "pbe"}}
    document["molecule"] = {"symbols": ["H", "H"], "geometry": APART}
    job = job_from_atomic_input(document | {"keywords": {"magnetic_moments": [1, -1]}})
    assert job.molecule.magnetic_moments == [1, -1]
