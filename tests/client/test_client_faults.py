"""Servers that are absent, busy, foreign or newer."""

import json
import pickle
import sys
import types

import pytest
from known_molecules import HELIUM
from made_up_answers import DETAIL, MOLECULE, RESULT, STATUS

from cusp_client import (
    Client,
    InvalidInputError,
    InvalidMembersError,
    JobFailedError,
    ServerError,
    UnreachableError,
    WaitTimeoutError,
)
from cusp_client.events import EventStream
from cusp_client.progress import Meter
from cusp_schema.status import JobStatus
from cusp_schema.study import Rejected

STREAM = {"Content-Type": "text/event-stream"}


def problem(status, detail="not now"):
    return status, {"title": "Problem", "status": status, "detail": detail}


def state(name, **more):
    return f"event: state\ndata: {json.dumps(STATUS | {'state': name} | more)}\n\n"


def progress(number, message, kind="note"):
    data = json.dumps({"kind": kind, "message": message, "seconds": 1}, ensure_ascii=False)
    return f"id: {number}\r\nevent: progress\r\ndata: {data}\r\n\r\n"


def test_no_server(silent_url):
    with pytest.raises(UnreachableError, match=f"no server answers at {silent_url} .*cusp serve"):
        Client(silent_url.replace("http://", "http://ann:secret@"), retry_for=0.1).jobs()
    with pytest.raises(WaitTimeoutError):
        Client(retry_for=1000).job("abc").wait(0.1)
    with pytest.raises(WaitTimeoutError):
        Client(retry_for=1000).study("abc").wait(0.1)


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "127.0.0.1:99999", "http://a b"])
def test_unusable_address(url):
    with pytest.raises(InvalidInputError, match="not a server's address"):
        Client(url)


@pytest.mark.parametrize("written", ["{}/", "{}/v1", " {}/v1/\n"])
def test_spellings_of_an_address(scripted, silent_url, monkeypatch, written):
    monkeypatch.setenv("HTTP_PROXY", silent_url)
    server = scripted((200, DETAIL))
    Client(written.format(server.url.removeprefix("http://")), "t0ken\n").job("abc").status()
    (request,) = server.requests
    assert (request.path, request.headers["Authorization"]) == ("/v1/jobs/abc", "Bearer t0ken")


@pytest.mark.parametrize("text", ["", "..", "a/b", "a?b", "a b"])
def test_an_id_stays_one_piece_of_the_path(text):
    for act in (Client().job, Client().study, Client().job("abc").download):
        with pytest.raises(InvalidInputError):
            act(text)


def test_passing_faults_are_retried_with_one_key(scripted):
    busy = (*problem(429), {"Retry-After": "0"})
    server = scripted(None, busy, (502, "<html>"), problem(409), (202, DETAIL))
    assert Client(server.url).submit(HELIUM).id == "abc123"
    assert len(server.requests) == 5
    assert len({(r.headers["Idempotency-Key"], r.body) for r in server.requests}) == 1


@pytest.mark.parametrize(
    ("answer", "error", "cause"),
    [
        (problem(422, "too big"), InvalidInputError, "too big"),
        (problem(507, "the disk is full"), ServerError, "disk is full"),
        ((*problem(429), {"Retry-After": "86400"}), ServerError, "not now"),
        ((404, "<html>"), ServerError, "that of a Cusp DFT server"),
        ((200, "<html>"), ServerError, "that of a Cusp DFT server"),
        ((308, "", {"Location": "/elsewhere"}), ServerError, "/elsewhere"),
        ((202, DETAIL | {"attempts": "many"}), ServerError, "attempts.*upgrade the client"),
    ],
)
def test_lasting_faults_are_not(scripted, answer, error, cause):
    server = scripted(answer)
    with pytest.raises(error, match=cause):
        Client(server.url).submit(HELIUM)
    assert len(server.requests) == 1


def test_a_newer_server_may_add_keys_anywhere(scripted):
    def newer(value):
        if isinstance(value, dict):
            return {key: newer(entry) for key, entry in value.items()} | {"novelty": {"x": [1]}}
        return value

    detail = newer(DETAIL | {"job": {"molecule": MOLECULE, "numerics": {"order": 5}}})
    result = newer(RESULT) | {"timing": RESULT["timing"], "provenance": RESULT["provenance"]}
    events = "event: novelty\ndata: 1\n\n" + progress(1, "", "novel") + state("succeeded", new=1)
    job = Client(scripted((200, detail), (200, events, STREAM), (200, result)).url).job("abc123")
    assert job.status().job.numerics.order == 5
    assert job.wait().molecule.species == MOLECULE["species"]


def test_a_broken_stream_goes_on_where_it_stopped(scripted, capsys):
    first = state("running") + progress(1, "one") + progress(2, "two")[:-9]
    second = (
        ": ping\n\n" + state("running") + progress(2, "two\x1b[2J") + state("failed", error="x")
    )
    server = scripted((200, first, STREAM | {"Content-Length": 9999}), (200, second, STREAM))
    with pytest.raises(JobFailedError):
        Client(server.url).job("abc123").wait(progress=True)
    assert [r.headers["Last-Event-ID"] for r in server.requests] == [None, "1"]
    assert capsys.readouterr().err == "water running\none\ntwo\ufffd[2J\nwater failed\n"


@pytest.mark.parametrize("no_stream", [None, problem(429), (200, "<html>")])
def test_waiting_polls_where_there_is_no_stream(scripted, no_stream):
    server = scripted(no_stream, (200, DETAIL | {"state": "succeeded"}), (200, RESULT))
    assert Client(server.url).job("abc123").wait().energy.total == -75.5


def test_events_may_be_split_anywhere():
    events = []
    stream = EventStream("", events.append)
    for byte in (progress(7, "Å") + state("succeeded")).encode():
        stream.feed(bytes([byte]))
    assert (events[0].message, stream.status.state) == ("Å", "succeeded")


def test_a_download_is_whole_or_absent(scripted, tmp_path):
    cut_short = (200, "a long first try", {"Content-Length": 99})
    target = tmp_path / "kept.h5"
    target.write_text("earlier")
    with pytest.raises(UnreachableError):
        Client(scripted(cut_short).url, retry_for=0).job("abc").download(to=target)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == {target: "earlier"}
    Client(scripted(cut_short, (200, "whole")).url).job("abc").download(to=target)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == {target: "whole"}


def test_errors_cross_between_processes():
    members = InvalidMembersError([Rejected(name="a", message="b")], 3)
    for error in (members, JobFailedError("why", JobStatus(**STATUS)), UnreachableError("where")):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize("progress", [None, False])
def test_a_notebook_gets_a_bar_although_it_is_no_terminal(monkeypatch, capsys, progress):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    with Meter(progress) as meter:
        meter.show(0.5, "SCF 3")
    assert ("00:00, SCF 3" in capsys.readouterr().err) == (progress is None)
