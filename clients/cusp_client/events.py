"""A job's stream of server-sent events."""

import math
import time
from collections.abc import Callable

import httpx

from cusp_client.answers import not_ours, parse
from cusp_client.effects import Call
from cusp_client.errors import ServerError
from cusp_schema.protocol import Progress
from cusp_schema.status import JobStatus

Listener = Callable[[JobStatus | Progress], None]

# After this long without a byte the connection may be dead, so a new one is made.
_SILENCE_SECONDS = 45.0


class EventStream:
    """Decodes events across connections, and keeps the latest state."""

    resumable = True

    def __init__(self, path: str, listener: Listener, deadline: float = math.inf) -> None:
        self.status: JobStatus | None = None
        self._path, self._listener, self._deadline = path, listener, deadline
        self._last_id = ""
        self._silence = _SILENCE_SECONDS
        self._unfinished = b""
        self._fields: dict[str, str] = {}

    def call(self) -> Call:
        """The request that goes on after the last event seen."""
        self._silence = min(_SILENCE_SECONDS, max(1.0, self._deadline - time.monotonic()))
        headers = {"Accept": "text/event-stream"}
        if self._last_id:
            headers["Last-Event-ID"] = self._last_id
        return Call("GET", self._path, headers=headers, timeout=self._silence, sink=self)

    def start(self, response: httpx.Response) -> None:
        if not response.headers.get("Content-Type", "").startswith("text/event-stream"):
            raise not_ours("the answer is not a stream of events")
        self._unfinished, self._fields = b"", {}

    def feed(self, chunk: bytes) -> bool:
        *lines, self._unfinished = (self._unfinished + chunk).split(b"\n")
        for line in lines:
            key, _, value = line.decode(errors="replace").removesuffix("\r").partition(":")
            value = value.removeprefix(" ")
            if key == "data":
                self._fields[key] = f"{self._fields.get(key, '')}{value}\n"
            elif key:
                self._fields[key] = value
            elif not line.strip():
                self._dispatch()
        # Past this point, one more silence on this connection would overrun the deadline.
        return time.monotonic() + self._silence < self._deadline + 1

    def note(self, status: JobStatus) -> None:
        if status != self.status:
            self.status = status
            self._listener(status)

    def _dispatch(self) -> None:
        fields, self._fields = self._fields, {}
        self._last_id = fields.get("id", self._last_id)
        if fields.get("event") == "state":
            self.note(parse(JobStatus, fields.get("data", "")))
        elif fields.get("event") == "progress":
            try:
                progress = parse(Progress, fields.get("data", ""))
            except ServerError:
                return  # progress in a form that only a newer client can show
            self._listener(progress)
