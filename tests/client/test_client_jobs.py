"""The clients against a real server, worker and engine."""

import asyncio
import inspect
import json
import threading
import warnings

import h5py
import httpx
import numpy as np
import pytest
from ase import Atoms
from known_molecules import HELIUM, HELIUM_VWN, HYDROGEN
from qcelemental.models import v1, v2

import cusp_client
from cusp_client import (
    AsyncClient,
    AuthenticationError,
    Client,
    ConflictError,
    GeometryWarning,
    InvalidInputError,
    Job,
    JobCancelledError,
    JobFailedError,
    Molecule,
    NotFoundError,
    WaitTimeoutError,
    job_operations,
)
from real_stack import until

CATION = {
    "species": ["He", "H"],
    "positions": [[0, 0, 0], [0, 0, 1.5]],
    "units": "bohr",
    "charge": 1,
}
ANGSTROM = [[0, 0, 0], [0, 0, 1.5 * 0.529177210544]]
QCSCHEMA = {"symbols": ["He", "H"], "geometry": [0, 0, 0, 0, 0, 1.5], "molecular_charge": 1}


def test_from_text_to_result_log_files_and_qcschema(client, tmp_path, capsys):
    job = client.submit(HELIUM, functional="lda-vwn", reuse=False)
    result = job.wait(progress=True)
    assert result.energy.total == pytest.approx(HELIUM_VWN, abs=1e-3)
    assert capsys.readouterr().err.endswith("He succeeded\n")
    assert job.result() == result and job.status().energy == result.energy.total
    assert job.log().strip()
    assert job.download(to=tmp_path) == tmp_path / "result.h5"
    assert h5py.is_hdf5(tmp_path / "result.h5")
    with pytest.raises(NotFoundError):
        job.download("other.txt", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["result.h5"]
    for version, models in ((1, v1), (2, v2)):
        assert models.AtomicResult(**job.qcschema(version)).return_result == result.energy.total
    assert client.submit(HELIUM, functional="lda-vwn").status().reused_from


@pytest.mark.parametrize(
    "source",
    [
        "2\ncharge=1 units=bohr\nHe 0 0 0\nH 0 0 1.5",
        b"2\ncharge=1 units=bohr\nHe 0 0 0\nH 0 0 1.5",
        CATION,
        CATION | {"positions": np.array(CATION["positions"]), "charge": np.int64(1)},
        {"molecule": Molecule(**CATION)},
        Molecule(**CATION),
        Job(molecule=CATION),
        Atoms("HeH", ANGSTROM, charges=[0.25, 0.75]),
        Atoms("HeH", ANGSTROM, info={"charge": np.int64(1), "spin": 1}, cell=[9, 9, 9]),
        QCSCHEMA,
        v1.Molecule(**QCSCHEMA),
        v2.Molecule(**QCSCHEMA),
        v2.Molecule(**QCSCHEMA).model_dump(),
        v1.AtomicInput(molecule=QCSCHEMA, driver="energy", model={"method": "lda"}),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_kind_of_source_gives_the_same_job(client, idle, source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeometryWarning)
        job = client.submit(source, queue=idle, order=np.int64(3), accuracy=np.float64(2e-3))
    sent = job.cancel().job
    assert (sent.molecule.species, sent.molecule.charge, sent.multiplicity) == (["He", "H"], 1, 1)
    assert np.allclose(sent.molecule.positions_bohr, CATION["positions"], rtol=0, atol=1e-12)
    assert (sent.resources.queue, sent.numerics.order, sent.accuracy) == (idle, 3, 2e-3)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("nowhere.xyz", {}, "no such file"),
        (42, {}, "int cannot be read"),
        (HELIUM, {"acuracy": "tight"}, "did you mean 'accuracy'"),
        (HELIUM, {"multiplicity": 2}, "does not fit"),
        ("1\n\nH 0 0 0\n" * 2, {}, "use submit_study"),
        (Atoms("He", pbc=True), {}, "periodic"),
        (Atoms("He", charges=[0.5]), {}, "no whole charge"),
        (Atoms("He", magmoms=[0.5]), {}, "no whole multiplicity"),
        (Atoms("He"), {"units": "bohr"}, "always in angstrom"),
        (HELIUM, {"idempotency_key": "clé"}, "ASCII"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(source, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Client().submit(source, **options)


def test_atoms_in_one_line(client, idle):
    job = client.submit("He 0 0 0; H 0 0 7.7e-1;", queue=idle, charge=1, reuse=False).cancel().job
    assert job.molecule.positions == [(0, 0, 0), (0, 0, 0.77)]


def test_a_doubtful_geometry_warns_at_the_callers_line(client, idle):
    with pytest.warns(GeometryWarning, match="in bohr all would be") as caught:
        client.submit(Atoms("CO", [[0, 0, 0], [0, 0, 2.13]]), queue=idle, reuse=False).cancel()
    assert caught[0].filename == __file__


def test_life_of_a_job_that_waits(client, idle):
    job = client.submit(HYDROGEN, queue=idle, reuse=False)
    assert job.status().name == "hydrogen" and idle in job.status().waiting
    with pytest.raises(ConflictError):
        job.result()
    with pytest.raises(WaitTimeoutError):
        job.wait(0.1)
    threading.Timer(0.2, job.cancel).start()
    with pytest.raises(JobCancelledError) as cancelled:
        job.wait()
    assert cancelled.value.status.id == job.id
    assert job.retry().state == "queued"
    with pytest.raises(ConflictError):
        job.retry()
    job.cancel()
    job.delete()
    with pytest.raises(NotFoundError):
        job.status()


def test_a_failed_job_raises_its_cause(client):
    job = client.submit(HYDROGEN, time_limit=0.001, accuracy="reference", reuse=False)
    for ask in (job.wait, job.result):
        with pytest.raises(JobFailedError, match="time limit"):
            ask()


def test_lists_follow_their_pages(client, idle, monkeypatch):
    monkeypatch.setattr(job_operations, "PAGE_SIZE", 2)
    jobs = [client.submit(HELIUM, queue=idle, tags=[idle], reuse=False) for _ in range(5)][::-1]
    assert [job.id for job in client.jobs(tag=idle, limit=None)] == [job.id for job in jobs]
    assert len(client.jobs(queue=idle, state=cusp_client.JobState.QUEUED, limit=3)) == 3
    for job in jobs:
        job.cancel()
    assert until(client.workers)[0].cores == 2


def test_a_lost_answer_makes_no_second_job(client, idle, monkeypatch):
    deliver, lost = httpx.HTTPTransport.handle_request, set()

    def lose_each_first_answer(transport, request):
        response = deliver(transport, request)
        if request.method != "GET" and request.url.path not in lost:
            lost.add(request.url.path)
            response.close()
            raise httpx.ReadError("connection reset")
        return response

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lose_each_first_answer)
    job = client.submit(HELIUM, queue=idle, reuse=False)
    assert [each.id for each in client.jobs(queue=idle)] == [job.id]
    assert (job.cancel().state, job.retry().state) == ("cancelled", "queued")
    job.cancel()
    job.delete()
    study = client.submit_study(HELIUM, charge=[0, 1], queue=idle, reuse=False)
    assert len(client.jobs(queue=idle)) == 2 and study.cancel().finished and len(lost) == 6


def test_waiting_and_submitting_outlast_a_killed_server(new_stack):
    stack = new_stack().serve(workers=0)
    with Client(stack.url) as client:
        first = client.submit(HELIUM, functional="lda-vwn")
        results = []
        actions = (first.wait, lambda: client.compute(HELIUM, functional="lda-vwn"))
        threads = [
            threading.Thread(target=lambda act=act: results.append(act()), daemon=True)
            for act in actions
        ]
        threads[0].start()
        first.status()
        stack.server.kill()
        stack.server.wait()
        threads[1].start()
        stack.serve()
        until(lambda: not any(thread.is_alive() for thread in threads))
        assert [r.energy.total for r in results] == pytest.approx([HELIUM_VWN] * 2, abs=1e-3)
        assert len(client.jobs()) == 2


def test_tokens(new_stack, monkeypatch):
    stack = new_stack()
    token = stack.run("token", "create", "ann").stdout
    stack.serve(workers=0)
    with pytest.raises(AuthenticationError), Client(stack.url) as anonymous:
        anonymous.jobs()
    monkeypatch.setenv("CUSP_TOKEN", token)
    with Client(stack.url) as client:
        assert client.submit(HELIUM).status().owner == "ann"
        assert token.strip() not in repr(client)


def test_async_client(client, idle, tmp_path):
    async def use():
        async with AsyncClient() as both:
            waiting = await both.submit(HELIUM, queue=idle, reuse=False)
            blocked = asyncio.ensure_future(waiting.wait())
            job = await both.submit(HELIUM, functional="lda-vwn")
            result = await job.wait()
            assert not blocked.done()
            await waiting.cancel()
            with pytest.raises(JobCancelledError):
                await blocked
            study = await both.submit_study(HELIUM, functional=["lda-vwn"])
            await study.wait()
            assert list((await study.to_dataframe()).energy) == [result.energy.total]
            return result, await job.download("result.json", tmp_path)

    result, path = asyncio.run(use())
    assert result.energy.total == json.loads(path.read_text())["energy"]["total"]
    assert result.energy.total == pytest.approx(HELIUM_VWN, abs=1e-3)


@pytest.mark.parametrize("name", ["Client", "JobHandle", "StudyHandle"])
def test_both_clients_have_the_same_methods(name):
    def methods(cls):
        public = (item for item in vars(cls).items() if not item[0].startswith("_"))
        return {key: str(inspect.signature(value)).replace("Async", "") for key, value in public}

    assert methods(getattr(cusp_client, name)) == methods(getattr(cusp_client, f"Async{name}"))
