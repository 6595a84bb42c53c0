import pandas as pd
import pytest

from tests.daemon.sources.puller import Puller, day, local
from tests.support.providers import OpenMeteo

WIND = "wind_speed_coast_forecast"


def provider(*missing):
    """Each value is the day of the month on which its run began."""
    return OpenMeteo(
        lambda field, latitude, times: [times[0].day] * len(times),
        lambda start: start.day not in missing,
    )


def utc(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.fixture
def weather(server):
    server.respond = provider()
    place = {"sites": {"coast": (54, 8)}, "single_runs_url": server.url}
    unused = {"base_url": f"{server.url}/unused", "previous_runs_url": f"{server.url}/unused"}
    return Puller(kind="open-meteo", model="ecmwf_ifs", since=day("2025-03-06"), **place, **unused)


@pytest.mark.parametrize("timezone", ["Europe/Berlin", "America/Los_Angeles"])
def test_a_run_holds_all_seven_leads_and_counts_from_when_it_was_out(weather, timezone):
    weather.timezone = timezone
    table = weather.pull().table
    newest = table.xs(utc("2025-03-10 07:00"), level="issued_at").tz_convert(timezone)
    assert newest.loc["2025-03-11":].count().tolist() == [7 * 24] * 3
    assert set(newest[WIND].dropna()) == {10}
    assert table.loc[local("2025-03-11 12:00"), WIND].tolist() == [5, 6, 7, 8, 9, 10]
    assert not weather.problems


def test_a_run_is_asked_for_once_and_not_before_it_is_out(weather, server):
    for now in ("2025-03-10 07:59", "2025-03-10 07:59", "2025-03-10 08:00", "2025-03-10 20:00"):
        weather.pull(now)
    assert [int(call.params["run"][8:10]) for call in server.calls] == [9, 8, 7, 6, 5, 10]


@pytest.mark.parametrize(("came", "issued"), [("10 14:00", "10 13:00"), ("12 09:00", "11 06:00")])
def test_a_late_run_counts_from_its_receipt_but_before_the_next(weather, server, came, issued):
    server.respond = provider(10)
    assert "2025-03-10" in weather.pull().pending
    assert not weather.broken
    server.respond = provider()
    wind = weather.pull(f"2025-03-{came}").table[WIND]
    assert set(wind[wind == 10].index.get_level_values("issued_at")) == {utc(f"2025-03-{issued}")}


def test_a_run_that_is_lost_is_tried_once_a_day(weather, server):
    server.respond = provider(6)
    for now in ("2025-03-10 09:00", "2025-03-10 10:00", "2025-03-11 09:00", "2025-03-11 10:00"):
        weather.pull(now)
    assert sum(call.params["run"].startswith("2025-03-06") for call in server.calls) == 2


def test_a_backfill_stops_short_of_the_limit_so_that_the_next_run_has_room(weather, server, clock):
    server.respond = provider(*range(1, 32))  # a refusal counts too, and is quick to read
    weather.settings |= {"sites": {f"s{n}": (n, n) for n in range(50)}, "since": None}
    weather.pull("2025-03-10 07:30")
    assert 4500 <= 50 * len(server.calls) < 5000
    assert "takes no more requests" in weather.pending
    assert not weather.broken
    server.respond = provider(*range(1, 10))
    assert set(weather.pull("2025-03-10 08:00").table["wind_speed_s7_forecast"].dropna()) == {10}


def test_a_model_without_runs_is_broken(weather):
    weather.settings["model"] = "no_such_model"
    assert "Check the source's model" in weather.pull().broken


def test_runs_that_came_before_a_failure_are_kept(weather, server):
    answers = iter([provider(), provider()])
    server.respond = lambda call: next(answers, OpenMeteo(lambda *_: []))(call)
    assert set(weather.pull().table[WIND].dropna()) == {9, 10}
    assert "The run of 2025-03-08" in weather.broken
    assert len(server.calls) == 4
