"""Multiplicity "auto" in options and files, and the one that it found in a result."""

import json
from pathlib import Path

import ase.build
import pytest
from geometry_files import only, read

from cusp_client import GeometryWarning, InvalidInputError
from cusp_client.cli import main
from cusp_client.members import Members
from cusp_client.sources import one_job
from cusp_schema.qcschema import QCSchemaError, atomic_result, job_from_atomic_input
from cusp_schema.result import Result
from cusp_schema.result_files import as_text

OXYGEN = "O 0 0 0; O 0 0 1.21"
REQUEST = {"driver": "energy", "model": {"method": "pbe"}}
REQUEST["molecule"] = {"symbols": ["O", "O"], "geometry": [0, 0, 0, 0, 0, 2.29]}


@pytest.fixture
def triplet():
    """A result of O2 in which "auto" chose the multiplicity. Its figures are of another job."""
    result = json.loads((Path(__file__).parents[1] / "store" / "first_result.json").read_text())
    method = {"functional": "lda", "accuracy": "standard", "spin": "polarized", "task": "energy"}
    result["method"] = method | {"citations": [], "multiplicity_found": True}
    result["molecule"] = one_job(OXYGEN, {"multiplicity": 3}).molecule.model_dump()
    return Result.model_validate(result)


@pytest.mark.parametrize("comment", ["multiplicity=auto", "mult=AUTO", "O2, multiplicity: auto"])
def test_auto_in_a_comment(comment):
    text = f"2\n{comment}\nO 0 0 0\nO 0 0 1.21"
    assert (only(text).multiplicity, read(text).warnings) == ("auto", [])
    assert only(text, multiplicity=3).multiplicity == 3


def test_auto_on_the_command_line(tmp_path, capsys):
    (path := tmp_path / "o2.xyz").write_text("2\nmultiplicity=1\nO 0 0 0\nO 0 0 1.21")
    assert main(["inspect", str(path), "--multiplicity", "Auto"]) == 0
    assert "multiplicity auto" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"multiplicity": "auto", "spin": "restricted"}, "none to choose from"),
        ({"multiplicity": "auto", "magnetic_moments": [1, 1]}, "drop the moments"),
        ({"multiplicity": "lowest"}, "give a number, or 'auto'"),
        ({"multiplicity": "3"}, "without quotes"),
    ],
)
def test_what_auto_cannot_go_with(options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        one_job(OXYGEN, options)


def test_a_sources_moments_give_way_to_auto_with_a_warning():
    with pytest.warns(GeometryWarning, match="moments are not used"):
        job = one_job(ase.build.molecule("O2"), {"multiplicity": "auto"})
    assert (job.molecule.multiplicity, job.molecule.magnetic_moments) == ("auto", None)


def test_moments_that_only_stand_for_a_multiplicity_give_way_to_a_grid_of_them():
    oxygen, options = ase.build.molecule("O2"), {"multiplicity": [1, 3]}
    assert Members.from_sources([oxygen], options).jobs[0].molecule.magnetic_moments is None
    oxygen.set_initial_magnetic_moments([1, -1])
    assert Members.from_sources([oxygen], options).jobs[0].molecule.magnetic_moments == [1, -1]


@pytest.mark.parametrize(
    "form",
    [
        lambda result: result,
        lambda result: result.molecule,
        lambda result: as_text(result, "a.json"),
        lambda result: as_text(result, "a.xyz"),
        lambda result: atomic_result(one_job(OXYGEN, {"multiplicity": "auto"}), result),
    ],
    ids=["result", "molecule", "json", "xyz", "qcschema"],
)
def test_a_found_multiplicity_is_kept_and_for_another_charge_sought_again(triplet, form):
    source = form(triplet)
    assert one_job(source, {}).molecule.multiplicity == 3
    assert one_job(source, {"charge": 1}).molecule.multiplicity == "auto"
    assert one_job(source, {"charge": 1, "multiplicity": 4}).molecule.multiplicity == 4
    [member] = Members.from_sources([source], {"charge": [0, 1]}).jobs
    assert member.molecule.multiplicity == "auto"


def test_qcschema_takes_auto_among_the_keywords_only():
    job = job_from_atomic_input(REQUEST | {"keywords": {"multiplicity": "auto"}})
    assert job.molecule.multiplicity == "auto"
    with pytest.raises(QCSchemaError, match="is set by the molecule"):
        job_from_atomic_input(REQUEST | {"keywords": {"multiplicity": 3}})
    molecule = REQUEST["molecule"] | {"molecular_multiplicity": "auto"}
    with pytest.raises(QCSchemaError, match="among the keywords"):
        job_from_atomic_input(REQUEST | {"molecule": molecule})


@pytest.mark.parametrize(
    "text",
    [
        "# upbepbe guess=mix\n\nt\n\n0 1\nH 0 0 0\nH 0 0 0.8\n",
        "! pbe\n%scf guessmix 45 end\n* xyz 0 1\nH 0 0 0\nH 0 0 0.8\n*\n",
        "molecule {\n0 1\nH 0 0 0\nH 0 0 0.8\n}\nset guess_mix true\n",
        "$molecule\n0 1\nH 0 0 0\nH 0 0 0.8\n$end\n$rem\nscf_guess_mix 5\n$end\n",
    ],
    ids=["Gaussian", "ORCA", "Psi4", "Q-Chem"],
)
def test_a_mixed_guess_asks_for_a_polarized_job(text):
    with pytest.warns(GeometryWarning, match="makes spin 'polarized' the default"):
        assert one_job(text, {}).spin == "polarized"
        assert one_job(text, {"spin": "restricted"}).spin == "restricted"
