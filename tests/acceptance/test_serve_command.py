"""`cusp serve` as a user meets it."""

import re
import signal
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from real_stack import until
from sample_jobs import METHANE_ENERGY

ROOT = Path(__file__).parents[2]
METHANE = ROOT / "examples" / "methane.xyz"


def hide_undeclared_packages(stack):
    """Leave the stack's processes only what a plain `pip install` would have brought."""
    pending = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    declared = {"cuspdft"}
    while pending:
        needed = Requirement(pending.pop())
        name = canonicalize_name(needed.name)
        if name not in declared and (not needed.marker or needed.marker.evaluate({"extra": ""})):
            declared.add(name)
            pending += metadata.requires(name) or []
    hidden = [
        module
        for module, owners in metadata.packages_distributions().items()
        if declared.isdisjoint(map(canonicalize_name, owners))
    ]
    code = f"import sys; sys.modules.update(dict.fromkeys({hidden}))"
    (stack.folder / "sitecustomize.py").write_text(code)
    stack.environment["PYTHONPATH"] = str(stack.folder)


def test_it_computes_its_file_keeps_serving_and_ends_every_child(new_stack, tmp_path):
    stack = new_stack(data=tmp_path / ("a long name, with spaces and ü" * 3))
    (frames := tmp_path / "frames.xyz").write_text("1\n\nHe 0 0 0\n1\n\nHe 0 0 1\n")
    hide_undeclared_packages(stack)
    stack.serve(METHANE, frames)
    until(lambda: re.search("Ctrl-C|Traceback", stack.server.log.read_text()))
    output = stack.server.log.read_text()
    assert "Traceback" not in output
    energy = float(re.search(r"Total energy +(\S+)", output)[1])
    assert energy == pytest.approx(METHANE_ENERGY, abs=5e-3)
    assert output.index(": running") < output.index("Total energy")
    assert "WARNING" not in output
    assert stack.get("/v1/jobs", search="methane")["items"][0]["worker"]
    assert [study["total"] for study in stack.get("/v1/studies")["items"]] == [2]

    assert "another `cusp serve` is using" in stack.run("serve", "--port", 0).stderr
    assert "the port is in use" in stack.run("serve", "--port", stack.port).stderr

    stack.server.send_signal(signal.SIGINT)
    assert stack.server.wait() == 0
    assert stack.processes() == []


@pytest.mark.parametrize(
    ("words", "settings", "cause"),
    [
        (["serve", "absent.xyz"], {}, "absent.xyz: no such file"),
        (["serve"], {"lease_seconds": "soon"}, "CUSP_LEASE_SECONDS"),
        (["serve", "--port", 0], {"mpiexec": "no-such-launcher"}, "check CUSP_MPIEXEC"),
        (["worker"], {"database_url": "sqlite://"}, "CUSP_DATABASE_URL"),
    ],
)
def test_a_bad_start_is_explained(new_stack, words, settings, cause):
    ended = (stack := new_stack()).run(*words, **settings)
    assert ended.returncode == 2
    assert cause in ended.stderr
    assert "Traceback" not in ended.stderr
    assert stack.processes() == []
