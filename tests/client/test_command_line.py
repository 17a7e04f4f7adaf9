"""The `cusp` commands that are clients of a server."""

import argparse
import csv
import io
import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from known_molecules import HELIUM, HELIUM_VWN, HYDROGEN, WATER
from made_up_answers import DETAIL, MOLECULE, RESULT

from cusp_client import cli, server
from cusp_schema.options import add_job_options, jobs_from_arguments, summarize
from cusp_schema.result import Result
from real_stack import CUSP, PATIENCE


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "he.xyz").write_text(HELIUM)
    (tmp_path / "bad.xyz").write_text("2\n\nHe 0 0 0\n")
    (tmp_path / "curve.xyz").write_text("".join(f"2\n\nH 0 0 0\nH 0 0 {r}\n" for r in (0.7, 0.8)))
    return tmp_path


@pytest.mark.parametrize("name", ["", *cli._BUILT_IN, "study submit", "study results"])
def test_help(cusp, name):
    run = cusp(*name.split(), "--help")
    assert run.status == 0 and run.out.startswith(f"usage: cusp {name}")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sumbit", "did you mean 'submit'"),
        ("submit bad.xyz", "bad.xyz: line 1: 2 atoms announced, 1 found"),
        ("submit he.xyz bad.xyz", "--skip-invalid"),
        ("submit he.xyz --accuracy high", "'high' is no accuracy"),
        ("submit he.xyz --functional b3lyp", "needs exact exchange"),
        ("submit he.xyz --charge 0.5", "--charge"),
        ("submit he.xyz --temperature nan", "not a finite number"),
        ("submit he.xyz --url ftp://127.0.0.1", "not a server's address"),
        ("study submit curve.xyz --scan -1 1 0.6 1 5", "count from 0"),
        ("study submit curve.xyz --scan-moving 1", "no effect without --scan"),
        ("study submit --scan 0 1 0.6 1 5", "at least one FILE"),
        ("study submit curve.xyz --scan 1 2 0.6 1 5", "no atom 2"),
        ("study submit curve.xyz --scan 0 1 0.6 1 many", "number of points"),
        ("submit he.xyz --fix 0", "use task 'relax'"),
        ("submit he.xyz --cube densty", "'densty' is no orbital"),
        ("list --limit 0", "above 0"),
        ("result ../x", "not a job's id"),
    ],
)
def test_bad_input_needs_no_server(cusp, files, words, cause):
    run = cusp(*words.split())
    assert (run.status, run.out) == (2, "") and cause in run.err


@pytest.mark.parametrize("words", ["submit he.xyz", "status a", "logs a", "list", "study list"])
def test_no_server(cusp, files, silent_url, monkeypatch, words):
    monkeypatch.setattr(server, "FIRST_CONTACT_SECONDS", 0)
    run = cusp(*words.split())
    assert (run.status, run.out, run.err.count("\n")) == (1, "", 1)
    assert run.err.startswith(f"cusp: no server answers at {silent_url}")


def test_options_find_their_places_in_the_job(tmp_path):
    parser = argparse.ArgumentParser()
    add_job_options(parser)
    (tmp_path / "job.json").write_text(
        json.dumps({"molecule": MOLECULE, "outputs": {"spacing": 1}})
    )
    words = "--task relax --fix 0,2 --max-steps 7 --cube Density,spin-density,lumo+1 --cube 3"
    arguments = parser.parse_args(f"{words} --charge 1 --order 5 --ranks 2".split())
    (job,), _ = jobs_from_arguments(tmp_path / "job.json", arguments)
    assert job.model_dump(exclude_defaults=True, exclude={"molecule"}) == {
        "name": "job",
        "task": "relax",
        "relax": {"fixed": [0, 2], "max_steps": 7},
        "outputs": {"density": True, "spin_density": True, "orbitals": ["lumo+1", 3], "spacing": 1},
        "numerics": {"order": 5},
        "resources": {"ranks": 2},
    }
    assert job.molecule.charge == 1


def test_summary_of_a_relaxation():
    step = {"step": 1, "energy": -75, "largest_force": 0.1, "positions": MOLECULE["positions"]}
    extras = {"charges": [-0.3, 0.15, 0.15], "relaxation": {"steps": [step]}, "files": ["a.cube"]}
    lines = [" ".join(line.split()) for line in summarize(Result(**RESULT, **extras)).splitlines()]
    assert "1 H 0.000000 0.757200 -0.469221 0.150 0.000000 0.030000 -0.010000" in lines
    assert "Files: a.cube" in lines and "Relaxed in 1 step" in lines


def test_submit_wait_result_and_logs(cusp, client, files):
    run = cusp("submit", "--wait", "he.xyz", "--json", "--functional", "LDA-VWN")
    job_id, energy = run.json["id"], run.json["energy"]["total"]
    assert run.status == 0 and energy == pytest.approx(HELIUM_VWN, abs=1e-3)
    assert f"{energy:.8f} Ha" in cusp("result", job_id, "--output", "he.h5", "--files", "a/b").out
    cusp("result", job_id, "--output", "he.JSON")
    assert json.loads((files / "he.JSON").read_text())["energy"]["total"] == energy
    assert (files / "he.h5").read_bytes() == (files / "a/b/result.h5").read_bytes()
    assert cusp("result", job_id, "--json").json["energy"] == run.json["energy"]
    assert cusp("result", job_id, "--qcschema", 2).json["return_result"] == energy
    assert cusp("logs", job_id, "-f").out == client.job(job_id).log()
    assert f"{energy:.8f}" in cusp("status", job_id).out
    assert "default" in cusp("workers").out


