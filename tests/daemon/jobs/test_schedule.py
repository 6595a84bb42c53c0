from dataclasses import replace
from datetime import date, time, timedelta

import pandas as pd
import pytest

from pricecast.market import Market, days_between
from pricecast_daemon.jobs.schedule import Schedule
from pricecast_daemon.store.progress import Attempt, Progress

BERLIN = Market(timezone="Europe/Berlin")
DAY = date(2025, 2, 12)
ONE = timedelta(days=1)


def progress(jobs, **changes):
    return replace(Progress(jobs, 1, True, False, False, False, True, ()), **changes)


@pytest.mark.parametrize(("change", "trained"), [("2025-03-30", "03:00"), ("2025-10-26", "02:00")])
def test_each_job_is_due_once_a_day_across_a_clock_change(change, trained):
    change = date.fromisoformat(change)
    jobs = dict.fromkeys(("train", "forecast"), Attempt(change - ONE, 1))
    done = []
    for now in BERLIN.intervals(change - ONE, change + ONE):
        due = Schedule(BERLIN, progress(jobs), now)
        days = {"train": [due.training_day] * due.train(), "forecast": due.forecasts()}
        for job in jobs:
            for day in days[job]:
                jobs[job] = Attempt(day, 1, now)
                done.append((job, day, f"{now.tz_convert(BERLIN.timezone):%H:%M}"))
    assert done == [
        ("train", change, "02:00"),
        ("forecast", change, "11:00"),
        ("train", change + ONE, trained),
        ("forecast", change + ONE, "11:00"),
        ("train", change + 2 * ONE, "02:00"),
        ("forecast", change + 2 * ONE, "11:00"),
    ]


@pytest.mark.parametrize(
    ("issued", "outlook", "error", "now", "is_due"),
    [
        (None, None, None, "11:30", False),
        ("11:00", None, None, "11:00", True),
        ("11:00", "11:01", None, "23:00", False),
        ("11:20", "11:01", None, "11:20", True),  # tomorrow was issued again
        ("08:00", None, None, "10:59", False),  # by hand, before the morning's inputs
        ("08:00", "08:01", None, "11:01", True),
        ("11:00", "11:01", "crashed", "12:00", False),
        ("11:00", "11:01", "crashed", "12:01", True),
    ],
)
def test_the_outlook_follows_each_issue_of_the_morning(issued, outlook, error, now, is_due):
    def at(clock):
        return clock and BERLIN.moment(DAY - ONE, time.fromisoformat(clock))

    jobs = {
        "forecast": Attempt(DAY, 1, min(at(now), at("11:00"))),
        "outlook": Attempt(DAY, 1, at(outlook), error) if outlook else Attempt(DAY - ONE),
    }
    due = Schedule(BERLIN, progress(jobs, issued_at=at(issued)), at(now))
    assert due.outlook() == (DAY if is_due else None)


@pytest.mark.parametrize(("retrained", "follows"), [(None, False), (DAY - ONE, False), (DAY, True)])
def test_the_outlook_is_retrained_once_after_drift(retrained, follows):
    jobs = {"outlook training": Attempt(DAY - ONE, 1, BERLIN.train_at(DAY - ONE))}
    made = progress(jobs, retrained_at=retrained and BERLIN.train_at(retrained))
    assert Schedule(BERLIN, made, BERLIN.train_at(DAY)).outlook_drifted() == follows


def test_catching_up_goes_back_two_weeks_at_most():
    due = Schedule(BERLIN, progress({"forecast": Attempt(DAY - 90 * ONE)}), BERLIN.issue_at(DAY))
    assert due.forecasts() == days_between(DAY - 14 * ONE, DAY)


@pytest.mark.parametrize(
    ("pulled", "now", "degraded", "is_due"),
    [
        ("08:00", "08:59", (), False),
        ("08:00", "09:00", (), True),
        ("10:50", "11:00", (), True),
        ("11:00", "11:04", (), False),
        ("11:00", "11:05", (), True),
        ("11:00", "11:05", ("no wind",), True),
        ("12:00", "12:05", ("no wind",), False),
        ("18:00", "15:00", (), True),  # the clock was set back
    ],
)
def test_pulls_are_hourly_before_the_issue_and_while_the_auction_is_open(
    pulled, now, degraded, is_due
):
    pulled, now = (BERLIN.moment(DAY - ONE, time.fromisoformat(t)) for t in (pulled, now))
    jobs = {"pull": Attempt(attempted_at=pulled), "forecast": Attempt(DAY, 1, BERLIN.issue_at(DAY))}
    assert Schedule(BERLIN, progress(jobs, degraded=degraded), now).pull() == is_due


@pytest.mark.parametrize(
    ("minutes", "is_due"), [(4, False), (5, True), (61, True), (14 * 60, True), (15 * 60, False)]
)
def test_a_failed_forecast_is_tried_again_until_the_models_move_on(minutes, is_due):
    issue = BERLIN.issue_at(DAY)
    failed = progress({"forecast": Attempt(DAY, 1, issue, "no data")}, issued=False)
    due = Schedule(BERLIN, failed, issue + pd.Timedelta(minutes=minutes))
    assert due.forecasts() == [DAY] * is_due
