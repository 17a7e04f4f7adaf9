"""Jobs over REST, computed by the real engine."""

import io
import json
import re
import secrets
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest
from qcelemental.models import v1, v2

from cusp_service import examples
from sample_jobs import HELIUM, HYDROGEN, HYDROGEN_ENERGY, on


def read_events(stack, job_id, **headers):
    text = stack.http.get(f"/v1/jobs/{job_id}/events", headers=headers).raise_for_status().text
    frames = [frame for frame in text.split("\n\n") if "data: " in frame]
    return [dict(line.split(": ", 1) for line in frame.splitlines()) for frame in frames]


@pytest.fixture(scope="module")
def followed(stack):
    """A job, and its events as they came live."""
    job_id = stack.submit(HYDROGEN | {"name": "$(touch here); `touch here` <b>"})
    return job_id, read_events(stack, job_id)


def test_the_result_log_and_files_of_a_job(stack, followed):
    job = stack.finish(followed[0])
    result = stack.get(f"/v1/jobs/{job['id']}/result")
    assert job["energy"] == result["energy"]["total"] == pytest.approx(HYDROGEN_ENERGY, abs=2e-3)
    assert (job["attempts"], job["error"]) == (1, None)
    assert job["history"] == result["scf"]["history"]
    assert "attempt 1: finished" in stack.log(job["id"])
    arrays = stack.http.get(f"/v1/jobs/{job['id']}/files/result.h5")
    with h5py.File(io.BytesIO(arrays.content)) as file:
        assert len(file) > 0


def test_the_further_files_of_a_relaxation_are_served(stack):
    job_id = stack.submit(HYDROGEN | {"task": "relax", "outputs": {"density": True}})
    assert {"density.cube", "trajectory.xyz"} <= set(stack.finish(job_id)["files"])
    kinds = [json.loads(event["data"]).get("kind") for event in read_events(stack, job_id)]
    trajectory = stack.http.get(f"/v1/jobs/{job_id}/files/trajectory.xyz").text
    assert len(trajectory.splitlines()) == 4 * kinds.count("geometry") > 4


def test_no_shell_sees_a_jobs_name(stack, followed):
    assert stack.job(followed[0])["name"].startswith("$(touch here)")
    assert list(stack.folder.rglob("here")) == []


def test_events_come_live_and_can_be_resumed(stack, followed):
    job_id, events = followed
    assert events[0]["event"] == events[-1]["event"] == "state"
    assert json.loads(events[-1]["data"])["state"] == "succeeded"
    progress = [event for event in events if event["event"] == "progress"]
    assert len(progress) >= 3
    resumed = read_events(stack, job_id, **{"Last-Event-ID": progress[0]["id"]})
    assert resumed == [*progress[1:], events[-1]]


def test_only_the_jobs_own_files_are_served(stack, followed):
    (stack.data / "jobs" / followed[0] / "1" / "link").symlink_to(stack.data / "cusp.db")
    for name in ("link", "..%2F..%2F..%2Fcusp.db", "%2E%2E", "absent"):
        assert stack.http.get(f"/v1/jobs/{followed[0]}/files/{name}").status_code == 404


def test_an_identical_calculation_is_reused(stack, followed):
    job = stack.job(stack.submit(HYDROGEN | {"name": "again"}, reuse=True))
    assert (job["state"], job["attempts"]) == ("succeeded", 0)
    assert job["reused_from"]
    assert "result.h5" in job["files"]


def test_concurrent_retries_make_one_job(stack):
    key, job = secrets.token_hex(4), on(HELIUM, queue=f"q{secrets.token_hex(4)}")

    def post(body):
        return stack.http.post("/v1/jobs?reuse=false", json=body, headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(post, [job] * 24))
    [stored] = stack.get("/v1/jobs", queue=job["resources"]["queue"])["items"]
    assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {
        (202, stored["id"])
    }
    assert post(job | {"name": "another"}).status_code == 422


def test_cancel_retry_and_delete(stack):
    path = f"/v1/jobs/{stack.submit(on(HELIUM, queue='nobody'))}"
    assert "no worker serves the queue 'nobody'" in stack.get(path)["waiting"]
    assert stack.http.get(f"{path}/result").status_code == 409
    assert stack.http.delete(path).status_code == 409
    for action, state in [("cancel", "cancelled"), ("retry", "queued"), ("cancel", "cancelled")]:
        assert stack.http.post(f"{path}/{action}").json()["state"] == state
    assert v1.FailedOperation(**stack.get(f"{path}/qcschema")).success is False
    assert stack.http.delete(path).status_code == 204
    assert stack.http.get(path).status_code == 404


def with_molecule(**changes):
    return {"molecule": HYDROGEN["molecule"] | changes}


