"""Multiplicity "auto", moments and ⟨S²⟩ through each way in, with the real engine."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import ase.io
import h5py
import pytest
from ase import Atoms
from qcelemental.models import v2

from cusp_client import ResultWarning, Scan, compute
from cusp_client.calculator import Cusp
from cusp_client.sources import one_job
from real_stack import CUSP, PATIENCE

NITROGEN = "N 0 0 0"
QUARTET = -54.136799  # NIST's LSD energy of the nitrogen atom, in VWN
AUTO = {"multiplicity": "auto", "functional": "lda-vwn"}
APART = [[0, 0, 0], [0, 0, 3]]  # H2, in ångström
pytestmark = pytest.mark.filterwarnings("ignore::cusp_client.GeometryWarning")


def test_the_command_line_prints_and_saves_the_spin(client, cusp, tmp_path):
    (path := tmp_path / "n.xyz").write_text(NITROGEN)
    job_id = cusp("submit", path, "--multiplicity", "auto", "--functional", "lda-vwn").out.strip()
    printed = cusp("result", job_id, "--wait", "--output", tmp_path / "out.xyz").out
    assert "multiplicity 4 (the one of lowest energy)" in printed
    assert "(a pure spin state has 3.75)" in printed
    assert [" 0 N", "0.000", "3.000"] in (line.rsplit(None, 2) for line in printed.splitlines())
    assert ase.io.read(tmp_path / "out.xyz").info["multiplicity"] == 4

    cusp("result", job_id, "--output", tmp_path / "out.h5")
    with h5py.File(tmp_path / "out.h5") as file:
        assert file["energy/total"][()] == pytest.approx(QUARTET, abs=1e-3)
        assert file["spin_squared"][()] == pytest.approx(3.75, abs=0.01)
        assert file["magnetic_moments"][:] == pytest.approx([3])
        assert file["molecule/multiplicity"][()] == 4


def test_qcschema_answers_with_the_computed_multiplicity(stack):
    request = v2.AtomicInput(
        molecule=v2.Molecule(symbols=["N"], geometry=[0, 0, 0]),
        specification={
            "driver": "energy",
            "model": {"method": "svwn5"},
            "keywords": {"multiplicity": "auto"},
        },
    )
    job_id = stack.http.post("/v1/qcschema", json=json.loads(request.model_dump_json())).json()[
        "id"
    ]
    stack.finish(job_id)
    answer = v2.AtomicResult(**stack.get(f"/v1/jobs/{job_id}/qcschema"))
    assert answer.molecule.molecular_multiplicity == 4
    assert (answer.properties.calcinfo_nalpha, answer.properties.calcinfo_nbeta) == (5, 2)
    assert answer.return_result == pytest.approx(QUARTET, abs=1e-3)


def test_a_studys_table_has_the_computed_multiplicity_also_when_reused(client, cusp, tmp_path):
    client.compute(NITROGEN, **AUTO)
    (path := tmp_path / "n.xyz").write_text(NITROGEN)
    options = ["--multiplicity", "4,auto", "--functional", "lda-vwn"]
    study = client.study(cusp("study", "submit", path, *options).out.strip())
    assert "4 (auto)" in cusp("study", "results", study.id, "--wait").out
    stated, found = study.results().rows
    assert client.job(found.id).status().reused_from
    assert found.energy == pytest.approx(stated.energy, abs=1e-4)
    rows = csv.DictReader(io.StringIO(study.to_csv()))
    assert [(row["multiplicity"], row["auto_multiplicity"]) for row in rows] == [
        ("4", ""),
        ("4", "True"),
    ]


def test_a_grid_that_holds_auto_drops_the_moments_only_there(client, idle):
    scan = Scan(atoms=(0, 1), start=2, stop=3, points=2, units="angstrom")
    atoms = Atoms("H2", APART, magmoms=[1, -1])
    study = client.submit_study(atoms, multiplicity=[1, "auto"], scan=scan, queue=idle)
    rows = study.results().rows
    assert [row.multiplicity for row in rows] == [1, 1, "auto", "auto"]
    assert ["moments are not used" in (row.warnings or "") for row in rows] == [0, 0, 1, 1]
    moments = [client.job(row.id).status().job.molecule.magnetic_moments for row in rows]
    assert moments == [[1, -1], [1, -1], None, None]
    study.cancel()


def test_a_restricted_result_is_not_reused_where_a_warning_is_due(client):
    restricted = client.compute(Atoms("H2", APART), spin="restricted")
    with pytest.warns(ResultWarning, match="use spin 'polarized'"):
        usual = client.compute(Atoms("H2", APART))
    assert usual.energy.total == pytest.approx(restricted.energy.total, abs=1e-6)


def test_ases_moments_are_the_start_and_come_back():
    atoms = Atoms("H2", APART, magmoms=[-1, 1], calculator=Cusp(functional="pbe"))
    assert atoms.get_magnetic_moments() == pytest.approx([-1, 1], abs=0.05)
    assert atoms.get_magnetic_moment() == 0
    # PySCF 2.15, unrestricted, in a large basis
    assert atoms.calc.result.energy.total == pytest.approx(-1.00037, abs=2e-3)
    assert atoms.calc.result.spin_squared == pytest.approx(0.99, abs=0.02)
    assert Atoms("N", calculator=Cusp(**AUTO)).get_magnetic_moment() == 3


def test_a_gaussian_input_with_a_mixed_guess_breaks_the_symmetry():
    result = compute("# upbepbe guess=mix\n\nt\n\n0 1\nH 0 0 0\nH 0 0 3\n", functional="pbe")
    assert sorted(result.magnetic_moments) == pytest.approx([-1, 1], abs=0.05)


@pytest.mark.slow
def test_oxygen_relaxes_as_a_triplet_and_its_files_say_so(tmp_path):
    (tmp_path / "o2.xyz").write_text("O 0 0 0\nO 0 0 1.24")
    words = "compute o2.xyz --multiplicity auto --task relax --ranks 1 --output end.xyz --json"
    printed = subprocess.check_output([*CUSP, *words.split()], cwd=tmp_path, timeout=PATIENCE)
    assert json.loads(printed)["magnetic_moments"] == pytest.approx([1, 1], abs=0.01)
    for name in ("end.xyz", "trajectory.xyz"):
        assert one_job(tmp_path / name, {"frame": -1}).molecule.multiplicity == 3
        assert one_job(tmp_path / name, {"frame": 0, "charge": 1}).molecule.multiplicity == "auto"


def test_the_first_releases_client_lists_such_a_job_and_reads_its_result(client):
    job = client.submit(NITROGEN, **AUTO)
    job.wait()
    program = (
        "from cusp_client import Client; client = Client(); client.jobs(); "
        f"print(client.job({job.id!r}).result().molecule.multiplicity)"
    )
    released = Path(__file__).parents[1] / "released" / "0.1.0" / "client.zip"
    variables = os.environ | {"PYTHONPATH": str(released)}
    assert subprocess.check_output([sys.executable, "-P", "-c", program], env=variables) == b"4\n"
