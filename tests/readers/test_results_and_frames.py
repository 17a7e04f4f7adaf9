"""Results as sources, one frame of many, and multiplicities that nobody set."""

import itertools
import json
from pathlib import Path

import pytest
from geometry_files import WATER, only, read, xyz
from qcelemental import ValidationError as QCElementalError
from qcelemental.models import v1, v2

from cusp_client import InvalidInputError
from cusp_client.cli import main
from cusp_client.members import Members
from cusp_client.sources import one_job
from cusp_schema.job import Job, Molecule
from cusp_schema.qcschema import atomic_result
from cusp_schema.readers import ReadError
from cusp_schema.result import Result
from cusp_schema.result_files import as_text

STORED = json.loads((Path(__file__).parents[1] / "store" / "first_result.json").read_text())
RESULT = STORED | {"molecule": only(xyz(WATER)).model_dump()}
TRAJECTORY = "".join(xyz([("H", 0, 0, 0), ("H", 0, 0, length)]) for length in (0.7, 0.75, 0.8))
LITHIUM_HYDRIDE = {"symbols": ["Li", "H"], "geometry": [0, 0, 0, 0, 0, 3]}
ANOTHER_METHOD = {"driver": "hessian", "model": {"method": "ccsd", "basis": "cc-pvdz"}}


@pytest.mark.parametrize(("frame", "length"), [(0, 0.7), (2, 0.8), (-1, 0.8), (-3, 0.7)])
def test_one_frame(frame, length, tmp_path, capsys):
    (path := tmp_path / "run.xyz").write_text(TRAJECTORY)
    assert main(["inspect", str(path), "--frame", str(frame), "--json"]) == 0
    (molecule,) = json.loads(capsys.readouterr().out)["molecules"]
    job = one_job(path, {"frame": frame})
    assert molecule["positions"][1][2] == job.molecule.positions[1][2] == length
    assert job.name == f"run frame {frame % 3}"
    members = Members.from_sources([path, path], {"frame": frame})
    assert members.jobs == [job, job] and not members.several_frames


@pytest.mark.parametrize("frame", [3, -4, 1.0, True, "last", 10**30])
def test_a_frame_that_is_not_there(frame):
    with pytest.raises(ReadError, match=r"from 0 to 2, or from -3 to -1|is no index"):
        read(TRAJECTORY, frame=frame)


def test_only_the_chosen_frame_has_to_be_sound():
    damaged = xyz([WATER[0], WATER[0]]) + xyz(WATER) + "3\nstill being writ"
    assert only(damaged, frame=1).formula == "H2O"


def result_of(multiplicity):
    molecule = RESULT["molecule"] | {"multiplicity": multiplicity}
    return Result.model_validate(RESULT | {"molecule": molecule})


def forms(result):
    job = Job(molecule=result.molecule)
    yield from (result, result.molecule, job, {"molecule": result.molecule}, result.model_dump())
    yield from (as_text(result, "r.json"), as_text(result, "r.xyz"))
    yield only(as_text(result, "r.json"))
    for version, models in ((1, v1), (2, v2)):
        answer = atomic_result(job, result, version=version)
        yield from (answer, models.AtomicResult(**answer), models.AtomicResult(**answer).molecule)


@pytest.mark.filterwarnings("ignore")
def test_a_multiplicity_that_was_only_the_default_yields_to_a_new_charge():
    for source in forms(result_of(1)):
        assert one_job(source, {}).multiplicity == 1
        assert one_job(source, {"charge": 1}).multiplicity == 2
        (member,) = Members.from_sources([source], {"charge": [0, 1]}).jobs
        assert member.molecule.multiplicity is None


@pytest.mark.filterwarnings("ignore")
def test_a_multiplicity_that_was_set_does_not():
    set_by_hand = Molecule(**RESULT["molecule"] | {"multiplicity": 1})
    in_qcschema = LITHIUM_HYDRIDE | {"molecular_multiplicity": 1}
    for source in (*forms(result_of(3)), set_by_hand, in_qcschema):
        with pytest.raises(InvalidInputError, match="does not fit"):
            one_job(source, {"charge": 1})


