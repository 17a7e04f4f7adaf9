"""A worker's nodes, and which of them it has set aside."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    """Add the column. A worker of the earlier release counts as one node."""
    op.add_column("workers", sa.Column("nodes", sa.JSON, nullable=False, server_default="[]"))
