"""Where the server is, and what to do when it does not answer."""

import ipaddress
import math
import os
import random
import re
import time
from typing import Any, Protocol

import httpx

from cusp_client.answers import error_from, parse
from cusp_client.effects import Call, Operation
from cusp_client.errors import InvalidInputError, ServerError, UnreachableError
from cusp_client.newer import Model
from cusp_schema import __version__
from cusp_schema.validation import quote

DEFAULT_URL = "http://127.0.0.1:8000"
# A server that has never answered is most likely not there; one that has is most likely restarting.
FIRST_CONTACT_SECONDS = 1.5
OUTAGE_SECONDS = 300.0
_LONGEST_PAUSE = 3.0
_PASSING = (429, 502, 503, 504)


class Server:
    """An address and a token, from the arguments or else from CUSP_URL and CUSP_TOKEN."""

    http: Any
    """httpx's client, blocking or not, which the Cusp client puts here."""

    def __init__(self, url: str | None, token: str | None, retry_for: float | None) -> None:
        self._address = _parse_url(url or os.environ.get("CUSP_URL") or DEFAULT_URL)
        self.url = str(self._address.copy_with(userinfo=b"")).rstrip("/")
        self._token = (os.environ.get("CUSP_TOKEN", "") if token is None else token).strip()
        if not re.fullmatch(r"[!-~]*", self._token):
            raise InvalidInputError("the token holds spaces or unusual characters; copy it again")
        self._retry_for = retry_for
        self._has_answered = False

    def http_options(self, timeout: float) -> dict[str, Any]:
        """The arguments of httpx's clients."""
        headers = {"User-Agent": f"cusp-client/{__version__}"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        local = _is_loopback(self._address.host)
        return {
            "base_url": f"{str(self._address).rstrip('/')}/v1/",
            "headers": headers,
            "timeout": httpx.Timeout(timeout, connect=min(timeout, 10), pool=None),
            "limits": httpx.Limits(max_connections=None, max_keepalive_connections=20),
            # Clusters set HTTP_PROXY for everything, and a proxy cannot reach this machine.
            "trust_env": not local,
        }

    def ask(self, model: type[Model], call: Call) -> Operation[Model]:
        """Send a call and read its answer."""
        return parse(model, (yield from self.send(call)).content)

    def poll(self, model: type[Model], path: str, deadline: float) -> Operation[Model | None]:
        """Get something, or None if the deadline comes before an answer."""
        try:
            response = yield from self.send(Call("GET", path), deadline=deadline)
        except (UnreachableError, ServerError):
            if time.monotonic() < deadline:
                raise
            return None
        return parse(model, response.content)

    def send(
        self, call: Call, *, deadline: float = math.inf, repeat_gives: int | None = None
    ) -> Operation[httpx.Response]:
        """Send a call until it is answered. Every call must be safe to repeat.

        `repeat_gives` is the error status that the call gets if it has already taken effect. It
        counts as success once an earlier answer may have been lost.
        """
        failing_since, pause, maybe_done = None, 0.05, False
        while True:
            try:
                response: httpx.Response = yield call
            except httpx.RequestError as error:
                failure: Exception = self._unreachable(error)
                maybe_done |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                asked = 0.0
            else:
                self._has_answered = True
                if response.is_success or (maybe_done and response.status_code == repeat_gives):
                    return response
                failure = error_from(response)
                in_flight = response.status_code == 409 and "Idempotency-Key" in call.headers
                if response.status_code not in _PASSING and not in_flight:
                    raise failure
                maybe_done |= response.status_code != 429
                retry_after = response.headers.get("Retry-After", "")
                asked = float(retry_after) if re.fullmatch(r"[0-9]{1,9}", retry_after) else 0.0
            now = time.monotonic()
            failing_since = failing_since or now
            left = min(failing_since + self._patience(), deadline) - now
            if left <= asked:
                raise failure
            # The jitter keeps many clients from coming back at the same instant.
            yield min(left, asked + pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _patience(self) -> float:
        if self._retry_for is not None:
            return self._retry_for
        return OUTAGE_SECONDS if self._has_answered else FIRST_CONTACT_SECONDS

    def _unreachable(self, error: httpx.RequestError) -> UnreachableError:
        cause = re.sub(r"^\[\w+ -?\d+\] ", "", str(error)).rstrip(".") or "timed out"
        return UnreachableError(
            f"no server answers at {self.url} ({cause}). Start one with 'cusp serve', or give "
            "the right address in CUSP_URL."
        )


class Connected(Protocol):
    """A client of either kind."""

    _server: Server


def segment(text: str, what: str) -> str:
    """An id or a file's name, refused unless it stays one piece of a path."""
    if not re.fullmatch(r"\w[\w.+-]{0,199}", text, re.A):
        raise InvalidInputError(f"{quote(text)} is not {what}")
    return text


def _parse_url(text: str) -> httpx.URL:
    text = text.strip()
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
        usable = url.scheme in ("http", "https") and re.fullmatch(r"[\w.:-]+", url.host)
        if usable and 0 < (url.port or 80) < 2**16:
            path = url.path.rstrip("/").removesuffix("/v1")
            return url.copy_with(path=path, query=None, fragment=None)
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise InvalidInputError(f"{quote(text)} is not a server's address; give one like {DEFAULT_URL}")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
