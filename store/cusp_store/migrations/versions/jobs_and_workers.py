"""The first tables: jobs and workers."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    """Create the tables."""
    op.create_table(
        "jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("owner", sa.String(200), nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("formula", sa.Text, nullable=False),
        sa.Column("tags", sa.Text, nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("queue", sa.String(64), nullable=False),
        sa.Column("priority", sa.String(16), nullable=False),
        sa.Column("min_ranks", sa.Integer, nullable=False),
        sa.Column("max_ranks", sa.Integer, nullable=False),
        sa.Column("memory_bytes", sa.BigInteger, nullable=False),
        sa.Column("rank_bytes", sa.BigInteger, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("attempts_left", sa.Integer, nullable=False),
        sa.Column("worker", sa.Text),
        sa.Column("ranks", sa.Integer),
        sa.Column("lease_until", sa.Double),
        sa.Column("physics_key", sa.String(64), nullable=False),
        sa.Column("engine", sa.String(64)),
        sa.Column("reused_from", sa.String(32)),
        sa.Column("idempotency_key", sa.String(255)),
        sa.Column("request_key", sa.String(64), nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("energy", sa.Double),
        sa.Column("error_estimate", sa.Double),
        sa.Column("free_energy", sa.Double),
        sa.Column("gap", sa.Double),
        sa.Column("dipole", sa.Double),
        sa.Column("dofs", sa.BigInteger),
        sa.Column("wall_time", sa.Double),
        sa.Column("job_format", sa.Integer, nullable=False),
        sa.Column("job", sa.Text, nullable=False),
        sa.Column("qcschema", sa.Text),
        sa.Column("result", sa.Text),
        sa.Index("jobs_by_id", "id", unique=True),
        sa.Index("jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
        sa.Index("jobs_by_state", "state", "number"),
        sa.Index("jobs_by_queue", "queue", "number"),
        sa.Index("jobs_by_turn", "owner", "started_at"),
        sa.Index("jobs_by_physics", "physics_key", "engine", "owner"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("queues", sa.JSON, nullable=False),
        sa.Column("cores", sa.Integer, nullable=False),
        sa.Column("memory_bytes", sa.BigInteger, nullable=False),
        sa.Column("started_at", sa.Double, nullable=False),
        sa.Column("seen_at", sa.Double, nullable=False),
        sa.Column("lease_until", sa.Double, nullable=False),
    )
