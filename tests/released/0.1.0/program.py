"""A user's program for release 0.1.0, written from its manual. Never edit it.

Usage: program.py PART..., in an empty folder, with `cusp` on the PATH and the server in CUSP_URL.
"""

import asyncio
import json
import os
import subprocess
import sys
import urllib.error
import urllib.request
import uuid
import warnings
from pathlib import Path

import cusp_client
from cusp_client import AsyncClient, Client, Job, JobState, Molecule, Scan

HELIUM = -2.834836  # NIST, LDA with VWN
HELIUM_JOB = {
    "molecule": {"species": ["He"], "positions": [[0, 0, 0]], "units": "bohr"},
    "functional": "lda-vwn",
}
EV = 27.211386
IDLE = f"idle-{uuid.uuid4().hex}"
Path("h2.xyz").write_text("2\nhydrogen\nH 0 0 0\nH 0 0 0.74\n")
Path("he.xyz").write_text("1\n\nHe 0 0 0\n")


def raised(error, act, *arguments, **options):
    try:
        act(*arguments, **options)
    except error as caught:
        return caught
    raise AssertionError(f"no {error.__name__}")


def is_helium(energy):
    return abs(energy - HELIUM) < 1e-3


def jobs():
    with Client(os.environ["CUSP_URL"], None, retry_for=60, timeout=200) as client:
        job = client.submit("He 0 0 0", functional="lda-vwn", tags=[IDLE], idempotency_key=IDLE)
        result = job.wait(timeout=600, progress=False)
        assert is_helium(result.energy.total) and 0 < result.energy.error_estimate < 1e-3
        assert result.converged and result.gap > 0.4 and result.basis.kind == "enriched"
        assert job.result() == result and job.log()
        status = client.job(job.id).status()
        assert status.state is JobState.SUCCEEDED and status.job.functional == "lda-vwn"
        assert "result.h5" in status.files
        assert job.download("result.h5", to=".") == job.download() == Path("result.h5")
        assert job.qcschema(version=2)["return_result"] == result.energy.total
        assert job.qcschema()["extras"]["cusp"]["gap"] == result.gap
        assert [each.id for each in client.jobs(tag=IDLE, state="succeeded")] == [job.id]
        assert is_helium(client.compute(Job(**HELIUM_JOB)).energy.total)
        assert client.workers()[0].cores > 0

        relaxed = client.compute("h2.xyz", accuracy=0.01, task="relax", fixed=[0], max_steps=20)
        assert abs(relaxed.molecule.positions[1][2] - 1.447) < 0.03
        assert relaxed.relaxation.steps[-1].largest_force < 0.02 and len(relaxed.forces) == 2

        waiting = client.submit(Molecule(**HELIUM_JOB["molecule"]), queue=IDLE, reuse=False)
        assert IDLE in waiting.status().waiting
        raised(cusp_client.ConflictError, waiting.result)
        raised(TimeoutError, waiting.wait, 0.05)
        assert waiting.cancel().state == "cancelled"
        assert raised(cusp_client.JobCancelledError, waiting.wait).status.id == waiting.id
        assert waiting.retry().state == "queued" and waiting.cancel().state.finished
        waiting.delete()
        assert raised(cusp_client.NotFoundError, waiting.status).problem.status == 404
        raised(cusp_client.InvalidInputError, client.submit, "he.xyz", multiplicity=2)
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            client.submit("C 0 0 0; O 0 0 2.13", queue=IDLE, reuse=False).cancel()
        assert doubts[0].category is cusp_client.GeometryWarning


def studies():
    client, options = Client(), {"accuracy": [0.01], "name": IDLE}
    scan = Scan(atoms=(0, 1), start=0.6, stop=0.76, points=2, units="angstrom")
    assert client.preview_study("h2.xyz", scan=scan, **options).total == 2
    study = client.submit_study("h2.xyz", scan=scan, **options)
    assert study.wait().counts["succeeded"] == 2 and study.status().varied[-1] == "distance"
    table = study.to_dataframe()
    assert table.distance[table.energy.idxmin()] == 0.76
    assert table.attrs["units"]["energy"] == "hartree" and "energy (hartree)" in study.to_csv()
    rows = json.loads(study.download("curve.json").read_text())["rows"]
    assert [row["energy"] for row in rows] == [row.energy for row in study.results().rows]
    assert client.studies(search=IDLE)[0].id == study.id

    molecules = {"helium": "He 0 0 0", "typo": "Hx 0 0 0"}
    refusal = raised(cusp_client.InvalidMembersError, client.submit_study, molecules)
    assert [member.name for member in refusal.rejected] == ["typo"]
    study = client.submit_study(molecules, skip_invalid=True, queue=IDLE, reuse=False)
    assert study.cancel().finished and study.retry("cancelled").counts[JobState.QUEUED] == 1
    study.cancel()
    client.study(study.id).delete()


def awaited():
    async def main():
        async with AsyncClient() as client:
            [result] = await asyncio.gather(*map(client.compute, [HELIUM_JOB]))
            job = await client.submit(HELIUM_JOB)
            assert (await asyncio.create_task(job.wait())).energy == result.energy
            assert (await client.job(job.id).status()).reused_from
            study = await client.submit_study("he.xyz", functional=["lda-vwn"])
            assert (await study.wait()).finished
            assert is_helium((await study.results()).rows[0].energy)

    asyncio.run(main())


