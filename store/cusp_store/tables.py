"""The SQL tables. A change here needs a migration; a test compares the two.

Times are seconds since 1970 on the database's clock, so nodes need not agree on the time.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData()
_NUMBER = BigInteger().with_variant(Integer, "sqlite")

jobs = Table(
    "jobs",
    metadata,
    Column("number", _NUMBER, primary_key=True),
    Column("id", String(32), nullable=False),
    Column("owner", String(200), nullable=False),
    Column("name", Text),
    Column("formula", Text, nullable=False),
    Column("tags", Text, nullable=False),  # each between two line feeds, which no tag holds
    Column("state", String(16), nullable=False),
    Column("cancel_requested", Boolean, nullable=False),
    Column("error", Text),
    Column("queue", String(64), nullable=False),
    Column("priority", String(16), nullable=False),
    Column("min_ranks", Integer, nullable=False),
    Column("max_ranks", Integer, nullable=False),
    Column("memory_bytes", BigInteger, nullable=False),
    Column("rank_bytes", BigInteger, nullable=False),
    Column("attempts", Integer, nullable=False),  # only grows: it fences out a late writer
    Column("attempts_left", Integer, nullable=False),
    Column("worker", Text),
    Column("ranks", Integer),
    Column("lease_until", Double),
    Column("physics_key", String(64), nullable=False),
    Column("engine", String(64)),
    Column("reused_from", String(32)),
    Column("idempotency_key", String(255)),
    Column("request_key", String(64), nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("energy", Double),
    Column("error_estimate", Double),
    Column("free_energy", Double),
    Column("gap", Double),
    Column("dipole", Double),
    Column("dofs", BigInteger),
    Column("wall_time", Double),
    Column("job_format", Integer, nullable=False),
    Column("job", Text, nullable=False),
    Column("qcschema", Text),  # the AtomicInput that it was made from
    Column("result", Text),
    Column("study", String(32)),
    Column("member", JSON(none_as_null=True)),  # its settings, as the study's table shows them
    Column("result_warnings", JSON(none_as_null=True)),  # so that tables need not parse results
    Column("multiplicity", Integer),  # that was computed; null in results of release 0.1.0
    Index("jobs_by_id", "id", unique=True),
    Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
    Index("jobs_by_state", "state", "number"),
    Index("jobs_by_queue", "queue", "number"),
    Index("jobs_by_owner", "owner", "number"),
    Index("jobs_by_owner_and_state", "owner", "state", "number"),
    Index("jobs_by_study", "study", "number"),
    Index("jobs_by_study_and_state", "study", "state", "number"),
    Index(
        "jobs_in_line",
        *("state", "queue", "owner", "priority", "study", "number", "min_ranks", "memory_bytes"),
    ),
    Index("jobs_by_turn", "owner", "started_at"),
    Index("jobs_by_physics", "physics_key", "engine", "owner"),
    sqlite_autoincrement=True,
)

studies = Table(
    "studies",
    metadata,
    Column("number", _NUMBER, primary_key=True),
    Column("id", String(32), nullable=False),
    Column("owner", String(200), nullable=False),
    Column("name", Text),
    Column("varied", JSON, nullable=False),
    Column("distance_units", String(16)),  # or those of the scan's angle
    Column("idempotency_key", String(255)),
    Column("request_key", String(64), nullable=False),
    Column("created_at", Double, nullable=False),
    Column("rejected", JSON, nullable=False),
    Index("studies_by_id", "id", unique=True),
    Index("studies_by_idempotency_key", "owner", "idempotency_key", unique=True),
    Index("studies_by_owner", "owner", "number"),
    sqlite_autoincrement=True,
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("digest", String(64), nullable=False),  # never the token itself
    Column("owner", String(200), nullable=False),
    Column("admin", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Index("tokens_by_digest", "digest", unique=True),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("queues", JSON, nullable=False),
    Column("cores", Integer, nullable=False),
    Column("memory_bytes", BigInteger, nullable=False),
    Column("started_at", Double, nullable=False),
    Column("seen_at", Double, nullable=False),
    Column("lease_until", Double, nullable=False),
    Column("nodes", JSON, nullable=False, server_default="[]"),
)
