"""A release's data folder with jobs in every state, its backup, and what its server answered.

All three go into one archive, in which their common parts are stored once.
"""

import hashlib
import json
import lzma
import signal
import sys
import tarfile
import tempfile
from pathlib import Path

from real_stack import Stack, send, until


def _job(name, species="H H", length=1.4, charge=0, **settings):
    positions = [[0, 0, 0], [0, 0, length]][: len(species.split())]
    molecule = {"species": species.split(), "positions": positions, "units": "bohr"}
    return {"name": name, "molecule": molecule | {"charge": charge}, "accuracy": 0.01, **settings}


def _study(name, **parts):
    return {"name": name, "molecules": [_job("H2")], **parts}


_SCAN = {"atoms": [0, 1], "start": 1.3, "stop": 1.6, "points": 2, "units": "bohr"}
_ATOMIC_INPUT = {
    "id": "mine",
    "molecule": {"name": "qcschema", "symbols": ["He"], "geometry": [0, 0, 0]},
    "driver": "gradient",
    "model": {"method": "svwn5"},
    "keywords": {"accuracy": 0.01},
}
FINISHED_FIRST = [
    ("jobs", _job("succeeded, Å", tags=["a", "b c"], resources={"priority": "high"})),
    ("jobs", _job("relaxed", task="relax", relax={"fixed": [0]})),
    ("jobs", _job("cubes", "H", outputs={"spin_density": True, "orbitals": [0], "spacing": 2})),
    ("jobs", _job("warned", "H", charge=-1, functional="pbe")),
    ("jobs", _job("failed", length=1.9, task="relax", relax={"max_steps": 1})),
    ("qcschema", _ATOMIC_INPUT),
    ("studies", _study("finished", scan=_SCAN, grid={"charge": [0, 3]}, skip_invalid=True)),
]
# The last ones hold options without effect, which a later release may refuse in a new job.
QUEUED_LAST = [
    ("jobs", _job("reused")),
    ("jobs", _job("cancelled", "He", functional="lda-pw92")),
    ("jobs", _job("queued", "He H", charge=1, spin="polarized", temperature=900)),
    ("jobs", _job("idle options", "He", relax={"max_steps": 7}, outputs={"spacing": 0.5})),
    (
        "jobs",
        _job("classical", "H", numerics={"basis": "classical", "cutoff": "paper", "order": 2}),
    ),
    ("studies", _study("relaxed scan", scan=_SCAN, settings={"task": "relax"})),
]


def _post(stack, requests, sent):
    for route, body in requests:
        key = f"key-{len(sent)}"
        answer = stack.http.post(f"/v1/{route}", json=body, headers={"Idempotency-Key": key})
        made = answer.raise_for_status().json()["id"]
        sent.append({"path": f"/v1/{route}", "body": body, "key": key, "id": made})


def _jobs(stack, **filters):
    return stack.get("/v1/jobs", limit=1000, **filters)["items"]


def _lose_worker_in_mid_job(stack):
    stack.worker(checkpoint_seconds=0)
    job_id = stack.submit(_job("running", length=1.5))
    until((stack.data / "jobs" / job_id / "checkpoints" / "1.h5").exists, pause=0.001)
    victims = [p for role in ("rank", "worker", "mpiexec") for p in stack.processes(role)]
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for process in victims:
            send(process, number)


def _answers(stack):
    """Documents as they are, tables as text, and files by their SHA-256."""
    documents, files, tables = ["/v1/jobs?limit=1000", "/v1/studies", "/v1/me"], [], []
    for job in _jobs(stack):
        documents.append(path := f"/v1/jobs/{job['id']}")
        files += [f"{path}/log", *(f"{path}/files/{name}" for name in stack.get(path)["files"])]
        if job["state"] == "succeeded":
            documents += [f"{path}/result", f"{path}/qcschema"]
    for study in stack.get("/v1/studies")["items"]:
        documents += [path := f"/v1/studies/{study['id']}", f"{path}/results"]
        tables.append(f"{path}/results?format=csv")

    def get(path):
        return stack.http.get(path).raise_for_status()

    return {
        "documents": {path: get(path).json() for path in documents},
        "tables": {path: get(path).text for path in tables},
        "files": {path: hashlib.sha256(get(path).content).hexdigest() for path in files},
    }


def _fill(stack):
    users = {"admin": ["--admin"], "user": [], "revoked": []}
    made = {
        name: json.loads(stack.run("token", "create", name, "--json", *role).stdout)
        for name, role in users.items()
    }
    stack.run("token", "revoke", made["revoked"]["id"]).check_returncode()
    stack.http.headers["Authorization"] = f"Bearer {made['admin']['token']}"
    worker = stack.serve(workers=0).worker()
    _post(stack, FINISHED_FIRST, sent := [])
    until(lambda: all(job["finished_at"] for job in _jobs(stack)))
    worker.terminate()
    worker.wait()
    _lose_worker_in_mid_job(stack)
    _post(stack, QUEUED_LAST, sent)
    stack.http.post(f"/v1/jobs/{_jobs(stack, search='cancelled')[0]['id']}/cancel")
    record = _answers(stack) | {"sent": sent, "tokens": {k: v["token"] for k, v in made.items()}}
    (stack.folder / "record.json").write_text(json.dumps(record))
    stack.run("backup", "backup.tar").check_returncode()
    assert len({job["state"] for job in _jobs(stack)}) == 5
    openapi = stack.get("/openapi.json")
    stack.server.send_signal(signal.SIGINT)
    stack.server.wait()
    return openapi


def _anonymous(member):
    member.uname = member.gname = ""
    return member


def make(path):
    """Write the archive, and return the server's OpenAPI document."""
    with tempfile.TemporaryDirectory() as folder:
        stack = Stack(folder, cores=1, lease_seconds=300)
        try:
            openapi = _fill(stack)
        finally:
            stack.close()
        (stack.data / "reserve").unlink()  # 4 MiB of random bytes, which every start writes anew
        with tarfile.open(path, "w:xz", preset=9) as archive:
            for name in ("data", "backup.tar", "record.json"):
                archive.add(Path(folder, name), name, filter=_anonymous)
    content = lzma.decompress(path.read_bytes())
    assert not any(place.encode() in content for place in (folder, sys.prefix))
    return openapi
