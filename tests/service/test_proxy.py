"""Behind a proxy at /cusp/."""

import re
import shutil
from pathlib import Path

import httpx
import pytest

from real_stack import until
from sample_jobs import HELIUM, on
from servers import free_port

WAITING = on(HELIUM, queue="nobody")
MANUAL = Path(__file__).parents[2] / "docs" / "admin.md"
NGINX = """
daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr; events {{}}
http {{
    access_log off;
    {temporary}
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


def assert_keeps_the_prefix(send):
    """`send` takes a method, and a path as the browser has it."""
    for route, body in (("jobs", WAITING), ("studies", {"molecules": [WAITING]})):
        answer = send("POST", f"/cusp/v1/{route}", json=body)
        assert answer.headers["Location"] == f"/cusp/v1/{route}/{answer.json()['id']}"
        assert send("GET", answer.headers["Location"]).status_code == 200
    assert send("GET", "/cusp/v1/jobs/?limit=1").headers["Location"] == "/cusp/v1/jobs?limit=1"
    assert send("PUT", "/cusp/v1/jobs").headers["Allow"] in ("GET, POST", "POST, GET")
    addresses = re.findall(r"""(?:href=|src=|url: )["'](/[^"']+)""", send("GET", "/cusp/docs").text)
    assert len(addresses) == 4
    for address in (*addresses, "/cusp/", "/cusp/app/main.js"):
        assert address.startswith("/cusp/")
        assert send("GET", address).status_code == 200
    assert send("GET", "/cusp/openapi.json").json()["servers"] == [{"url": "/cusp"}]


@pytest.mark.parametrize("stripped", ["/cusp", ""])
def test_a_proxy_names_its_prefix_in_a_header(stack, stripped):
    def send(method, path, **options):
        headers = {"X-Forwarded-Prefix": "/cusp/"}
        return stack.http.request(method, path.removeprefix(stripped), headers=headers, **options)

    assert_keeps_the_prefix(send)
    assert "servers" not in stack.get("/openapi.json")


@pytest.mark.parametrize("prefix", ["//example.org", "/a'b", "/..", "cusp"])
def test_a_prefix_that_is_no_plain_path_is_not_used(stack, prefix):
    answer = stack.http.post("/v1/jobs", json=WAITING, headers={"X-Forwarded-Prefix": prefix})
    assert answer.headers["Location"].startswith("/v1/jobs/")


def test_the_setting_does_the_same_and_tokens_still_guard_the_routes(new_stack):
    stack = new_stack(root_path="/cusp")
    assert "CUSP_ROOT_PATH should read like /cusp" in stack.run("serve", root_path="cusp").stderr
    stack.serve(workers=0)
    assert_keeps_the_prefix(stack.http.request)
    assert stack.run("token", "create", "ann").returncode == 0
    for path in ("/cusp/v1/jobs", "/v1/jobs", "/cusp/metrics"):
        assert stack.http.get(path).status_code == 401


@pytest.mark.skipif(not shutil.which("nginx"), reason="needs nginx")
def test_the_manuals_nginx_block(stack, new_stack):
    proxy, port = new_stack(), free_port()
    [location] = re.findall(r"```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (path := proxy.folder / "nginx.conf").write_text(
        NGINX.format(
            folder=proxy.folder,
            temporary=" ".join(f"{kind}_temp_path {proxy.folder}/{kind};" for kind in kinds),
            port=port,
            location=location.replace("http://127.0.0.1:8000", stack.url),
        )
    )
    process = proxy.start_program(["nginx", "-e", "stderr", "-c", path])
    until(lambda: (proxy.folder / "nginx.pid").exists() or process.poll() is not None)
    assert process.poll() is None, process.log.read_text()
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client:
        assert_keeps_the_prefix(client.request)
        padded = httpx.Request("POST", "/", json=WAITING).read() + b" " * 2**21
        headers = {"Content-Type": "application/json"}
        assert client.post("/cusp/v1/jobs", content=padded, headers=headers).status_code == 202
