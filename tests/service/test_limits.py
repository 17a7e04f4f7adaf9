"""Past a stated limit comes a quick refusal; real use stays below them."""

import itertools
import socket

import pytest

from cusp_service.rates import RateLimit
from real_stack import until
from sample_jobs import HELIUM, on

JSON = {"Content-Type": "application/json"}


def cluster(atoms):
    places = itertools.islice(itertools.product(range(13), repeat=3), atoms)
    positions = [[4.4 * index for index in place] for place in places]
    return {"molecule": {"species": ["Si"] * atoms, "positions": positions, "units": "bohr"}}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"[" * 40 + b"]" * 40, "more than 32 levels"),
        (b'{"a":' * 100_000, "more than 32 levels"),
        (b'{"name": "a", "name": "b"}', "'name' twice"),
        (b'{"name": "\\ud800"}', "surrogate"),
        (b'{"\\u0000": 1}', "NUL"),
        (b'{"temperature": ' + b"1" * 10_000 + b"}", "digits"),
        (b'{"name": "\xe9"}', "UTF-8"),
        (b'{"name":\n}', "line 2, column 1"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unsound_json_is_refused(stack, body, cause):
    answer = stack.http.post("/v1/jobs", content=body, headers=JSON)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_a_body_must_say_that_it_is_json(stack):
    answer = stack.http.post("/v1/jobs", data={"molecule": "water"})
    assert answer.status_code == 415
    assert "application/json" in answer.json()["detail"]


def test_a_huge_body_is_refused_before_it_is_sent(stack):
    with socket.create_connection(("127.0.0.1", stack.port)) as connection:
        head = f"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: {2**30}\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_study_has_a_limit_on_atoms(stack):
    scan = {"atoms": [0, 1], "start": 4, "stop": 5, "points": 501, "units": "bohr"}
    answer = stack.http.post("/v1/studies", json={"molecules": [cluster(2000)], "scan": scan})
    assert "1,002,000 atoms in all" in answer.json()["detail"]


def test_the_limits_of_a_server(new_stack):
    limits = {"max_body_bytes": 2**16, "max_event_streams": 1, "requests_per_minute": 30}
    stack = new_stack(max_job_memory_gib=10_000, **limits).serve(workers=0)
    job_id = stack.submit(on(cluster(621), ranks=192))

    for path in ("/v1/jobs", "/v1/molecules/parse"):
        in_pieces = iter([b" " * 2**15] * 3)
        assert stack.http.post(path, content=in_pieces, headers=JSON).status_code == 413

    with stack.http.stream("GET", f"/v1/jobs/{job_id}/events") as first:
        lines = first.iter_lines()
        assert next(lines) == "event: state"
        assert "event streams open" in stack.http.get(f"/v1/jobs/{job_id}/events").text

    until(lambda: stack.http.get("/v1/me").status_code == 429, pause=0)
    answers = [stack.http.post("/v1/estimate", json=HELIUM) for _ in range(3)]
    refusal = next(answer for answer in answers if answer.status_code == 429)
    assert 1 <= int(refusal.headers["Retry-After"]) <= 2
    assert stack.http.get("/healthz").status_code == 200


def test_each_caller_has_a_rate_of_their_own(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr("cusp_service.rates.time.monotonic", lambda: now[0])
    limit = RateLimit(per_minute=2)
    assert [limit.delay(caller) for caller in "aaab"] == [0, 0, 30, 0]
    now[0] += 30
    assert [limit.delay("a") for _ in range(2)] == [0, 30]
