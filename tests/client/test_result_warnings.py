"""A result's warnings reach every way of getting it from a server."""

import asyncio
import json

import pytest
from qcelemental.models import v1, v2

from cusp_client import AsyncClient, ResultWarning

# LDA does not bind the second electron of H⁻.
HYDRIDE = {
    "molecule": {"species": ["H"], "positions": [[0, 0, 0]], "units": "bohr", "charge": -1},
    "accuracy": 0.01,
}


@pytest.fixture
def warned(client):
    """A finished job, and its result's warnings."""
    job = client.submit(HYDRIDE)
    with pytest.warns(ResultWarning):
        return job, job.wait().warnings


def awaited(_, __):
    async def compute():
        async with AsyncClient() as client:
            await client.compute(HYDRIDE)

    asyncio.run(compute())


@pytest.mark.parametrize(
    "get",
    [
        lambda client, job: client.compute(HYDRIDE),
        lambda client, job: job.wait(),
        lambda client, job: job.result(),
        lambda client, job: job.qcschema(),
        awaited,
    ],
)
def test_each_comes_once_at_the_callers_line(client, warned, get):
    job, texts = warned
    with pytest.warns(ResultWarning) as caught:
        get(client, job)
    assert [(str(w.message), w.filename) for w in caught] == [(f"H: {t}", __file__) for t in texts]


def test_a_study_gives_one_for_all_its_jobs(client, warned):
    study = client.submit_study(HYDRIDE, charge=[-1, 0])
    study.wait()
    with pytest.warns(ResultWarning, match="on 1 of 2 jobs") as caught:
        study.to_dataframe()
    assert len(caught) == 1 and warned[1][0] in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::cusp_client.ResultWarning")
def test_qcschema_holds_them(warned, stack):
    job, texts = warned
    for version, models in ((1, v1), (2, v2)):
        for answer in (
            job.qcschema(version),
            stack.get(f"/v1/jobs/{job.id}/qcschema", version=version),
        ):
            lines = models.AtomicResult(**answer).stderr.splitlines()
            assert lines == [f"Warning: {text}" for text in texts]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("words", "stream", "times"),
    [
        ("submit {file} --wait", "out", 1),
        ("submit {file} --wait --json", "err", 1),
        ("submit {file} {file} --wait", "out", 2),
        ("result {id}", "out", 1),
        ("result {id} --json", "err", 1),
        ("result {id} --qcschema 2", "err", 1),
        ("status {id}", "out", 1),
        ("list --search {id}", "out", 1),
    ],
)
def test_commands_print_them(cusp, warned, tmp_path, words, stream, times):
    job, texts = warned
    (file := tmp_path / "hydride.json").write_text(json.dumps(HYDRIDE))
    run = cusp(*words.format(file=file, id=job.id).split())
    assert run.status == 0 and getattr(run, stream).count(texts[-1]) == times
