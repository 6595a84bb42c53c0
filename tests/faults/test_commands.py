"""The commands that put things right, killed at their last write."""

import subprocess
import sys

import pytest

from tests.faults.locks import writes_held_up
from tests.support.desk import PAST, STATE, Desk, prices
from tests.support.waiting import eventually

SESSIONS = """
    SELECT wait_event_type FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'pricecast'
"""


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("data forget --market m --file a.csv", "actuals"),
        ("data correct --market m mended/true.csv", "actuals"),
        (f"data accept --market m --series price --from {PAST} --to {PAST}", "actuals"),
        ("retrain", "changes"),
        ("market rename m n", "changes"),
        ("market retire m", "changes"),
    ],
)
def test_a_killed_command_has_changed_nothing_and_can_be_run_again(
    tmp_path, database, pricecast, command, table
):
    desk = Desk(tmp_path, database).write("true.csv", prices(20), "mended")
    desk.write("a.csv", prices(10)).pull(repaired=True)
    before, arguments = database.rows(STATE), [*command.split(), "--yes"]
    with writes_held_up(database, table):
        process = subprocess.Popen([sys.executable, "-m", "pricecast_daemon.cli", *arguments])
        try:
            eventually(lambda: "Lock" in database.column(SESSIONS))
        finally:
            process.kill()
            process.wait()
    eventually(lambda: not database.column(SESSIONS))
    assert database.rows(STATE) == before
    assert pricecast(*arguments)[0] == 0
    assert len(desk.changes()) == 1
