import time

import pytest

from pricecast_daemon.runtime.activity import Activity


def test_the_time_left_follows_the_pace_since_the_work_began():
    activity = Activity(started=time.monotonic() - 1000)
    activity.note(0.1, "windows")
    assert activity.seconds_left(time.monotonic()) is None
    activity.note(0.4, "epochs")
    assert activity.seconds_left(time.monotonic() + 30) == pytest.approx(60, rel=0.1)
