"""The container files: linted, validated, and their commands run as plain processes."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from real_stack import until
from sample_jobs import HYDROGEN, HYDROGEN_ENERGY
from servers import Redis, free_port

ROOT = Path(__file__).parents[2]
PROGRAMS = Path(sys.executable).parent
COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]


def test_the_files_are_valid():
    subprocess.run([PROGRAMS / "hadolint", ROOT / "Dockerfile"], check=True)
    schema = ["--builtin-schema", "vendor.compose-spec"]
    subprocess.run([PROGRAMS / "check-jsonschema", *schema, COMPOSE], check=True)


def test_no_root_no_default_secret_and_no_open_port():
    assert re.findall(r"^USER (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]
    assert all(":?" in variable for variable in re.findall(r"\$\{.*?\}", COMPOSE.read_text()))
    assert all("healthcheck" in service for service in SERVICES.values())
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:8000:8000"]


def test_the_same_commands_compute_a_job(new_stack, postgres):
    stack = new_stack()
    stack.environment |= SERVICES["api"]["environment"] | {
        "CUSP_DATABASE_URL": postgres.new_database(),
        "CUSP_BROKER_URL": Redis(stack).url,
        "CUSP_PORT": str(free_port()),
    }

    def healthy(name):
        _, program, *words = SERVICES[name]["healthcheck"]["test"]
        return stack.start_program([PROGRAMS / program, *words]).wait() == 0

    token = stack.run("token", "create", "admin", "--admin").stdout.strip()
    assert not healthy("api")
    assert not healthy("worker")
    worker = stack.start(*SERVICES["worker"]["command"])
    stack.await_server(stack.start(*SERVICES["api"]["command"]))
    assert stack.http.get("/v1/jobs").status_code == 401
    stack.http.headers.update({"Authorization": f"Bearer {token}", "Host": "lab.example"})
    assert abs(stack.finish(stack.submit(HYDROGEN))["energy"] - HYDROGEN_ENERGY) < 2e-3
    until(lambda: healthy("api") and healthy("worker"))
    for process in (worker, stack.server):
        process.terminate()
        assert process.wait() == 0
