"""Who gets in.

Tokens are required once one has been made, and a server that others can reach does not start
without one. Until then, the Host and Origin headers keep out the pages of other sites that the
user's own browser has open.
"""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from cusp_service.problems import ProblemError
from cusp_store.errors import SetupError
from cusp_store.store import Store
from cusp_store.users import LOCAL, User


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach a name or address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    """The rules for one server."""

    def __init__(self, store: Store) -> None:
        self._tokens = store.tokens
        self._names = set(store.settings.allowed_hosts.lower().replace(",", " ").split())
        reachable = not is_loopback(store.settings.host)
        self._any_host = reachable and not self._names
        self._locked = self._tokens.ever_made()
        if (reachable or self._names) and not self._locked:
            where = f"on {store.settings.host}" if reachable else "under CUSP_ALLOWED_HOSTS"
            raise SetupError(
                f"others could reach the server {where}, so it needs authentication; first run "
                "`cusp token create NAME --admin` with the same --data"
            )

    def token_required(self) -> bool:
        """Once true, it stays so."""
        self._locked = self._locked or self._tokens.ever_made()
        return self._locked

    def check_site(self, headers: Headers) -> None:
        """Refuse a request that is addressed to another name, or comes from another site."""
        host = headers.get("host", "").lower()
        name = _host_name(f"//{host}")
        if not (self._any_host or is_loopback(name) or name in self._names):
            raise ProblemError(
                403, "this Host is not served; use localhost, or add it to CUSP_ALLOWED_HOSTS"
            )
        origin = headers.get("origin", f"http://{host}").lower()
        if origin not in (f"http://{host}", f"https://{host}") and (
            _host_name(origin) not in self._names
        ):
            raise ProblemError(403, "pages of another Origin may not call this server")

    def identify(self, headers: Headers) -> User | None:
        """The caller, or None if a valid token is needed and missing."""
        if not self.token_required():
            return LOCAL
        scheme, _, token = headers.get("authorization", "").partition(" ")
        return self._tokens.holder(token.strip()) if scheme.lower() == "bearer" else None


def _host_name(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return ""
    return "" if "@" in url or parts.path else parts.hostname or ""
