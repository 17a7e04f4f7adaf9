"""No stranger gets in, and no user sees another's work."""

import base64
import json
import stat

import pytest
import redis

from cusp_store.broker import START_TASK, Broker, embedded_socket
from cusp_store.settings import Settings
from real_stack import Stack, until
from sample_jobs import HELIUM, on


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "other.example@localhost"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_foreign_hosts_and_origins_are_refused_on_loopback(stack, headers):
    assert stack.http.get("/v1/jobs", headers=headers).status_code == 403
    assert stack.http.post("/v1/jobs", json=HELIUM, headers=headers).status_code == 403


def test_loopback_needs_no_set_up(stack):
    assert stack.url.startswith("http://127.0.0.1:")
    for host in (f"localhost:{stack.port}", f"[::1]:{stack.port}", "localhost:9"):
        answer = stack.http.get("/v1/me", headers={"Host": host, "Origin": f"http://{host}"})
        assert answer.json() == {"user": "local", "admin": True, "token_required": False}


def test_the_embedded_broker_is_private(stack):
    path = embedded_socket(stack.data)
    modes = [stat.S_IMODE(each.stat().st_mode) for each in (path, path.parent, stack.data)]
    assert modes == [0o600, 0o700, 0o700]
    [broker] = stack.processes("broker")
    assert broker.net_connections("inet") == []


def test_the_broker_carries_ids_as_json_and_nothing_else_is_read(stack):
    job_id = stack.submit(on(HELIUM, queue="unread"))
    with redis.Redis(unix_socket_path=str(embedded_socket(stack.data))) as client:
        message = json.loads(until(lambda: client.lpop("cusp.unread")))
    assert message["content-type"] == "application/json"
    assert json.loads(base64.b64decode(message["body"]))[0] == [job_id, 0]

    with Broker(Settings(data=stack.data, broker_url=None)).app as app:
        app.send_task(START_TASK, args=[job_id, 0], queue="cusp.default", serializer="pickle")
    until(lambda: "Refusing to deserialize" in stack.server.log.read_text())


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"allowed_hosts": "lab.example"}])
def test_a_reachable_server_does_not_start_without_a_token(new_stack, settings):
    ended = new_stack().run("serve", "--port", 0, **settings)
    assert ended.returncode == 2
    assert "cusp token create" in ended.stderr


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A server with two users and an administrator, whose headers are in `.users`."""
    stack = Stack(tmp_path_factory.mktemp("lab"))
    try:
        stack.serve()
        assert stack.get("/v1/me")["token_required"] is False
        stack.tokens = {
            words[0]: json.loads(stack.run("token", "create", *words, "--json").stdout)
            for words in (["ann"], ["bob"], ["root", "--admin"])
        }
        stack.users = {
            name: {"Authorization": f"Bearer {made['token']}"}
            for name, made in stack.tokens.items()
        }
        stack.http.headers.update(stack.users["ann"])
        yield stack
    finally:
        stack.close()


def operations(stack):
    paths = stack.get("/openapi.json")["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def test_every_route_but_health_needs_a_token(lab):
    for method, path in operations(lab):
        for header in ("", "Bearer wrong", lab.tokens["ann"]["token"]):
            answer = lab.http.request(method, path, headers={"Authorization": header})
            assert answer.status_code == (200 if path == "/healthz" else 401), path


def test_a_user_reaches_only_their_own_work(lab):
    job_id = lab.finish(lab.submit(HELIUM))["id"]
    study = lab.http.post("/v1/studies", json={"molecules": [on(HELIUM, queue="nobody")]}).json()
    owned = [(method, path) for method, path in operations(lab) if "{id}" in path]
    assert len(owned) >= 14
    for method, path in owned:
        address = path.format(id=study["id"] if "studies" in path else job_id, name="result.h5")
        assert lab.http.request(method, address, headers=lab.users["bob"]).status_code == 404
        if method == "GET":
            assert lab.http.get(address).status_code == 200
            assert lab.http.get(address, headers=lab.users["root"]).status_code == 200
    for path in ("/v1/jobs", "/v1/jobs?owner=ann", f"/v1/jobs?study={study['id']}", "/v1/studies"):
        assert lab.http.get(path, headers=lab.users["bob"]).json()["items"] == []
        assert lab.http.get(path, headers=lab.users["root"]).json()["items"] != []
    same = lab.http.post("/v1/jobs", json=on(HELIUM, queue="nobody"), headers=lab.users["bob"])
    assert same.json()["state"] == "queued"


def test_metrics_are_for_administrators(lab):
    assert lab.http.get("/metrics").status_code == 403
    assert lab.http.get("/metrics", headers=lab.users["root"]).status_code == 200


def test_tokens_are_hashed_listed_and_revoked(lab):
    made = json.loads(lab.run("token", "create", "cat", "--json").stdout)
    headers = {"Authorization": f"Bearer {made['token']}"}
    assert lab.http.get("/v1/me", headers=headers).json()["user"] == "cat"
    stored = b"".join(path.read_bytes() for path in lab.data.glob("cusp.db*"))
    assert made["id"].encode() in stored
    assert made["token"][5:].encode() not in stored
    assert lab.run("token", "revoke", made["id"]).returncode == 0
    assert lab.http.get("/v1/me", headers=headers).status_code == 401
    listed = lab.run("token", "list").stdout
    assert made["id"] in listed
    assert made["token"] not in listed
