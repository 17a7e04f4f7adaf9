"""The Python client and the command line of Cusp DFT.

The names here are the public ones, with `cusp_client.calculator.Cusp`. They are imported on first
use, because the `cusp` command starts in this package and most commands need none of them.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cusp_client.async_client import AsyncClient, AsyncJobHandle, AsyncStudyHandle
    from cusp_client.client import Client, JobHandle, StudyHandle
    from cusp_client.errors import (
        AuthenticationError,
        ConflictError,
        CuspError,
        GeometryWarning,
        InvalidInputError,
        InvalidMembersError,
        JobCancelledError,
        JobError,
        JobFailedError,
        NotFoundError,
        ResultWarning,
        ServerError,
        UnreachableError,
        WaitTimeoutError,
    )
    from cusp_client.local import compute
    from cusp_schema.job import Job, Molecule
    from cusp_schema.result import Result
    from cusp_schema.status import JobState
    from cusp_schema.study import Scan

__all__ = [
    "AsyncClient",
    "AsyncJobHandle",
    "AsyncStudyHandle",
    "AuthenticationError",
    "Client",
    "ConflictError",
    "CuspError",
    "GeometryWarning",
    "InvalidInputError",
    "InvalidMembersError",
    "Job",
    "JobCancelledError",
    "JobError",
    "JobFailedError",
    "JobHandle",
    "JobState",
    "Molecule",
    "NotFoundError",
    "Result",
    "ResultWarning",
    "Scan",
    "ServerError",
    "StudyHandle",
    "UnreachableError",
    "WaitTimeoutError",
    "compute",
]

_HOMES = (
    "cusp_schema.job",
    "cusp_schema.result",
    "cusp_schema.status",
    "cusp_schema.study",
    "cusp_client.errors",
    "cusp_client.local",
    "cusp_client.client",
    "cusp_client.async_client",
)

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> Any:
        if name in __all__:
            for module in map(importlib.import_module, _HOMES):
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
