"""The three ways to install, each from the last commit and into a clean environment."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from real_stack import until
from sample_jobs import METHANE_ENERGY

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.fixture
def clone(tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path / "a clone"], check=True)
    return tmp_path / "a clone"


def assert_serves_methane(stack, program, methane):
    stack.environment.pop("PYTHONPATH", None)
    server = stack.start_program([program, "serve", methane, "--port", 0])
    until(lambda: server.poll() or re.search("Ctrl-C|Traceback", server.log.read_text()), 900)
    energy = re.search(r"Total energy +(\S+)", server.log.read_text())
    assert energy, server.log.read_text()
    assert float(energy[1]) == pytest.approx(METHANE_ENERGY, abs=5e-3)
    stack.await_server(server)
    for path in ("/", "/docs", "/healthz"):
        assert stack.http.get(path).status_code == 200
    server.terminate()
    assert server.wait() == 0


def test_run_sets_everything_up(clone, new_stack):
    assert_serves_methane(new_stack(), clone / "run", clone / "examples" / "methane.xyz")
    again = subprocess.run([clone / "run", "--version"], capture_output=True, text=True)
    assert (again.stdout.split()[0], again.stderr) == ("cusp", "")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_install(clone, new_stack, tmp_path, source):
    target = f"git+{clone.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, clone], check=True)
        [target] = tmp_path.glob("cuspdft-*.whl")
    programs = tmp_path / "environment" / "bin"
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    subprocess.run([programs / "pip", "install", "--quiet", target], check=True)
    methane = (clone / "examples" / "methane.xyz").rename(tmp_path / "methane.xyz")
    clone.rename(tmp_path / "gone")
    assert_serves_methane(stack := new_stack(), programs / "cusp", methane)
    command = [programs / "cusp", "compute", methane, "--json", "--ranks", "2"]
    result = json.loads(subprocess.check_output(command, cwd=stack.folder, env=stack.environment))
    assert result["energy"]["total"] == pytest.approx(METHANE_ENERGY, abs=5e-3)