@pytest.mark.parametrize(
    ("job", "field", "cause"),
    [
        (with_molecule(species=["H", "Xx"]), "molecule.species[1]", "unknown element 'Xx'"),
        (with_molecule(positions=[[0, 0, 0]] * 2), "molecule", "coincide"),
        (with_molecule(species=["H"]), "molecule", "differ in length"),
        (with_molecule(positions=[[0, 0, 0], [0, 0, 1e999]]), "molecule.positions[1][2]", "finite"),
        (with_molecule(positions=[[0, 0, 0], [0, 0, 501]]), "molecule", "past the limit of 500"),
        (with_molecule(species=["H"] * 2001), "molecule.species", "from 1 to 2000"),
        (HELIUM | {"acuracy": "tight"}, "", "did you mean 'accuracy'"),
        (HELIUM | {"outputs": {"density": "no"}}, "outputs", "true or false"),
        (on(HELIUM, queue="a; b"), "resources.queue", "pattern"),
        (on(HELIUM, ranks=4096), "molecule", "GiB of memory"),
    ],
)
def test_bad_input_is_a_problem_that_names_the_cause(stack, job, field, cause):
    headers = {"Content-Type": "application/json"}
    answer = stack.http.post("/v1/jobs", content=json.dumps(job), headers=headers)
    assert (answer.status_code, answer.headers["Content-Type"]) == (422, "application/problem+json")
    assert answer.json()["errors"][0]["field"] == field
    assert cause in answer.json()["detail"]


def test_an_implausible_geometry_is_not_passed_in_silence(stack):
    squeezed = with_molecule(positions=[[0, 0, 0], [0, 0, 0.5]])
    study = stack.http.post("/v1/studies", json={"molecules": [squeezed]}).json()
    [row] = stack.get(f"/v1/studies/{study['id']}/results")["rows"]
    [warning] = stack.finish(row["id"])["warnings"]
    assert warning == row["warnings"]
    assert warning in stack.get(f"/v1/jobs/{row['id']}/result")["warnings"]


def test_a_wrong_method_gets_the_right_ones(stack):
    assert stack.http.put("/v1/jobs/any").headers["Allow"] == "GET, DELETE"


def test_a_misspelt_parameter_is_not_ignored(stack):
    answer = stack.http.post("/v1/jobs?reuze=false", json=HELIUM)
    assert "did you mean 'reuse'" in answer.json()["detail"]


def test_parse_reads_a_file_and_names_a_bad_line(stack):
    answer = stack.http.post("/v1/molecules/parse?charge=1", content=examples.GEOMETRY_FILE)
    [molecule] = answer.json()["molecules"]
    assert (molecule["species"], molecule["charge"]) == (["O", "H", "H"], 1)
    answer = stack.http.post("/v1/molecules/parse?name=a.xyz", content="1\n\nQq 0 0 0\n")
    assert answer.status_code == 422
    assert "a.xyz: line 3" in answer.json()["detail"]


def test_a_frame_moments_and_what_the_task_needs_of_a_file(stack):
    body = "".join(
        f"# guess=mix\n\nt\n\n0 1\nH -1 0 0 0\nD 0 0 {z}\n\n--Link1--\n" for z in (0.7, 0.8)
    )

    def post(route, **query):
        return stack.http.post(f"/v1/molecules/{route}", params=query, content=body)

    assert "guess=mix" in post("parse").json()["warnings"][0]
    answer = post("parse", frame=-1, magnetic_moments="1,-1").json()
    [molecule] = answer["molecules"]
    assert (molecule["positions"][1][2], molecule["magnetic_moments"]) == (0.8, [1, -1])
    assert (answer["warnings"], len(answer["notes"])) == ([], 2)
    assert "relax" not in post("drafts").json()["jobs"][0]
    assert post("drafts", task="relax").json()["jobs"][0]["relax"] == {"fixed": [0]}
    for wrong in ({"frame": 2}, {"magnetic_moments": "up"}, {"magnetic_moments": "1,nan"}):
        assert post("parse", **wrong).status_code == 422


def test_the_estimate_grows_with_the_accuracy(stack):
    standard, reference = (
        stack.http.post("/v1/estimate", json=HYDROGEN | {"accuracy": accuracy}).json()
        for accuracy in ("standard", "reference")
    )
    assert all(0 < standard[key] < reference[key] for key in ("dofs", "memory_bytes", "seconds"))


def test_an_atomic_input_comes_back_as_an_atomic_result(stack):
    document = examples.ATOMIC_INPUTS["hydrogen"]["value"] | {"extras": {"mine": 1}}
    job = stack.finish(stack.http.post("/v1/qcschema", json=document).json()["id"])
    first = v1.AtomicResult(**stack.get(f"/v1/jobs/{job['id']}/qcschema"))
    second = v2.AtomicResult(**stack.get(f"/v1/jobs/{job['id']}/qcschema", version=2))
    assert first.return_result == second.return_result == job["energy"]
    assert first.extras["mine"] == 1
    assert stack.http.post("/v1/qcschema", json=document | {"driver": "hessian"}).status_code == 422


def test_the_documented_examples_are_valid(stack):
    for example in examples.JOBS.values():
        assert stack.http.post("/v1/estimate", json=example["value"]).status_code == 200
    for example in examples.STUDIES.values():
        assert (
            stack.http.post("/v1/studies/preview", json=example["value"]).json()["rejected"] == []
        )


def test_the_docs_page_needs_nothing_from_elsewhere(stack):
    links = re.findall(r'(?:src|href)="([^"]+)"', stack.http.get("/docs").text)
    assert len(links) >= 2
    for link in links:
        assert re.match(r"/\w", link)
        assert stack.http.get(link).status_code == 200
