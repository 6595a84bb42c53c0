"""Each value's origin, length and issue time, and the changes that operators make."""

from pricecast_migrations import run_sql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for part in ("tables", "views"):
        run_sql(f"0003_{part}.sql")


def downgrade() -> None:
    raise NotImplementedError("Withdrawn values would count again. Restore a backup instead.")
