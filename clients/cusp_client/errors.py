"""Everything that the client raises, and the warnings that it gives."""

from cusp_schema.status import JobStatus, Problem
from cusp_schema.study import Rejected

_MEMBERS_NAMED = 20


class CuspError(Exception):
    """The base of the client's errors. `problem` is the server's answer, if there was one."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message)
        self.problem = problem


class InvalidInputError(CuspError, ValueError):
    """A file, molecule, option or address was refused, here or by the server."""


class InvalidMembersError(InvalidInputError):
    """The `rejected` members cannot run, so nothing was started. `valid` counts the others."""

    def __init__(self, rejected: list[Rejected], valid: int = 0) -> None:
        lines = [f"{member.name}: {member.message}" for member in rejected[:_MEMBERS_NAMED]]
        if len(rejected) > len(lines):
            lines.append(f"and {len(rejected) - len(lines):,} more")
        if valid or len(lines) > 1:
            lines.insert(0, f"{len(rejected):,} of {len(rejected) + valid:,} cannot run:")
        cure = "\nNothing was started. To run the rest, use --skip-invalid or skip_invalid=True."
        super().__init__("\n  ".join(lines) + (cure if valid else ""))
        self.rejected, self.valid = rejected, valid

    def __reduce__(self) -> tuple[type, tuple[list[Rejected], int]]:
        return type(self), (self.rejected, self.valid)


class AuthenticationError(CuspError):
    """The token is missing or wrong, or does not allow this."""


class NotFoundError(CuspError):
    """There is no such job, study or file."""


class ConflictError(CuspError):
    """The job's state does not allow this, such as asking a queued job for its result."""


class ServerError(CuspError):
    """The server failed, stayed too busy, or is not a Cusp server."""


class UnreachableError(CuspError, ConnectionError):
    """No server answered."""


class WaitTimeoutError(CuspError, TimeoutError):
    """The job or study did not finish in the time given. It goes on."""


class JobError(CuspError):
    """The job finished without a result. `status` is None if it ran without a server."""

    def __init__(self, message: str, status: JobStatus | None = None) -> None:
        super().__init__(message)
        self.status = status


class JobFailedError(JobError):
    """The calculation failed."""


class JobCancelledError(JobError):
    """The job was cancelled."""


class GeometryWarning(UserWarning):
    """The geometry is valid but may not be what was meant."""


class ResultWarning(UserWarning):
    """One of a result's `warnings`: the figures are there, but may not mean what they seem to."""
