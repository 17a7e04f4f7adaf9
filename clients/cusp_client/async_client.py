"""The asynchronous client."""

from typing import Any, Self

import httpx

from cusp_client.client_operations import ClientOperations
from cusp_client.job_operations import JobOperations
from cusp_client.modes import Awaiting
from cusp_client.study_operations import StudyOperations


class AsyncJobHandle(JobOperations, Awaiting):
    """`JobHandle` for asyncio."""


class AsyncStudyHandle(StudyOperations, Awaiting):
    """`StudyHandle` for asyncio."""


class AsyncClient(ClientOperations[AsyncJobHandle, AsyncStudyHandle], Awaiting):
    """`Client` for asyncio."""

    _job_handle, _study_handle = AsyncJobHandle, AsyncStudyHandle

    def _connect(self, options: dict[str, Any]) -> httpx.AsyncClient:
        return httpx.AsyncClient(**options)

    async def close(self) -> None:
        """Close the connections. Jobs go on."""
        await self._server.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
