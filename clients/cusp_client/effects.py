"""How one piece of logic serves the blocking and the asynchronous client.

An operation is a generator. It yields a Call and is sent the response, or has the error thrown
into it; or it yields a number of seconds to pause. `run` and `run_async` do the input and output.
"""

import time
from collections.abc import Generator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import anyio
import httpx

from cusp_client.errors import CuspError

T = TypeVar("T")


class Sink(Protocol):
    """Takes the body of a successful response piece by piece."""

    resumable: bool
    """Whether a body that breaks off is still of use."""

    def start(self, response: httpx.Response) -> None:
        """A body begins, perhaps for the second time."""

    def feed(self, chunk: bytes) -> bool:
        """Take a piece, and say whether more are wanted."""


@dataclass
class Call:
    """One request. The path is relative to /v1/."""

    method: str
    path: str
    params: dict[str, Any] = field(default_factory=dict)
    body: str | None = None
    headers: dict[str, str] = field(default_factory=dict)
    timeout: float | None = None
    sink: Sink | None = None

    def build(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        return http.build_request(
            self.method,
            self.path,
            params={key: value for key, value in self.params.items() if value is not None},
            content=self.body,
            headers=self.headers | ({"Content-Type": "application/json"} if self.body else {}),
            timeout=http.timeout if self.timeout is None else self.timeout,
        )


Operation = Generator[Call | float, Any, T]


def run(http: httpx.Client, operation: Operation[T]) -> T:
    """Carry an operation out, blocking."""
    outcome: object = None
    with closing(operation):
        while True:
            try:
                effect = _resume(operation, outcome)
            except StopIteration as end:
                return end.value  # type: ignore[no-any-return]
            try:
                outcome = _perform(http, effect)
            except (httpx.RequestError, CuspError) as error:
                outcome = error


async def run_async(http: httpx.AsyncClient, operation: Operation[T]) -> T:
    """Carry an operation out, on the event loop."""
    outcome: object = None
    with closing(operation):
        while True:
            try:
                effect = _resume(operation, outcome)
            except StopIteration as end:
                return end.value  # type: ignore[no-any-return]
            try:
                outcome = await _perform_async(http, effect)
            except (httpx.RequestError, CuspError) as error:
                outcome = error


def _resume(operation: Operation[T], outcome: object) -> Call | float:
    return operation.throw(outcome) if isinstance(outcome, Exception) else operation.send(outcome)


def _breaks_allowed(sink: Sink) -> AbstractContextManager[None]:
    return suppress(httpx.TransportError) if sink.resumable else nullcontext()


def _perform(http: httpx.Client, call: Call | float) -> httpx.Response | None:
    if not isinstance(call, Call):
        time.sleep(call)
        return None
    response = http.send(call.build(http), stream=True)
    try:
        if call.sink is None or not response.is_success:
            response.read()
            return response
        call.sink.start(response)
        with _breaks_allowed(call.sink):
            for chunk in response.iter_bytes():
                if not call.sink.feed(chunk):
                    break
        return response
    finally:
        response.close()


async def _perform_async(http: httpx.AsyncClient, call: Call | float) -> httpx.Response | None:
    if not isinstance(call, Call):
        await anyio.sleep(call)
        return None
    response = await http.send(call.build(http), stream=True)
    try:
        if call.sink is None or not response.is_success:
            await response.aread()
            return response
        call.sink.start(response)
        with _breaks_allowed(call.sink):
            async for chunk in response.aiter_bytes():
                if not call.sink.feed(chunk):
                    break
        return response
    finally:
        await response.aclose()
