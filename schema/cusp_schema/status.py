"""What the REST API says about jobs, workers and errors.

Readers ignore keys that they do not know, so a newer server may add some.

GET /v1/jobs/{id}/events is a stream of server-sent events. A "progress" event holds a
protocol.Progress and has an id, for Last-Event-ID. A "state" event holds a JobStatus; one comes
first, one at every change, and the stream ends after the one that is finished.
"""

from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, Field

from cusp_schema.job import Job, Molecule, Priority
from cusp_schema.result import ScfStep
from cusp_schema.validation import Fault


class JobState(StrEnum):
    """Where a job is in its life."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def finished(self) -> bool:
        """Whether nothing more happens unless the job is retried."""
        return self not in (JobState.QUEUED, JobState.RUNNING)


class JobStatus(BaseModel):
    """A job in brief, as lists and events show it."""

    id: str
    name: str | None
    formula: str
    tags: list[str]
    owner: str = "local"
    study: str | None = Field(default=None, description="The id of the study that it is part of.")
    state: JobState
    attempts: int = Field(description="How often a worker has started it.")
    error: str | None = Field(description="Why it failed.")
    waiting: str | None = Field(default=None, description="Why a queued job has not started.")
    cancel_requested: bool = False
    queue: str
    priority: Priority
    worker: str | None = Field(default=None, description="Of the latest attempt.")
    ranks: int | None = Field(default=None, description="Of the latest attempt.")
    reused_from: str | None = Field(default=None, description="The job that computed the result.")
    energy: float | None = Field(default=None, description="The result's total, in hartree.")
    error_estimate: float | None = Field(default=None, description="Of the energy, in hartree.")
    result_warnings: list[str] = Field(default=[], description="The result's warnings.")
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None


class JobDetail(JobStatus):
    """One job in full: the answer to submit, get, cancel and retry."""

    job: Job = Field(description="As submitted, with the defaults filled in.")
    warnings: list[str] = Field(default=[], description="If the job looks unintended.")
    files: list[str] = Field(description="Names under /v1/jobs/{id}/files/.")
    history: list[ScfStep] = Field(description="The SCF steps of the latest attempt, so far.")


class JobPage(BaseModel):
    """Jobs, newest first. Filters: state, tag, queue, study, owner, search."""

    items: list[JobStatus]
    next: str | None = Field(description="Pass as `cursor` for the next page; null on the last.")


class NodeStatus(BaseModel):
    """A host on which a worker starts ranks."""

    name: str
    cores: int
    memory_bytes: int
    fault: str | None = Field(
        default=None, description="Why it is set aside. The worker keeps trying it."
    )


class WorkerStatus(BaseModel):
    """A living worker."""

    id: str
    host: str
    queues: list[str]
    cores: int
    cores_in_use: int
    memory_bytes: int
    nodes: list[NodeStatus] = []
    jobs: list[str] = Field(description="Ids of the jobs that it runs, if they are yours to see.")
    started_at: datetime
    seen_at: datetime


class WorkerPage(BaseModel):
    """All living workers."""

    items: list[WorkerStatus]


class ParsedMolecules(BaseModel):
    """A geometry file as understood: POST /v1/molecules/parse?name=&units=, the file as body."""

    molecules: list[Molecule]
    warnings: list[str]
    notes: list[str] = Field(
        default=[],
        description="What matters only if the atoms are moved or their masses used.",
        exclude_if=lambda notes: not notes,
    )


class Identity(BaseModel):
    """Who the server takes the caller for: GET /v1/me."""

    user: str
    admin: bool
    token_required: bool


class Health(BaseModel):
    """Whether each part of the service answers."""

    healthy: bool
    version: str
    parts: dict[str, str] = Field(description='"ok", or what is wrong with the part.')


class Problem(BaseModel):
    """An error, as RFC 9457 describes it. `detail` is complete; `errors` splits it by field."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] = []
