"""Schemathesis, seeded, finds no server error and no departure from the OpenAPI document."""

import subprocess
import sys
from pathlib import Path

import pytest

# Left out: "positive_data_acceptance", since no schema can say that two atoms must not coincide.
CHECKS = ["--checks", "all", "--exclude-checks", "positive_data_acceptance"]


@pytest.mark.parametrize(
    ("phases", "examples", "token"),
    [
        ("examples,fuzzing", 5, False),
        pytest.param("examples,coverage,fuzzing,stateful", 100, True, marks=pytest.mark.slow),
    ],
)
def test_schemathesis(new_stack, phases, examples, token):
    stack = new_stack(requests_per_minute=10**6).serve(workers=0)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{stack.url}/openapi.json"]
    options = ["--seed", "1", "--phases", phases, "--max-examples", str(examples)]
    options += ["--generation-database", "none", "--suppress-health-check", "all"]
    options += ["--exclude-path-regex", "/events$"]  # a queued job's stream never ends
    if token:
        made = stack.run("token", "create", "ann", "--admin").stdout.strip()
        options += ["--header", f"Authorization: Bearer {made}"]
    ended = subprocess.run(
        [*command, *options, *CHECKS], cwd=stack.folder, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert "Traceback" not in stack.server.log.read_text()
