"""Time itself as the fault: days of downtime, and the clock changes."""

from datetime import date, timedelta

import pandas as pd
import pytest

from tests.support.site import BERLIN, DAY, STAFF


def day(offset):
    return DAY + timedelta(days=offset)


def test_after_three_days_down_it_catches_up_and_keeps_late_forecasts_out_of_the_scores(
    site, executor
):
    with site.service(executor) as service:
        service.tick()
    site.set_time("11:30", day(4))
    with site.service(executor) as service:
        service.tick()
    modes = "SELECT DISTINCT delivery_day, mode FROM dispatch.price_forecast ORDER BY 1"
    assert site.database.rows(modes) == [
        (day(0), "live"),
        *[(day(offset), "late") for offset in (1, 2, 3)],
        (day(4), "live"),
    ]
    scored = "SELECT DISTINCT delivery_day FROM dispatch.accuracy ORDER BY 1"
    assert site.database.column(scored) == [day(0), day(4)]
    # Of the missed days, only the one that is still under way is news.
    _, today, tomorrow = site.subjects(STAFF[0])
    assert "LATE" in today.upper()
    assert "LATE" not in tomorrow.upper()


@pytest.mark.parametrize(("change", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_training_and_issuing_keep_their_local_times_across_a_clock_change(
    site, executor, change, hours
):
    after = change + timedelta(days=1)
    site.feed(last=after)
    site.set_time("11:00", change)
    night = pd.date_range(BERLIN.moment(change), periods=5, freq="h")
    issue_at = pd.Timestamp(f"{change} 11:00", tz=BERLIN.timezone)
    trained = "SELECT succeeded_at FROM pricecast.jobs WHERE name = 'train' AND day = %s"
    trainings = set()
    with site.service(executor) as service:
        service.tick()
        # Each wake comes seconds late, as on a busy machine.
        late = timedelta(seconds=7)
        for moment in (*night, issue_at - timedelta(minutes=1), issue_at):
            site.clock.set(moment + late)
            service.tick()
            trainings.update(site.database.column(trained, after))
    # 02:00 never comes in spring, and comes twice in autumn.
    assert trainings == {night[2] + late}
    issued = "SELECT DISTINCT issued_at FROM dispatch.issues WHERE delivery_day = %s"
    assert site.database.column(issued, after) == [issue_at + late]
    assert (site.intervals(change), site.intervals(after)) == (hours, 24)