def calculate(*server):
    from ase.io import read

    from cusp_client.calculator import Cusp

    atoms = read("h2.xyz")
    atoms.calc = Cusp(*server, functional="lda", accuracy=0.01)
    assert atoms.get_forces()[1, 2] > 0  # LDA's bond is longer
    assert abs(atoms.get_potential_energy() / EV - atoms.calc.result.energy.total) < 1e-5
    assert abs(atoms.get_dipole_moment()).max() < 1e-3


def calculator():
    calculate(Client())


def readers():
    from cusp_schema.readers import ReadError, read_bytes, read_file

    reading = read_file("h2.xyz", charge=1)
    assert (reading.molecules[0].formula, reading.molecules[0].charge) == ("H2", 1)
    [molecule] = read_bytes(b"1\nunits=bohr mult=4\nN 0 0 1\n", "n.xyz").molecules
    assert (molecule.units, molecule.multiplicity, reading.warnings) == ("bohr", 4, [])
    raised(ReadError, read_bytes, b"2\n\nHe 0 0 0\n", "short.xyz")
    choices = {
        "accuracy": ["standard", "tight", "reference", 1e-5, 1e-2],
        "functional": ["lda", "lda-vwn", "lda-pw92", "pbe"],
        "spin": ["auto", "restricted", "polarized"],
        "task": ["energy", "forces", "relax"],
    }
    for key, values in choices.items():
        assert [getattr(Job(**HELIUM_JOB | {key: value}), key) for value in values] == values


def cusp(line, status=0):
    ended = subprocess.run(["cusp", *line.split()], capture_output=True, text=True)
    assert ended.returncode == status, ended.stderr
    return json.loads(ended.stdout) if "--json" in line else ended.stdout


def commands():
    assert cusp("inspect h2.xyz --charge 1 --json")["molecules"][0]["charge"] == 1
    answer = cusp(f"submit he.xyz --functional lda-vwn --tag c{IDLE} --wait --json")
    assert answer["state"] == "succeeded" and is_helium(answer["energy"]["total"])
    Path("he.h5").write_text("of an earlier run")
    assert "Total energy" in cusp(f"result {answer['id']} --wait --output he.h5 --files all")
    assert Path("he.h5").read_bytes() == Path("all/result.h5").read_bytes()
    assert [job["id"] for job in cusp(f"list --tag c{IDLE} --json")] == [answer["id"]]
    assert "succeeded" in cusp(f"status {answer['id']}")
    cusp(f"retry {answer['id']}", status=2)
    study = cusp("study submit h2.xyz --scan 0 1 0.6 0.76 2 --accuracy 0.01").strip()
    table = cusp(f"study results {study} --wait --output curve.csv --json")
    assert [row["distance"] for row in table["rows"]] == [0.6, 0.76]
    assert len(Path("curve.csv").read_text().splitlines()) == 3


def request(path, body=None, **headers):
    data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
    headers["Content-Type"] = "text/plain" if isinstance(body, bytes) else "application/json"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(urllib.request.Request(os.environ["CUSP_URL"] + path, data, headers))


def routes():
    accepted = request("/v1/jobs?reuse=true", HELIUM_JOB, **{"Idempotency-Key": f"r{IDLE}"})
    job = accepted.headers["Location"]
    assert (accepted.status, job) == (202, f"/v1/jobs/{json.load(accepted)['id']}")
    while json.load(request(job))["state"] in ("queued", "running"):
        assert b"event: state" in request(f"{job}/events").read()
    assert is_helium(json.load(request(f"{job}/result"))["energy"]["total"])
    assert is_helium(json.load(request(f"{job}/qcschema?version=2"))["return_result"])
    assert request(f"{job}/files/result.h5").read(4) == b"\x89HDF"
    assert json.load(request("/v1/estimate", HELIUM_JOB))["dofs"] > 0
    parsed = json.load(request("/v1/molecules/parse?units=bohr", b"He 0 0 0"))
    assert parsed["molecules"][0]["units"] == "bohr"
    study = {"molecules": [HELIUM_JOB], "grid": {"charge": [0, 1], "functional": ["lda", "pbe"]}}
    assert json.load(request("/v1/studies/preview", study))["total"] == 4
    refusal = raised(urllib.error.HTTPError, request, "/v1/jobs", HELIUM_JOB | {"accuracy": 1})
    assert (refusal.code, json.load(refusal)["errors"][0]["field"]) == (422, "accuracy")
    assert json.load(request("/v1/me"))["admin"] and json.load(request("/healthz"))["healthy"]
    assert b"cusp_jobs{" in request("/metrics").read()


def without_a_server():
    import h5py

    line = "compute he.xyz --functional lda-vwn --cube density --cube-spacing 1 --files cubes"
    result = cusp(f"{line} --output he.out --checkpoint state --ranks 1 --quiet --json")
    with h5py.File("he.out") as file:
        assert is_helium(file["energy/total"][()]) and file["eigenvalues/0"][0] < 0
        assert list(file["molecule/species"].asstr()[:]) == ["He"]
    assert result["files"] == ["density.cube"] and Path("cubes/density.cube").exists()
    calculate()


for part in sys.argv[1:]:
    globals()[part]()
