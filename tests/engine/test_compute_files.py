"""What `cusp compute` writes, and that it loses nothing by it."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import ase.io
import h5py
import numpy as np
import pytest
from ase import units

from calculations import diatomic, slow, solve
from cusp_client.cli import main
from cusp_engine.run.delivery import Delivery
from cusp_engine.run.destinations import save_result
from cusp_engine.run.launch import launch
from cusp_engine.support.errors import CalculationError
from cusp_schema.protocol import Progress
from cusp_schema.readers import read_file
from cusp_schema.result import GeometryStep, Result
from processes import compute
from real_stack import CUSP

JOB = diatomic("H H", 1.5, charge=1, task="forces", accuracy=1e-2)
HYDROGEN = "2\n\nH 0 0 0\nH 0 0 0.8\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("name", ["r.h5", "r.H5", "r.out", "json", "r.json.old"])
def test_any_other_name_is_hdf5(name):
    save_result(Path(name), JOB, solve(JOB))
    with h5py.File(name) as file:
        assert file["energy/total"][()] == solve(JOB).energy.total


@pytest.mark.parametrize("name", ["r.json", "r.JSON"])
def test_json_holds_the_result(name):
    save_result(Path(name), JOB, solve(JOB))
    assert Result.model_validate_json(Path(name).read_text()) == solve(JOB)


@pytest.mark.parametrize("name", ["r.xyz", "r.Xyz"])
def test_xyz_holds_the_final_geometry_for_cusp_and_for_ase(name):
    save_result(Path(name), JOB, result := solve(JOB))
    reading = read_file(name)
    (molecule,) = reading.molecules
    assert (molecule.charge, molecule.multiplicity, reading.warnings) == (1, 2, [])
    assert np.allclose(molecule.positions_bohr, result.molecule.positions, rtol=0, atol=1e-9)
    atoms = ase.io.read(name, format="extxyz")
    assert atoms.get_potential_energy() / units.Hartree == pytest.approx(result.energy.total)
    assert np.allclose(atoms.get_forces() * units.Bohr / units.Hartree, result.forces, atol=1e-8)


def test_a_link_as_the_output_stays_a_link():
    Path("link.json").symlink_to("target")
    save_result(Path("link.json"), JOB, solve(JOB))
    assert Path("link.json").is_symlink()
    assert Result.model_validate_json(Path("target").read_text()) == solve(JOB)


def test_a_result_that_cannot_be_written_is_kept_elsewhere():
    with pytest.raises(CalculationError, match=r"cannot write gone/r\.json") as failure:
        save_result(Path("gone/r.json"), JOB, solve(JOB))
    spare = Path(re.search("the result is in (.*)", str(failure.value))[1])
    assert Result.model_validate_json(spare.read_text()) == solve(JOB)


REFUSED = {
    "same": ("h2.xyz --output h2.xyz", "overwrite the input"),
    "spelling": ("h2.xyz --output sub/../h2.xyz", "overwrite the input"),
    "link": ("h2.xyz --output soft.h5", "overwrite the input"),
    "input-is-link": ("link.xyz --output h2.xyz", "overwrite the input"),
    "hard-link": ("h2.xyz --output hard.h5", "overwrite the input"),
    "linked-folder": ("h2.xyz --output here/h2.xyz", "overwrite the input"),
    "checkpoint": ("h2.xyz --checkpoint ./h2.xyz", "overwrite the input"),
    "redirected": ("- --output h2.xyz", "overwrite the input"),
    "each-other": ("h2.xyz --output new.h5 --checkpoint here/new.h5", "the file of --output"),
    "folder": ("h2.xyz --output sub", "it is a folder"),
    "under-a-file": ("h2.xyz --output h2.xyz/r.h5", "not a directory"),
    "long-name": (f"h2.xyz --output {'x' * 300}", "too long"),
    "files": ("h2.xyz --task relax --files h2.xyz", "cannot write the job's files"),
    "cubes": ("h2.xyz --cube homo --files h2.xyz/cubes", "cannot write the job's files"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_destination_is_refused_before_the_work(name, tmp_path, capsys, monkeypatch):
    Path("h2.xyz").write_text(HYDROGEN)
    Path("sub").mkdir()
    Path("hard.h5").hardlink_to("h2.xyz")
    for link, target in {"soft.h5": "h2.xyz", "link.xyz": "h2.xyz", "here": "."}.items():
        Path(link).symlink_to(target)
    before, (words, cause) = contents(tmp_path), REFUSED[name]
    with Path("h2.xyz").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert main(["compute", *words.split()]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert contents(tmp_path) == before


def deliver(files, delivery, watch=lambda: None):
    """The result of a job that writes these files, its trajectory first."""
    step = GeometryStep(step=1, energy=0, largest_force=0, positions=[])

    def runner(job, folder, listener):
        for name, text in files.items():
            (folder / name).write_text(text)
            listener(Progress(kind="geometry", message="", seconds=0, geometry=step))
        return solve(JOB).model_copy(update={"files": list(files)})

    return launch(JOB, 1, runner, delivery, lambda _: watch())


def test_later_runs_number_all_their_files_alike(tmp_path):
    names = ["trajectory.xyz", "density.cube", "orbital-homo.cube"]
    first, second = Delivery(tmp_path), Delivery(tmp_path)
    assert deliver(dict.fromkeys(names[:2], "one"), first).files == names[:2]
    numbered = deliver(dict.fromkeys(names, "two"), second).files
    assert numbered == ["trajectory.2.xyz", "density.2.cube", "orbital-homo.2.cube"]
    assert contents(tmp_path) == dict.fromkeys(names[:2], "one") | dict.fromkeys(numbered, "two")
    assert first.warning is None
    assert "trajectory.2.xyz" in second.warning


def test_a_trajectory_grows_in_place_and_a_resumed_one_goes_on_in_its_file(tmp_path):
    seen = []
    for text in ("one", "one two"):
        deliver(
            {"trajectory.xyz": text}, Delivery(tmp_path), lambda: seen.append(contents(tmp_path))
        )
    assert seen == [{"trajectory.xyz": "one"}, {"trajectory.xyz": "one two"}]


def test_reserved_names_and_links_are_left_alone(tmp_path):
    Path("trajectory.xyz").write_text("one")
    Path("trajectory.2.xyz").symlink_to("nowhere")
    delivery = Delivery(tmp_path, reserved=[Path("trajectory.xyz"), Path("trajectory.3.xyz")])
    assert deliver({"trajectory.xyz": "one two"}, delivery).files == ["trajectory.4.xyz"]
    assert contents(tmp_path) == {"trajectory.xyz": "one", "trajectory.4.xyz": "one two"}


def test_files_that_cannot_be_delivered_are_kept_elsewhere(tmp_path):
    Path("out").write_text("A file in the folder's place stops even root.")
    delivery = Delivery(tmp_path / "out")
    (spare,) = deliver({"density.cube": "values"}, delivery).files
    assert Path(spare).read_text() == "values"
    assert delivery.failed
    assert str(Path(spare).parent) in delivery.warning


@pytest.mark.parametrize("ranks", ["1", slow("2")])
def test_a_relaxation_that_starts_from_a_trajectory_keeps_it(ranks, tmp_path):
    Path("trajectory.xyz").write_text(HYDROGEN)
    words = ["trajectory.xyz", "--task", "relax", "--accuracy", "1e-2", "--output", "end.xyz"]
    done = subprocess.run(
        [*CUSP, "compute", *words, "--quiet", "--ranks", ranks], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "Files: trajectory.2.xyz" in done.stdout
    assert "trajectory.2.xyz" in done.stderr
    assert Path("trajectory.xyz").read_text() == HYDROGEN
    last, end = ase.io.read("trajectory.2.xyz"), ase.io.read("end.xyz")
    assert np.allclose(last.positions, end.positions, rtol=0, atol=1e-7)


def test_a_failure_names_the_trajectory_that_it_wrote(tmp_path):
    Path("trajectory.xyz").write_text(HYDROGEN)
    job = diatomic("H H", 2.4, task="relax", accuracy=1e-2)
    failed = compute(job, "--max-steps", "1", folder=tmp_path)
    assert "the last one ends trajectory.2.xyz" in failed.stderr
    assert len(ase.io.read("trajectory.2.xyz", ":")) == 1
