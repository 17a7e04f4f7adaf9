"""The engine under a real mpiexec: any number of ranks, and what it leaves in its folder."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
from ase.io.cube import read_cube_data

from calculations import atom, diatomic, reference_job, run, slow, solve, turned
from cusp_host.mpi import mpiexec_command, rank_environment
from cusp_schema.job import Job
from processes import Run

DRAWN = {"density": True, "spin_density": True, "orbitals": ["homo"], "spacing": 0.5}
JOBS = {
    "water": turned(reference_job("h2o"), seed=3)[0],
    "open-shell-forces": turned(reference_job("nh-vwn", task="forces"), seed=4)[0],
    "degenerate": diatomic("O H", 1.83),
    "pbe-forces": reference_job("h2o-pbe", task="forces"),
    "chebyshev": reference_job("h2-vwn", numerics={"eigensolver": "chebyshev"}),
    "many-bands": reference_job("benzene", accuracy=1e-2),
}


@pytest.mark.parametrize(
    ("name", "ranks"),
    [
        *[("water", ranks) for ranks in (1, 2, 3)],
        slow("water", 8),
        *[slow(name, 4) for name in ("degenerate", "pbe-forces", "many-bands")],
        slow("open-shell-forces", 3),
        *[slow(name, 2) for name in list(JOBS)[2:]],
    ],
)
def test_ranks_agree(name, ranks, tmp_path):
    alone, shared = solve(JOBS[name]), Run(JOBS[name], tmp_path / "run", ranks).result
    assert shared.provenance.ranks == len(shared.timing.peak_memory_bytes) == ranks
    assert shared.energy.total == pytest.approx(alone.energy.total, abs=1e-7)
    assert shared.dipole == pytest.approx(alone.dipole, abs=1e-4)
    assert shared.charges == pytest.approx(alone.charges, abs=1e-4)
    if alone.forces:
        np.testing.assert_allclose(shared.forces, alone.forces, atol=1e-5)


@pytest.mark.parametrize("ranks", [2, slow(5)])
def test_more_ranks_than_bands(ranks, tmp_path):
    job = atom("H", accuracy=1e-2, outputs=DRAWN)
    alone, shared = run(job, folder=tmp_path), Run(job, tmp_path / "run", ranks)
    assert shared.result.energy.total == pytest.approx(alone.energy.total, abs=1e-7)
    assert shared.result.files == alone.files
    for name in alone.files:
        cubes = [read_cube_data(folder / name)[0] for folder in (tmp_path, shared.folder)]
        np.testing.assert_allclose(*cubes, atol=1e-5)


LENDING = """
import os, numpy, threadpoolctl
from mpi4py import MPI
from cusp_engine.parallel.team import THREADED_SIDE, Team
team, cores = Team(MPI.COMM_WORLD), sorted(os.sched_getaffinity(0))
os.sched_setaffinity(0, {cores[team.rank % len(cores)]})
def seen():
    return threadpoolctl.threadpool_info()[0]["num_threads"], len(os.sched_getaffinity(0))
assert team.agree(seen, THREADED_SIDE) == (min(2, len(cores)),) * 2
assert team.agree(seen, THREADED_SIDE - 1) == seen() == (1, 1)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="binds ranks to cores")
def test_bound_ranks_lend_their_cores_for_large_matrices_alone():
    command = [*mpiexec_command(2), sys.executable, "-c", LENDING]
    done = subprocess.run(command, env=rank_environment(), capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr.decode()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    job = diatomic("H H", 2.0, charge=1, task="forces", name="H₂⁺")
    return job, Run(job, tmp_path_factory.mktemp("protocol") / "run", ranks=2)


def test_success_leaves_result_events_and_log(finished):
    done = finished[1]
    names = sorted(path.name for path in done.folder.iterdir())
    assert names == ["events.jsonl", "result.h5", "result.json"]
    assert [event.step for event in done.events if event.kind == "scf"] == done.result.scf.history
    assert (np.diff([event.seconds for event in done.events]) >= 0).all()
    assert done.log.count(f"Total energy {done.result.energy.total:.8f}") == 1


def test_the_result_can_be_read_with_h5py_alone(finished):
    job, done = finished
    expected = json.loads((done.folder / "result.json").read_text())
    with h5py.File(done.folder / "result.h5") as file:
        assert dict(file.attrs) == {"format": "cusp-result", "format_version": 1}
        assert json.loads(file["result_json"][()]) == expected
        assert Job.model_validate_json(file["job_json"][()]) == job
        assert file["energy/total"][()] == expected["energy"]["total"]
        assert file["energy/components/xc"][()] == expected["energy"]["components"]["xc"]
        assert file["forces"][()].tolist() == expected["forces"]
        assert [file[f"eigenvalues/{k}"][()].tolist() for k in (0, 1)] == expected["eigenvalues"]
        assert file["molecule/species"].asstr()[()].tolist() == ["H", "H"]
        assert len(file["scf/history/energy"]) == expected["scf"]["iterations"]
        assert set(file["timing/phases"]) == set(expected["timing"]["phases"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (atom("H").model_dump_json().replace('"H"', '"Xx"'), "Xx"),
        (atom("H", task="forces", numerics={"basis": "classical"}).model_dump_json(), "classical"),
    ],
    ids=["unknown element", "not supported"],
)
def test_bad_input_ends_with_status_2(text, cause, tmp_path):
    refused = Run(text, tmp_path / "run", ranks=2)
    assert refused.status == 2
    assert cause in refused.failure.message


def test_a_failed_calculation_ends_with_status_1_and_its_history(tmp_path):
    job = diatomic("H H", 2.4, task="relax", relax={"max_steps": 2}, accuracy=1e-2)
    failed = Run(job, tmp_path / "run", ranks=2)
    assert failed.status == 1
    assert "did not relax" in failed.failure.message
    assert failed.failure.history == [event.step for event in failed.events if event.step] != []
    assert (failed.folder / "trajectory.xyz").read_text().count("step=") == 2
