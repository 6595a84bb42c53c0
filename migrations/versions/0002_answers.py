"""One price series, the record of warnings, and the chance of passing any level."""

from alembic import op
from pricecast_migrations import run_sql

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for part in ("views", "chances"):
        run_sql(f"0002_{part}.sql")


def downgrade() -> None:
    op.execute("DROP VIEW dispatch.price_series, dispatch.warning_record")
    op.execute("""
        DROP FUNCTION dispatch.chance_above, dispatch.chance_below,
            pricecast.chance_of_passing, pricecast.upper_tail
    """)
