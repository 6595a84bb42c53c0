"""When each source was pulled, which tells a late series from one that nobody looked for."""

from alembic import op
from pricecast_migrations import run_sql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    run_sql("0006_pulls.sql")


def downgrade() -> None:
    op.execute("DROP TABLE pricecast.pulls")
