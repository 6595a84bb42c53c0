"""Whether a member rests, and what it saw in the data."""

from pricecast_migrations import run_sql

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    run_sql("0009_members.sql")


def downgrade() -> None:
    raise NotImplementedError("What the members saw would be lost. Restore a backup instead.")
