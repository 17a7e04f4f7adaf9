"""`cusp compute`: its output, its files and its exit statuses."""

import json
import subprocess

import h5py
import pytest

from calculations import MOLECULES, atom, diatomic, reference_job, slow, solve
from cusp_host.cost import Estimate
from cusp_schema.result import Result
from processes import compute
from real_stack import CUSP

JOB = reference_job("h2-vwn")


def test_a_geometry_file_gives_a_summary(tmp_path):
    (tmp_path / "h2.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.74084809\n")
    words = [*CUSP, "compute", "h2.xyz", "--functional", "lda-vwn"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert f"{solve(JOB).energy.total:.6f}"[:-2] in done.stdout
    assert "SCF" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["h2.xyz"]


@pytest.mark.parametrize("ranks", ["1", "2"])
def test_json_is_the_only_output_and_files_go_where_asked(ranks, tmp_path):
    files = ["--output", "h2.h5", "--files", "cubes", "--cube", "homo", "--cube-spacing", "1"]
    done = compute(JOB, "--json", "--quiet", "--ranks", ranks, *files, folder=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    result = Result.model_validate_json(done.stdout)
    assert result.energy.total == pytest.approx(solve(JOB).energy.total, abs=1e-7)
    assert result.provenance.ranks == int(ranks)
    assert [path.name for path in (tmp_path / "cubes").iterdir()] == result.files != []
    with h5py.File(tmp_path / "h2.h5") as file:
        assert file["energy/total"][()] == result.energy.total


def test_a_dry_run_predicts_and_computes_nothing(tmp_path):
    job = reference_job("h2o")
    done = compute(job, "--dry-run", "--json", "--output", "water.h5", folder=tmp_path)
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (0, "", [])
    assert 1 / 3 < Estimate.model_validate_json(done.stdout).dofs / solve(job).basis.dofs < 3
    assert "unknowns" in compute(job, "--dry-run", folder=tmp_path).stdout


def test_options_that_do_nothing_are_named(tmp_path):
    planned = compute(JOB, "--dry-run", "--max-steps", "5", folder=tmp_path)
    assert "relax.max_steps has no effect" in planned.stderr
    done = compute(atom("H", charge=1), "--files", "cubes", folder=tmp_path)
    assert "--files has no effect" in done.stderr


def changed(**molecule):
    job = MOLECULES["h2-vwn"]["job"]
    return json.dumps(job | {"molecule": job["molecule"] | molecule})


BAD = {
    "element": (changed(species=["H", "Xx"]), [], "Xx"),
    "coinciding": (changed(positions=[[0, 0, 0]] * 2), [], "atoms"),
    "not-finite": (changed(positions=[[0, 0, 0], [0, 0, float("nan")]]), [], "finite"),
    "lengths": (changed(species=["H"]), [], "positions"),
    "multiplicity": (JOB, ["--multiplicity", "2"], "multiplicity"),
    "charge": (JOB, ["--charge", "3"], "charge"),
    "not-built": (JOB, ["--task", "forces", "--basis", "classical"], "not supported"),
    "output": (JOB, ["--output", "missing/h2.h5"], "missing/h2.h5"),
    "checkpoint": (JOB, ["--checkpoint", "."], "cannot write"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_input_ends_with_status_2(name, tmp_path):
    job, words, cause = BAD[name]
    refused = compute(job, "--json", *words, folder=tmp_path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert cause in refused.stderr
    assert "SCF" not in refused.stderr


@pytest.mark.parametrize("ranks", ["1", slow("2")])
def test_a_failed_calculation_ends_with_status_1(ranks, tmp_path):
    job = diatomic("H H", 2.4, task="relax", accuracy=1e-2)
    failed = compute(job, "--json", "--max-steps", "1", "--ranks", ranks, folder=tmp_path)
    assert (failed.returncode, failed.stdout) == (1, "")
    assert failed.stderr.splitlines()[-1].startswith("cusp: the geometry did not relax")
    assert (tmp_path / "trajectory.xyz").exists()


def test_a_bare_nucleus_has_a_summary_and_a_file_too(tmp_path):
    done = compute(atom("H", charge=1), "--output", "proton.h5", folder=tmp_path)
    assert done.returncode == 0
    with h5py.File(tmp_path / "proton.h5") as file:
        assert file["energy/total"][()] == file["spin_squared"][()] == 0
        assert list(file["magnetic_moments"]) == [0]
