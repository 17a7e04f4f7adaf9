"""Serving under a prefix, such as /cusp/, behind a proxy."""

import re
from urllib.parse import urlsplit, urlunsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cusp_store.settings import PATH_PREFIX


class Prefix:
    """ASGI middleware that sets `root_path`, from the setting or else from X-Forwarded-Prefix.

    The proxy may pass the prefix on in the path, or strip it.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        forwarded = Headers(scope=scope).get("x-forwarded-prefix", "")
        # Only plain segments are taken, so that no header can point a page at another site.
        prefix = self._prefix or (forwarded if re.fullmatch(PATH_PREFIX, forwarded) else "")
        scope["root_path"] = prefix = prefix.rstrip("/")
        if not f"{scope['path']}/".startswith(f"{prefix}/"):
            scope["path"] = prefix + scope["path"]

        async def send_relocated(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = _as_seen_outside(location, prefix)
            await send(message)

        await self._app(scope, receive, send_relocated)


def _as_seen_outside(location: str, prefix: str) -> str:
    """A route names a bare path. A redirect has the prefix, but the proxy's scheme and host."""
    _, host, path, query, _ = urlsplit(location)
    path = "/" + path.lstrip("/\\")  # Two slashes would begin a host.
    return urlunsplit(["", "", path if host else prefix + path, query, ""])


def own_path(scope: Scope) -> str:
    """A request's path without the prefix, as the routes see it."""
    path: str = scope["path"]
    return path.removeprefix(scope.get("root_path", ""))
