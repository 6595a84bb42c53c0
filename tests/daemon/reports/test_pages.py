from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon import mail
from pricecast_daemon.reports import pages, warning_text
from pricecast_daemon.store import issue_queries
from pricecast_daemon.store.records import Tally, TrackRecord
from pricecast_daemon.store.week_queries import read_week
from tests.support import browser
from tests.support.forecasts import BERLIN, DAY, HOSTILE, make_issue, replayed_days
from tests.support.stored_market import StoredMarket

PHONE, DESKTOP = 360, 1280


def days_before(days):
    return DAY - timedelta(days=days)


@pytest.fixture(scope="module")
def shown(postgres, tmp_path_factory):
    stored = StoredMarket(postgres.create(), HOSTILE + "x" * 80)
    stored.issue({17: 300}, days_before(1))
    stored.clear({}, days_before(1))
    stored.issue({8: 300, 17: 300})
    stored.issue({17: 300, 18: 250})
    stored.clear({3: -20, 17: 936})
    stored.outlook(prices={4: {17: 300}}, degraded=["the wind is late"])
    stored.outlook(DAY + timedelta(days=1), level=70_000)
    stored.repair(days_before(2), "<script>series</script>")
    day = stored.read(pages.day_page)
    backtest = pages.backtest_page(HOSTILE, BERLIN, replayed_days(), "price", "blend")
    issue = make_issue({17: 300}, name=stored.name)
    week = stored.read(lambda db, _: read_week(db, issue))
    message = mail.day_message(issue, TrackRecord(), week=week)
    frames = {
        "phone": (day, PHONE),
        "desktop": (day, DESKTOP),
        "backtest": (backtest, PHONE),
        "mail": (message.html, PHONE),
    }
    seen = browser.render(frames.values(), tmp_path_factory.mktemp("browser"))
    return dict(zip(frames, seen, strict=True))


@pytest.mark.parametrize("frame", ["phone", "desktop", "backtest", "mail"])
def test_it_fits_the_screen_and_names_stay_text(shown, frame):
    assert shown[frame]["overflow"] == 0
    assert shown[frame]["scripts"] == 0
    assert "<script>alert(1)</script>" in shown[frame]["text"]
    assert "{{ 7*7 }} 甘肃" in shown[frame]["text"]


@pytest.mark.parametrize(("frame", "charts"), [("phone", 7), ("backtest", 5)])
def test_every_chart_shows_without_a_network(shown, frame, charts):
    assert shown[frame]["images"] == [True] * charts
    assert shown[frame]["addresses"] == []


@pytest.mark.parametrize("frame", ["phone", "desktop", "mail"])
def test_the_warning_needs_no_scrolling(shown, frame):
    assert "Expected peak 300 EUR/MWh at 17:00" in shown[frame]["first_screen"]


@pytest.mark.parametrize(
    "fact",
    [
        "Hit: price spike 17:00-19:00. The highest price was 936 EUR/MWh.",
        "Missed: negative price 03:00-04:00. The lowest price was -20 EUR/MWh.",
        "Withdrawn: Price spike warning 08:00-09:00.",
        "Wind is far below its recent level.",
        "Highest 57,300 on Wed 2025-01-15",  # that day's outlook, not the newer one
        "Sat 18\t108\t102 to 115\t>99%\t<1%\t117\t100\t",
        "Degraded for Thu 16, Fri 17, Sat 18, Sun 19, Mon 20, Tue 21: the wind is late.",
        "Week 2, 22 Jan to 28 Jan: 110 (90% range 80 to 140). Backtest error 11.0, against 14.0",
        "Week 3, 29 Jan to 04 Feb: not shown, as in the backtest it did not beat the last four",
        "Spike: the record is still too short or too weak for early notices.",
        "0 of 1 warnings came true",
        "Load: off by 458.3 MW on average over 2 days",
        "price\tlinear\t75%",
        "<script>series</script>\tfalse zero",
        "deliver\tok",
    ],
)
def test_the_day_page_tells(shown, fact):
    assert fact in shown["desktop"]["text"]


def test_the_backtest_page_gives_the_scores(shown):
    assert "MAE\t5.000\tEUR/MWh" in shown["backtest"]["text"]
    assert "same as yesterday" in shown["backtest"]["text"]


@pytest.mark.parametrize(
    ("target", "there", "absent"),
    [("price", "Price spike warning", "Load density"), ("load", "Load density", "Price, EUR")],
)
def test_a_new_market_with_one_target_has_a_page_on_a_long_day(database, target, there, absent):
    stored = StoredMarket(database, market=replace(BERLIN, resolution="15min"))
    stored.issue({17: 300}, date(2025, 10, 26), targets=[target])
    page = stored.read(pages.day_page)
    assert there in page
    assert absent not in page
    assert "02:45 CEST" in page
    assert "02:45 CET" in page
    assert pages.NOT_SCORED in page


def test_the_page_says_at_the_top_when_forecasting_has_stopped(database):
    stored = StoredMarket(database)
    stored.issue(targets=["price"])
    assert "Attention" not in stored.read(pages.day_page)
    database.rows(
        "INSERT INTO pricecast.jobs (market_id, name, error) VALUES (%s, 'forecast', 'No prices.')",
        stored.id,
    )
    header = stored.read(pages.day_page).partition("</header>")[0]
    assert "This page may be out of date. No prices." in header


def test_an_issue_reads_back_as_it_was_written(database):
    stored = StoredMarket(database)
    written = stored.issue({13: -40, 17: 300}, mode="replay")
    read = stored.read(issue_queries.read_current_issue)
    assert read.replay
    assert read.forecast.warnings == written.warnings
    assert read.forecast.whole_day == written.whole_day
    np.testing.assert_array_equal(read.forecast.price.quantiles, written.price.quantiles)
    assert read.table().equals(replace(read, forecast=written).table())


def test_the_levels_are_explained_by_the_chances_that_the_issue_had(database):
    stored = StoredMarket(database, market=replace(BERLIN, warning_probability=0.6))
    stored.issue({17: 300}, targets=["price"])
    assert "60% or more" in warning_text.levels(stored.read(issue_queries.read_current_issue))
    database.rows(
        "UPDATE pricecast.issues SET watch_probability = NULL, warning_probability = NULL"
    )
    assert "%" not in warning_text.levels(stored.read(issue_queries.read_current_issue))


def test_a_day_without_a_forecast_is_named_with_the_remedy(database):
    stored = StoredMarket(database)
    with pytest.raises(PricecastError, match=r"no forecast yet.*`pricecast run`"):
        stored.read(pages.day_page)
    stored.issue()
    with pytest.raises(PricecastError, match=r"newest is for 2025-01-15.*run --day 2025-01-10"):
        stored.read(pages.day_page, days_before(5))


def test_the_record_counts_the_last_90_days_of_live_warnings(database):
    stored = StoredMarket(database)
    for days, mode in {91: "live", 90: "live", 3: "late", 2: "replay", 0: "live"}.items():
        stored.issue({17: 300}, days_before(days), mode, ["price"])
        stored.clear({3: -1, 17: 400}, days_before(days))
    live, with_replays = (
        stored.read(issue_queries.read_record, DAY, replay) for replay in (False, True)
    )
    assert live == TrackRecord(1, (Tally("spike", "warning", 1, 0),), 0, 1, False)
    assert with_replays == TrackRecord(2, (Tally("spike", "warning", 2, 0),), 0, 2, True)
