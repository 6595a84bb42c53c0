"""The tables, the views that staff query, and the role that may read them."""

from alembic import op
from pricecast_migrations import run_sql

revision = "0001"
down_revision = None


def upgrade() -> None:
    for part in ("tables", "views", "comments", "grants"):
        run_sql(f"0001_{part}.sql")


def downgrade() -> None:
    op.execute("DROP SCHEMA dispatch CASCADE")
    op.execute("""
        DROP TABLE pricecast.markets, pricecast.sources, pricecast.batches, pricecast.problems,
            pricecast.observations, pricecast.repairs, pricecast.actuals, pricecast.issues,
            pricecast.forecasts, pricecast.intervals, pricecast.densities, pricecast.members,
            pricecast.scores, pricecast.warnings, pricecast.outlooks, pricecast.outlook_intervals,
            pricecast.jobs, pricecast.alerts, pricecast.messages
    """)
    op.execute("DROP DOMAIN pricecast.issue_mode, pricecast.probability, pricecast.finite")