def test_a_failed_job_ends_with_status_1(cusp, client):
    limit = ("--time-limit", 0.001, "--accuracy", "reference", "--no-reuse")
    run = cusp("submit", HYDROGEN, "--wait", "--json", *limit)
    assert (run.status, run.json["state"]) == (1, "failed") and "cusp logs" in run.err
    assert cusp("result", run.json["id"])[:2] == (1, "")


def test_several_files_cancel_retry_and_list(cusp, client, files, idle, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"C 0 0 0\nO 0 0 2.13")))
    run = cusp("submit", WATER, "bad.xyz", "-", "--queue", idle, "--skip-invalid", "--no-reuse")
    water, stretched = run.out.split()
    assert "Skipped bad.xyz" in run.err and "Warning: CO: Read in angstrom" in run.err
    listed = cusp("list", "--queue", idle).out.splitlines()
    assert [line.split()[:2] for line in listed] == [
        ["ID", "NAME"],
        [stretched, "CO"],
        [water, "water"],
    ]
    assert "raise --limit" in cusp("list", "--queue", idle, "--limit", 1).err
    run = cusp("cancel", water, "0000", stretched, "--json")
    assert run.status == 2 and [job["state"] for job in run.json] == ["cancelled"] * 2
    assert cusp("retry", water, "--json").json["state"] == "queued"
    assert cusp("cancel", water).status == 0


def test_frames_become_a_study(cusp, client, files, idle):
    study = cusp("submit", "curve.xyz", "--queue", idle, "--no-reuse").out.strip()
    status = cusp("study", "status", study, "--json").json
    assert (status["name"], status["total"]) == ("curve", 2)
    assert "2 cancelled" in cusp("study", "cancel", study).out
    assert cusp("study", "results", study).status == 1
    assert "2 queued" in cusp("study", "retry", study).out
    assert study in cusp("study", "list", "--search", "curve").out
    assert [cusp("study", action, study).status for action in ("cancel", "delete", "status")] == [
        0,
        0,
        2,
    ]


def test_grid_and_scan(cusp, client, idle):
    words = ("study", "submit", HYDROGEN, "--charge", "-1,1", "--scan", 0, 1, 0.7, 0.8, 2)
    assert cusp(*words, "--dry-run").out.startswith("4 jobs would run")
    for fields, count in ((["0,0,0.01"], 4), (["0,0,0.01", "--field", "-0.01,0,0"], 8)):
        assert cusp(*words, "--field", *fields, "--dry-run").out.startswith(f"{count} jobs")
    assert cusp(*words, "--charge", 3, "--dry-run").status == 2
    study = cusp(*words, "--queue", idle, "--tag", "one", "--no-reuse").out.strip()
    rows = cusp("study", "results", study, "--json").json["rows"]
    assert {(r["charge"], r["distance"]) for r in rows} == {
        (q, r) for q in (-1, 1) for r in (0.7, 0.8)
    }
    assert len(list(csv.DictReader(io.StringIO(cusp("study", "results", study, "--csv").out)))) == 4
    assert client.jobs(study=study)[0].tags == ["one"]
    cusp("study", "cancel", study)


def test_a_relaxed_scan_of_an_angle_with_the_file_last(cusp, client, idle, tmp_path):
    (water := tmp_path / "bent.xyz").write_text("3\n\nO 0 0 0\nH 0.96 0 0\nH -0.24 0.93 0\n")
    options = ("--task", "relax", "--hold", "0,1", "--cube-spacing", 0.5, "--queue", idle)
    submitted = cusp("study", "submit", *options, "--scan", 1, 0, 2, 90, 120, 2, water)
    assert "outputs.spacing has no effect" in submitted.err
    study = client.study(submitted.out.strip())
    assert "ANGLE/degrees" in cusp("study", "results", study.id).out
    table = study.to_dataframe()
    assert (list(table.angle), table.attrs["units"]["angle"]) == ([90, 120], "degrees")
    assert client.job(table.id[0]).status().job.relax.hold == [[1, 0, 2], [0, 1]]
    study.cancel()


def test_a_terminal_gets_a_bar_and_ctrl_c_leaves_the_job(client, idle):
    ours, theirs = pty.openpty()
    words = ["submit", HYDROGEN, "--wait", "--queue", idle, "--no-reuse"]
    with subprocess.Popen([*CUSP, *words], stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        seen = b""
        while b"queued" not in seen:
            if not select.select([ours], [], [], PATIENCE)[0]:
                process.kill()
            seen += os.read(ours, 999)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # how a terminal says that its last writer has gone
            while chunk := os.read(ours, 999):
                seen += chunk
    os.close(ours)
    (job,) = client.jobs(queue=idle)
    assert (process.returncode, job.state) == (130, "queued")
    assert f"cusp cancel {job.id}".encode() in seen and b"Traceback" not in seen
    client.job(job.id).cancel()


def test_a_servers_text_cannot_steer_the_terminal(cusp, scripted):
    text = "a\x1b]0;title\x07\x9b2J\rb"
    problem = {"title": "", "status": 404, "detail": text}
    url = scripted((200, DETAIL | {"error": text}), (200, text), (404, problem)).url
    for command in ("status", "logs", "result"):
        run = cusp(command, "abc123", "--url", url)
        assert "title" in run.out + run.err and (run.out + run.err).replace("\n", "").isprintable()
