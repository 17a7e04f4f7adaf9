"""Clients of the shared stack, and servers that misbehave on purpose."""

import json
import secrets
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest

from cusp_client import Client
from cusp_client.cli import main


@pytest.fixture(autouse=True)
def silent_url(monkeypatch):
    """A port that is ours and refuses all. It is the default, so no test can reach a stranger."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        monkeypatch.setenv("CUSP_URL", url)
        monkeypatch.delenv("CUSP_TOKEN", raising=False)
        yield url


@pytest.fixture
def client(stack, silent_url, monkeypatch):
    monkeypatch.setenv("CUSP_URL", stack.url)
    with Client() as connected:
        yield connected


@pytest.fixture
def idle():
    """The name of a queue that no worker serves, so that its jobs wait and cost nothing."""
    return f"idle-{secrets.token_hex(4)}"


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cusp(capsys):
    """Runs the command line in this process."""

    def run(*words):
        return Run(main([str(word) for word in words]), *capsys.readouterr())

    return run


@pytest.fixture
def scripted():
    """scripted(answer, ...) serves the answers in turn, and then the last for ever.

    An answer is (status, body) or (status, body, headers); None hangs up.
    """
    servers = []

    def start(*answers):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                answer = answers[min(len(server.requests), len(answers) - 1)]
                server.requests.append(self)
                if answer is None:
                    return
                status, body, headers = (*answer, {})[:3]
                content = (body if isinstance(body, str) else json.dumps(body)).encode()
                self.send_response(status)
                for name, value in ({"Content-Length": len(content)} | headers).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            do_POST = do_DELETE = do_GET

            def log_message(self, *_):
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
