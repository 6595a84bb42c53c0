"""Several thresholds of a kind, and how far a warning's price could go."""

from pricecast_migrations import run_sql

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    run_sql("0007_thresholds.sql")


def downgrade() -> None:
    raise NotImplementedError(
        "Further thresholds' warnings would be lost. Restore a backup instead."
    )
