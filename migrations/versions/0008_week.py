"""The week ahead: prices at leads 2 to 7, whole days, weeks 2 to 4 and early notices."""

from pricecast_migrations import run_sql

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for part in ("tables", "views", "comments"):
        run_sql(f"0008_{part}.sql")


def downgrade() -> None:
    raise NotImplementedError("The price outlooks would be lost. Restore a backup instead.")
