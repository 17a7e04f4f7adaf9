"""The commands that save files lose neither an input nor an earlier file."""

import json
import os
from pathlib import Path

import h5py
import pytest
from known_molecules import HYDROGEN
from made_up_answers import DETAIL, RESULT

from cusp_schema.readers import read_file


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def job(client):
    handle = client.submit(HYDROGEN, accuracy=0.01)
    handle.wait()
    return handle


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_the_format_follows_the_suffix_and_saving_again_changes_nothing(cusp, job):
    names = ["a.JSON", "a.xyz", "a.h5", "a.out"]
    for name in names * 2:
        assert cusp("result", job.id, "--output", name).err == f"Saved {name}\n"
    assert sorted(contents()) == sorted(names)
    assert json.loads(Path("a.JSON").read_text()) == cusp("result", job.id, "--json").json
    assert read_file("a.xyz").molecules[0].formula == "H2"
    assert h5py.is_hdf5("a.h5") and h5py.is_hdf5("a.out")


@pytest.mark.parametrize("name", ["input.xyz", "input.txt", "link.json"])
def test_the_input_is_never_replaced(cusp, job, name):
    for copy in ("input.xyz", "input.txt"):
        Path(copy).write_bytes(HYDROGEN.read_bytes())
    Path("link.json").symlink_to("input.xyz")
    before = contents()
    run = cusp("result", job.id, "--output", name)
    assert run.status == 2 and "would overwrite the job's input" in run.err
    assert contents() == before


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("result {job} --output a.xyz", "a.xyz"),
        ("result {job} --output .", "result.h5"),
        ("result {job} --files .", "log.txt"),
        ("study results {study} --output table.json", "table.json"),
    ],
)
def test_earlier_files_are_kept(cusp, client, job, words, name):
    study = client.submit_study(HYDROGEN, accuracy=[0.01])
    for number in (1, 2):
        Path(name).write_text(f"earlier {number}")
        run = cusp(*words.format(job=job.id, study=study.id).split())
        assert run.status == 0 and f"the earlier one is now {name}.~{number}~" in run.err
    assert [contents()[f"{name}.~{n}~"] for n in (1, 2)] == [b"earlier 1", b"earlier 2"]
    assert b"earlier" not in contents()[name]
    assert not [each for each in contents() if each.startswith(".")]


def test_links_and_pipes_stay_what_they_are(cusp, job):
    Path("link.json").symlink_to("real")
    os.mkfifo("pipe.xyz")
    reader = os.open("pipe.xyz", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("link.json", "pipe.xyz"):
        assert cusp("result", job.id, "--output", name).status == 0
    assert Path("link.json").is_symlink() and json.loads(Path("real").read_text())["converged"]
    assert os.read(reader, 999).startswith(b"2\nProperties=")
    os.close(reader)


@pytest.mark.parametrize("path", ["absent/a.h5", "absent/"])
@pytest.mark.parametrize("command", ["result", "study results"])
def test_a_missing_folder_is_refused_before_the_wait(cusp, command, path):
    run = cusp(*command.split(), "abc123", "--wait", "--output", path)
    assert run.status == 2 and "there is no folder 'absent'" in run.err


def test_a_download_that_fails_leaves_the_earlier_file(cusp, scripted):
    Path("a.h5").write_text("earlier")
    gone = (404, {"title": "", "status": 404, "detail": "no such file"})
    url = scripted((200, RESULT), (200, DETAIL), gone).url
    assert cusp("result", "abc123", "--output", "a.h5", "--url", url).status == 2
    assert contents() == {"a.h5": b"earlier"}
