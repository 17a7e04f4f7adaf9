"""Studies, tokens, and the indexes for many users."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Add the tables, and a job's place in a study."""
    op.add_column("jobs", sa.Column("study", sa.String(32)))
    op.add_column("jobs", sa.Column("member", sa.JSON))
    op.create_index("jobs_by_owner", "jobs", ["owner", "number"])
    op.create_index("jobs_by_owner_and_state", "jobs", ["owner", "state", "number"])
    op.create_index("jobs_by_study", "jobs", ["study", "number"])
    op.create_index("jobs_by_study_and_state", "jobs", ["study", "state", "number"])
    op.create_index(
        "jobs_in_line",
        "jobs",
        ["state", "queue", "owner", "priority", "study", "number", "min_ranks", "memory_bytes"],
    )
    op.create_table(
        "studies",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("owner", sa.String(200), nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("varied", sa.JSON, nullable=False),
        sa.Column("distance_units", sa.String(16)),
        sa.Column("idempotency_key", sa.String(255)),
        sa.Column("request_key", sa.String(64), nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("rejected", sa.JSON, nullable=False),
        sa.Index("studies_by_id", "id", unique=True),
        sa.Index("studies_by_idempotency_key", "owner", "idempotency_key", unique=True),
        sa.Index("studies_by_owner", "owner", "number"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("owner", sa.String(200), nullable=False),
        sa.Column("admin", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
        sa.Index("tokens_by_digest", "digest", unique=True),
    )
