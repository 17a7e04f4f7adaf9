"""The broker is the one that the settings name, and no other."""

import shutil
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from cusp_store.broker import Broker
from cusp_store.errors import SetupError
from cusp_store.settings import Settings, load_settings
from servers import require


@pytest.mark.parametrize("url", ["redis://:se/cret@localhost/0", "redis://:secret@localhost/jobs"])
def test_an_unusable_url_is_refused_without_showing_its_password(monkeypatch, url):
    monkeypatch.setenv("CUSP_BROKER_URL", url)
    with pytest.raises(SetupError, match=r"CUSP_BROKER_URL .*percent-encode") as refusal:
        load_settings()
    assert "cret" not in str(refusal.value)


def test_another_projects_celery_variable_is_ignored(monkeypatch, tmp_path):
    monkeypatch.setenv("CELERY_BROKER_URL", "memory://")
    app = Broker(Settings(data=tmp_path, broker_url=None)).app
    for connection in (app.connection_for_read(), app.connection_for_write()):
        assert connection.as_uri().startswith("redis+socket://")


@pytest.mark.parametrize("trusted", [False, True])
def test_the_password_goes_only_to_a_trusted_certificate(tmp_path, trusted):
    require(shutil.which("openssl"), "openssl")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    words = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=broker"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*words.split(), *options], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)

    def first_words(listener):
        try:
            with listener, context.wrap_socket(listener.accept()[0], server_side=True) as peer:
                return peer.recv(1000)
        except (ssl.SSLError, ConnectionError):
            return b""

    (listener := socket.create_server(("127.0.0.1", 0))).settimeout(10)
    url = f"rediss://:secret@127.0.0.1:{listener.getsockname()[1]}/0"
    url += f"?ssl_ca_certs={certificate}" if trusted else ""
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(first_words, listener)
        Broker(Settings(data=tmp_path, broker_url=url)).answers()
    assert (b"secret" in heard.result()) == trusted
