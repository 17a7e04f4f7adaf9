"""The client stands alone, and the command line starts light."""

import json
import subprocess
import sys
import venv

import pytest
from known_molecules import HELIUM, HELIUM_VWN, ROOT

import cusp_client


def imported_by(code):
    report = f"{code}; import sys; print(*{{name.split('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", report], text=True).split())


def test_starting_a_command_imports_nothing_heavy():
    heavy = {"ase", "httpx", "numpy", "pandas", "qcelemental", "sqlalchemy", "tqdm"}
    assert not imported_by("import cusp_client.cli, cusp_schema.options") & heavy
    assert imported_by("from cusp_client import *") & heavy == {"httpx"}


def test_every_public_name_exists():
    assert all(getattr(cusp_client, name).__name__ == name for name in cusp_client.__all__)
    assert not hasattr(cusp_client, "httpx")


@pytest.mark.slow
def test_the_light_wheel_works_in_a_clean_environment(client, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    built = run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT / "clients")
    assert built.returncode == 0, built.stdout + built.stderr
    venv.create(tmp_path / "clean", with_pip=True)
    programs, (wheel,) = tmp_path / "clean" / "bin", tmp_path.glob("*.whl")
    run(programs / "pip", "install", "-c", ROOT / "constraints.txt", wheel).check_returncode()
    assert not {"numpy", "mpi4py", "fastapi"} & set(run(programs / "pip", "list").stdout.split())
    (tmp_path / "he.xyz").write_text(HELIUM)
    done = run(programs / "cusp", "submit", "he.xyz", "--functional", "lda-vwn", "--wait", "--json")
    assert json.loads(done.stdout)["energy"]["total"] == pytest.approx(HELIUM_VWN, abs=1e-3)
    assert "only the client is installed" in run(programs / "cusp", "compute", "he.xyz").stderr
    local = run(programs / "python", "-c", "import cusp_client; cusp_client.compute('he.xyz')")
    assert "only the client is installed" in local.stderr
