"""The multiplicity that was computed, for the table of a study that asked for "auto"."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    """Add the column. Earlier jobs could not ask for "auto", so no table reads theirs."""
    op.add_column("jobs", sa.Column("multiplicity", sa.Integer))
