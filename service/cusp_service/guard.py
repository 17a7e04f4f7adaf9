"""Stands before every route: the site, the token, the rate and the size, in this order."""

import math

from fastapi.concurrency import run_in_threadpool
from sqlalchemy.exc import SQLAlchemyError
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cusp_service.access import Access
from cusp_service.problems import ProblemError, describe
from cusp_service.proxy import own_path
from cusp_service.rates import RateLimit
from cusp_store.settings import Settings

_PRIVATE = ("/v1", "/metrics")
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """ASGI middleware. It leaves the caller in the request's `state.user`."""

    def __init__(self, app: ASGIApp, access: Access, settings: Settings) -> None:
        self._app = app
        self._access = access
        self._rate = RateLimit(settings.requests_per_minute)
        self._max_bytes = settings.max_body_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            self._check_size(received)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._admit(scope, Headers(scope=scope))
        except (ProblemError, SQLAlchemyError) as error:
            await describe(error).response()(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive_within_limit, send_with_headers)

    async def _admit(self, scope: Scope, headers: Headers) -> None:
        self._access.check_site(headers)
        if own_path(scope).startswith(_PRIVATE):
            user = await run_in_threadpool(self._access.identify, headers)
            address = (scope.get("client") or ["unknown"])[0]
            self._check_rate(user.name if user else f"stranger at {address}")
            if user is None:
                raise ProblemError(
                    401,
                    "a valid token is needed; send 'Authorization: Bearer TOKEN' or set "
                    "CUSP_TOKEN. An administrator makes one with `cusp token create NAME`",
                    headers={"WWW-Authenticate": "Bearer"},
                )
            scope.setdefault("state", {})["user"] = user
        if "\0" in scope["path"] or b"%00" in scope["query_string"]:
            raise ProblemError(422, "the address holds a NUL character; remove it")
        self._check_size(int(headers.get("content-length", "0")))

    def _check_rate(self, caller: str) -> None:
        if seconds := math.ceil(self._rate.delay(caller)):
            raise ProblemError(
                429,
                f"more than {self._rate.per_minute:,} requests a minute; wait {seconds} s, and "
                "follow a job's events or use a study instead of polling",
                headers={"Retry-After": str(seconds)},
            )

    def _check_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise ProblemError(
                413, f"the body is larger than {self._max_bytes:,} bytes; split the request"
            )
