import numpy as np
import pandas as pd
import pytest

from tests.daemon.sources.puller import Puller, day, local
from tests.support.providers import OpenMeteo
from tests.support.shared import shared_file
from tests.support.web import Answer, WebServer

SITES = {"coast": (54, 8), "hills": (48, 11)}
TOMORROW = slice(local("2025-03-11"), None)


def steady(value, until="2100-01-01"):
    return OpenMeteo(lambda field, latitude, times: np.where(times < local(until), value, np.nan))


@pytest.fixture
def daily_run():
    with WebServer(steady(9)) as server:
        yield server


@pytest.fixture
def weather(server, daily_run):
    urls = {"previous_runs_url": server.url, "base_url": daily_run.url}
    return Puller(kind="open-meteo", sites=SITES, since=day("2025-03-01"), **urls)


def test_history_and_tomorrow_have_the_same_lead(weather, server, daily_run):
    server.respond = OpenMeteo(lambda field, latitude, times: latitude + 0 * times.hour)
    table = weather.pull().table
    assert server.calls[0].params["hourly"].split(",") == [
        "wind_speed_100m_previous_day2",
        "shortwave_radiation_previous_day2",
        "temperature_2m_previous_day2",
    ]
    assert not daily_run.calls
    assert not weather.problems
    assert table.count().tolist() == [11 * 24] * 6
    assert set(table["wind_speed_coast_forecast"]) == {54}
    assert set(table["temperature_hills_forecast"]) == {48}


@pytest.mark.parametrize("timezone", ["Europe/Berlin", "UTC", "Asia/Kolkata"])
def test_radiation_moves_to_the_hour_it_describes(weather, server, timezone):
    server.respond = OpenMeteo(lambda field, latitude, times: times.hour)
    weather.settings["sites"], weather.timezone = {"coast": (54, 8)}, timezone
    noon = weather.pull().table.loc[pd.Timestamp("2025-03-11 12:00", tz="UTC")]
    assert (noon["temperature_coast_forecast"], noon["radiation_coast_forecast"]) == (12, 13)
    assert not weather.problems


def test_a_received_day_is_never_overwritten(weather, server):
    server.respond = steady(1)
    weather.pull()
    server.respond = steady(2)
    for now in ("2025-03-10 15:00", "2025-03-11 09:00"):
        table = weather.pull(now).table
    assert table["wind_speed_coast_forecast"].tolist() == [1] * 11 * 24 + [2] * 24
    assert len(server.calls) == 2


def test_the_daily_run_stands_in_for_tomorrow_until_the_usual_lead_arrives(weather, server):
    server.respond = steady(1, until="2025-03-11")
    wind = weather.pull().table["wind_speed_coast_forecast"]
    assert wind.tolist() == [1] * 10 * 24 + [9] * 24
    server.respond = steady(1)
    assert (weather.pull("2025-03-11 09:00").table == 1).all(axis=None)


def test_the_daily_run_is_not_taken_after_the_auction(weather, server, daily_run):
    server.respond = steady(1, until="2025-03-11")
    assert weather.pull("2025-03-10 12:00").table.loc[TOMORROW].empty
    assert not daily_run.calls


@pytest.mark.parametrize(("window", "calls"), [("Minutely", 2), ("Hourly", 1), ("Daily", 1)])
def test_a_429_is_waited_out_only_if_it_names_the_minute(weather, server, clock, window, calls):
    server.respond = steady(1)
    server.script = [Answer({"error": True, "reason": f"{window} API request limit exceeded"}, 429)]
    assert len(weather.pull().table.loc[TOMORROW]) == 24
    assert len(server.calls) == calls
    assert ("60 minutes" in weather.broken) == (sum(clock.sleeps) < 59) == (calls == 1)


def test_sites_and_long_ranges_count_against_the_allowance(weather, server, clock):
    server.always({"reason": "made up"}, 400)
    weather.settings |= {"sites": {f"s{n}": (n, n) for n in range(50)}, "since": None}
    weather.pull("2025-03-10 15:00")
    assert len(server.calls) == 2
    assert sum(clock.sleeps) >= 60


def test_days_before_the_record_begins_are_not_asked_for(weather, server):
    server.respond = steady(1)
    weather.settings["since"] = None
    assert weather.pull("2024-01-10").table.index[0] == local("2024-01-01")
    assert len(server.calls) == 1


def test_the_key_is_sent_and_never_shown(weather, server, monkeypatch):
    monkeypatch.setenv("PRICECAST_OPEN_METEO_KEY", "made-up-key")
    server.always({"error": True, "reason": "The key made-up-key is invalid"}, 400)
    assert "The key *** is invalid" in weather.pull().broken
    assert server.calls[0].params["apikey"] == "made-up-key"


def test_a_reply_for_fewer_sites_is_broken(weather, server):
    provider = steady(1)
    server.respond = lambda call: Answer(provider(call).body[0])
    assert "not an Open-Meteo forecast" in weather.pull().broken


def test_the_recorded_previous_runs_give_the_second_day_before(weather, server):
    server.always(shared_file("feeds/open-meteo/previous_runs.json").read_bytes())
    only = {"sites": {"east": (52, 7)}, "variables": ["temperature"], "since": day("2026-10-02")}
    weather.settings |= only
    found = weather.pull("2026-10-02 15:00").table["temperature_east_forecast"]
    assert (found.index[0], found.tolist()) == (local("2026-10-02 02:00"), [14.4, 14.2, 13.4])


def test_the_recorded_daily_run_is_moved_by_its_offset(weather, server, daily_run):
    server.respond = steady(np.nan)
    daily_run.always(shared_file("feeds/open-meteo/forecast_eos.json").read_bytes())
    only = {"sites": {"east": (50, 10)}, "variables": ["temperature"], "since": day("2026-03-01")}
    weather.settings |= only
    found = weather.pull("2026-03-01 09:00").table["temperature_east_forecast"]
    assert (len(found), found.index[0], found.iloc[0]) == (24, local("2026-03-02"), 3.2)


def test_a_403_shows_the_providers_reason(weather, server):
    server.always({"error": True, "reason": "This API needs a higher plan"}, 403)
    assert "403 Forbidden: This API needs a higher plan. The paid" in weather.pull().broken


def test_a_variable_in_an_unknown_unit_costs_no_other(weather, server):
    def respond(call):
        answer = steady(1)(call)
        answer.body[0]["hourly_units"]["wind_speed_100m_previous_day2"] = "kn"
        return answer

    server.respond = respond
    table = weather.pull("2025-03-10 15:00").table
    assert (len(table.columns), "wind_speed_coast_forecast" in table) == (5, False)
