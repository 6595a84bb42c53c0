"""Holds up the service in the middle of a write, so that a test can break it just there."""

from contextlib import closing, contextmanager

import psycopg


@contextmanager
def writes_held_up(database, table):
    """Yields a function that names the connections whose write to the table is waiting."""
    waiting = """
        SELECT application_name FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock' AND query ~ %s
    """
    with closing(psycopg.connect(database.url)) as connection:
        connection.execute(f"LOCK pricecast.{table} IN SHARE MODE")
        yield lambda: database.column(waiting, f'(INTO|COPY) pricecast."?{table}')
