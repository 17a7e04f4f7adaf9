"""What was written against a release keeps working."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from public_surface import ANY_VALUE, lines
from releases import each_release

from real_stack import PATIENCE

OF_THE_CLIENT = "jobs studies awaited calculator readers"


def run_program(release, parts, stack, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ended = subprocess.run(
        [sys.executable, "-P", release / "program.py", *parts.split()],
        env=os.environ | {"CUSP_URL": stack.url, "CUSP_TOKEN": "", "PATH": path} | variables,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=3 * PATIENCE,
    )
    assert ended.returncode == 0, ended.stderr


@each_release
@pytest.mark.parametrize("parts", [OF_THE_CLIENT, "routes commands", "without_a_server"])
def test_a_program_runs_unchanged(release, parts, stack, tmp_path):
    run_program(release, parts, stack, tmp_path)


@each_release
@pytest.mark.parametrize("parts", [OF_THE_CLIENT, pytest.param("commands", marks=pytest.mark.slow)])
def test_a_released_client_works_with_this_server(release, parts, stack, tmp_path):
    earlier = {"PYTHONPATH": str(release / "client.zip")}
    where = [sys.executable, "-c", "import cusp_schema; print(cusp_schema.__file__)"]
    assert b"client.zip" in subprocess.check_output(where, env=os.environ | earlier)
    run_program(release, parts, stack, tmp_path, **earlier)


@each_release
def test_nothing_has_left_the_public_surface(release, stack):
    today = lines(stack.get("/openapi.json"))
    gone = set((release / "surface.txt").read_text().splitlines()) - today
    opened = {line for line in gone if f"{line.rpartition(' ')[0]} {ANY_VALUE}" in today}
    assert sorted(gone - opened) == []