def test_a_result_is_written_with_its_multiplicity():
    assert result_of(1).model_dump()["molecule"]["multiplicity"] == 1


def test_moments_outlast_a_result_file():
    molecule = RESULT["molecule"] | {"multiplicity": 1, "magnetic_moments": [0, 1, -1]}
    result = Result.model_validate(RESULT | {"molecule": molecule})
    for name in ("r.json", "r.xyz"):
        assert only(as_text(result, name)).magnetic_moments == [0, 1, -1]


def test_results_of_other_programs_give_their_last_molecule():
    ions = [
        {"symbols": ["He", "H"], "geometry": [0, 0, 0, 0, 0, z], "molecular_charge": 1}
        for z in (1.6, 1.5)
    ]
    outcome = {
        "success": True,
        "return_result": -2.9,
        "properties": {},
        "provenance": {"creator": "x"},
    }
    steps = [ANOTHER_METHOD | outcome | {"molecule": ion} for ion in ions]
    optimization = {"initial_molecule": ions[0], "final_molecule": ions[1], "trajectory": steps}
    for document, frame, length in (
        (steps[0], None, 1.6),
        (optimization, None, 1.5),
        (optimization, 0, 1.6),
    ):
        reading = read(json.dumps(document), frame=frame)
        (molecule,) = reading.molecules
        assert (molecule.charge, molecule.positions[1][2], reading.settings) == (1, length, [{}])
    with pytest.raises(ReadError, match="failed"):
        read(json.dumps(steps[0] | {"success": False}))


@pytest.mark.parametrize("symbols", [["H", "H"], ["Li", "O"], ["He", "N", "H"]], ids="".join)
def test_fragments_agree_with_qcelemental(symbols):
    rest = [None] * (len(symbols) - 2)
    compared = 0
    for total, charges, multiplicities in itertools.product(
        (None, 0, 1, -1),
        ([None, None], [None, -1], [1, None], [1, -1]),
        ([None, None], [2, None], [None, 3], [1, 2]),
    ):
        stated = {
            "molecular_charge": total,
            "fragment_charges": charges + rest if any(charges) else None,
            "fragment_multiplicities": multiplicities + rest if any(multiplicities) else None,
        }
        document = {key: value for key, value in stated.items() if value is not None} | {
            "symbols": symbols,
            "geometry": [[0, 0, 5 * n] for n in range(len(symbols))],
            "fragments": [[n] for n in range(len(symbols))],
        }
        try:
            theirs = v2.Molecule(**document)
        except QCElementalError:
            continue
        job = Job(molecule=only(json.dumps(document)))
        ours = (job.molecule.charge, job.multiplicity)
        assert ours == (theirs.molecular_charge, theirs.molecular_multiplicity), document
        compared += 1
    assert compared > 10


def test_fragments_coupled_to_low_spin_start_with_opposite_moments():
    coupled = {
        "fragments": [[0], [1]],
        "fragment_multiplicities": [2, 2],
        "molecular_multiplicity": 1,
    }
    assert only(json.dumps(LITHIUM_HYDRIDE | coupled)).magnetic_moments == [1, -1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"charge": 1}, "charge: is no key"),
        ({"multiplicity": 3}, "multiplicity: is no key"),
        ({"fragments": [[0], [0]]}, "each atom once"),
        (
            {"fragments": [[0], [1]], "fragment_charges": [1, 1], "molecular_charge": 0},
            "add up to 2",
        ),
    ],
)
def test_qcschema_keys_that_would_be_lost(change, cause):
    with pytest.raises(ReadError, match=cause):
        read(json.dumps(LITHIUM_HYDRIDE | change))


def test_provenance_may_be_a_list():
    document = {"driver": "energy", "model": {"method": "pbe"}, "molecule": LITHIUM_HYDRIDE}
    assert only(json.dumps(document | {"provenance": [{"creator": "a"}] * 2})).formula == "HLi"
