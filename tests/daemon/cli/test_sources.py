from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.daemon.sources.puller import made_up
from tests.support.providers import Entsoe, OpenMeteo
from tests.support.web import WebServer

TOKEN = "made-up-token"
NOW = datetime(2025, 3, 10, 9, tzinfo=ZoneInfo("Europe/Berlin"))


@pytest.fixture
def try_sources(pricecast, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("PRICECAST_ENTSOE_TOKEN", TOKEN)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr("pricecast_daemon.jobs.context.utc_now", lambda: NOW)
    truth = made_up("2025-03-09", "2025-03-10")
    truth[["load"]].shift(freq=timedelta(days=-30)).to_csv(tmp_path / "old.csv")

    def try_sources(zone="DE-LU", token=TOKEN):
        weather = OpenMeteo(lambda field, latitude, times: [times[0].day] * len(times))
        with WebServer(Entsoe(truth, token)) as entsoe, WebServer(weather) as runs:
            (tmp_path / "pricecast.toml").write_text(f"""
                [markets.m]
                timezone = "Europe/Berlin"
                [[markets.m.sources]]
                kind = "entsoe"
                zone = "{zone}"
                base_url = "{entsoe.url}"
                series = ["price", "generation_wind", "generation_peat"]
                [[markets.m.sources]]
                kind = "open-meteo"
                model = "ecmwf_ifs"
                single_runs_url = "{runs.url}"
                sites = {{ coast = [54, 8] }}
                [[markets.m.sources]]
                kind = "files"
                path = "old.csv"
            """)
            status, printed = pricecast("sources", "test")
            assert len(entsoe.calls) <= 2 and len(runs.calls) == 3
        return status, " ".join(printed.split())

    return try_sources


def test_each_source_shows_yesterdays_values_and_nothing_is_stored(try_sources, tmp_path):
    status, printed = try_sources()
    assert not status
    assert "price 96 1.0 96.0 2025-03-10 23:45" in printed
    assert "wind_speed_coast_forecast 24 8.0 9.0 2025-03-17 23:00" in printed
    assert "load 0 2025-02-08 23:45" in printed
    assert "Nothing came back for generation_peat" in printed
    assert {path.name for path in tmp_path.glob("state/*")} <= {"pacing"}


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [({"zone": "FR"}, "check the source's zone"), ({"token": "other"}, "PRICECAST_ENTSOE_TOKEN")],
)
def test_a_source_that_fails_says_what_to_fix_and_the_rest_are_tried(try_sources, mistake, advice):
    status, printed = try_sources(**mistake)
    assert status == "Error: These sources need attention: entsoe of m."
    assert advice in printed and "wind_speed_coast_forecast" in printed
    assert TOKEN not in printed
