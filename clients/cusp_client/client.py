"""The blocking client."""

import weakref
from typing import Any, Self

import httpx

from cusp_client.client_operations import ClientOperations
from cusp_client.job_operations import JobOperations
from cusp_client.modes import Blocking
from cusp_client.study_operations import StudyOperations


class JobHandle(JobOperations, Blocking):
    """A job on the server. Keep its `id` to come back to it with `Client.job`."""


class StudyHandle(StudyOperations, Blocking):
    """A study on the server. `rejected` holds the members that `submit_study` skipped."""


class Client(ClientOperations[JobHandle, StudyHandle], Blocking):
    """A Cusp DFT server, at `url` or else CUSP_URL, with `token` or else CUSP_TOKEN.

    A request that gets no answer is repeated for `retry_for` seconds: by default 300 once the
    server has answered, so a restart goes unnoticed, and 1.5 before. `timeout` bounds one try.
    """

    _job_handle, _study_handle = JobHandle, StudyHandle

    def _connect(self, options: dict[str, Any]) -> httpx.Client:
        http = httpx.Client(**options)
        weakref.finalize(self._server, http.close)  # which the handles keep alive too
        return http

    def close(self) -> None:
        """Close the connections. Jobs go on."""
        self._server.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
