"""Chat groups and replaced mail in the queue; alerts and degraded forecasts in the views."""

from pricecast_migrations import run_sql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for part in ("channels", "health"):
        run_sql(f"0004_{part}.sql")


def downgrade() -> None:
    raise NotImplementedError("Replaced mail would be sent after all. Restore a backup instead.")
