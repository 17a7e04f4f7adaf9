"""The examples of docs/results.md run."""

import re
import subprocess
from pathlib import Path

import pytest

from real_stack import CUSP

PAGE = (Path(__file__).parents[2] / "docs" / "results.md").read_text()


@pytest.mark.slow
def test_the_job_runs_and_its_file_is_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = dict(re.findall(r"(?ms)^```(\w+)\n(.*?)^```", PAGE)), {}
    command = [*CUSP, "compute", "-", "--ranks", "1", "--output", "result.h5"]
    subprocess.run(command, input=blocks["json"].encode(), check=True)
    exec(blocks["python"], names)
    # CO at 2.1297 bohr, which is within 1e-3 bohr of its minimum: references/molecules.json.
    assert names["total"] == pytest.approx(-112.47192, abs=2e-3)
    assert list(names["species"]) == ["C", "O"]
    assert len(names["levels"]) > 7
    assert (tmp_path / "orbital-lumo.cube").exists()
