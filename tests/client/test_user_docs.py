"""The code in the users' pages and in examples/ runs."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from known_molecules import ROOT

from cusp_client import cli
from cusp_client.sources import JobOptions
from cusp_schema.job import Job, Numerics, Outputs, Relax, Resources

# LDA with PZ81, from PySCF 2.15. The energy is in uncontracted pc-4 and the length in pc-3. The
# frequencies are in pc-4 with density fitting, by the same steps as the example takes.
WATER_ENERGY = -75.90905
FREQUENCIES = [1547.4, 3711.0, 3820.0]
H2_LENGTH = 0.7657


@pytest.mark.parametrize("page", ["files", "client", "command-line", "studies"])
@pytest.mark.slow
def test_page(page, client, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    text = (ROOT / "docs" / f"{page}.md").read_text()
    blocks, names = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text), {}
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        else:
            assert language == "sh"
            subprocess.run(["sh", "-euc", code], check=True)


def test_every_option_and_command_is_typed_and_documented():
    sections = (Relax, Outputs, Numerics, Resources)
    fields = {key for key, field in Job.model_fields.items() if field.annotation not in sections}
    fields |= {key for section in sections for key in section.model_fields}
    fields ^= {"molecule", "units", "charge", "multiplicity", "magnetic_moments", "frame"}
    assert JobOptions.__annotations__.keys() == fields
    assert fields <= set(re.findall(r"`(\w+)`", (ROOT / "docs" / "client.md").read_text()))
    commands = set(re.findall(r"`(\w+)", (ROOT / "docs" / "command-line.md").read_text()))
    assert {*cli._BUILT_IN, *cli._FULL_INSTALL} <= commands


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_first_result(client):
    assert example("first_result")["result"].energy.total == pytest.approx(WATER_ENERGY, abs=3e-3)


def test_bond_scan(client, capsys):
    example("bond_scan")
    length = float(re.search(r"Bond length: (\S+)", capsys.readouterr().out)[1])
    assert length == pytest.approx(H2_LENGTH, abs=0.003)


@pytest.mark.slow
def test_water_frequencies():
    assert list(example("water_frequencies")["frequencies"]) == pytest.approx(FREQUENCIES, abs=10)
