"""Alembic revisions. Each runs plain SQL files from the folder `sql`."""

from importlib.resources import files

from alembic import op


def run_sql(name: str) -> None:
    script = (files(__name__) / "sql" / name).read_text(encoding="utf-8")
    op.get_bind().exec_driver_sql(script, execution_options={"no_parameters": True})
