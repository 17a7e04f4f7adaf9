"""How one piece of logic serves the blocking and the asynchronous client.

An operation is a generator. It yields a Call and is sent the response, or has the error thrown
into it; or it yields a number of seconds to pause. `run` and `run_async` do the input and output.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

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


class _Steps(Generic[T]):
    """An operation's effects, one by one. Set `outcome` after each; `value` is there at the end."""

    value: T

    def __init__(self, operation: Operation[T]) -> None:
        self._operation = operation
        self.outcome: object = None

    def __iter__(self) -> Iterator[Call | float]:
        try:
            while True:
                if isinstance(self.outcome, Exception):
                    yield self._operation.throw(self.outcome)
                else:
                    yield self._operation.send(self.outcome)
        except StopIteration as end:
            self.value = end.value

    @contextmanager
    def passing_on_errors(self) -> Iterator[None]:
        try:
            yield
        except (httpx.RequestError, CuspError) as error:
            self.outcome = error


def run(http: httpx.Client, operation: Operation[T]) -> T:
    """Carry an operation out, blocking."""
    with closing(operation):
        for effect in (steps := _Steps(operation)):
            with steps.passing_on_errors():
                steps.outcome = _perform(http, effect)
    return steps.value


async def run_async(http: httpx.AsyncClient, operation: Operation[T]) -> T:
    """Carry an operation out, on the event loop."""
    with closing(operation):
        for effect in (steps := _Steps(operation)):
            with steps.passing_on_errors():
                steps.outcome = await _perform_async(http, effect)
    return steps.value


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
