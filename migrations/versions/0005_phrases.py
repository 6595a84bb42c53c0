"""Stored sentences keep their facts, and an issue keeps the chances that set its levels."""

from alembic import op
from pricecast_migrations import run_sql

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    run_sql("0005_phrases.sql")


def downgrade() -> None:
    op.execute("DROP TABLE pricecast.phrases")
    op.execute("ALTER TABLE pricecast.issues DROP watch_probability, DROP warning_probability")
