"""Several thresholds of a kind, from the config to the views, the mail and the reports."""

import io
from dataclasses import replace
from datetime import timedelta

import openpyxl
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon import mail
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.mail.changes import describe_changes
from pricecast_daemon.reports import charts, documents, fonts, pages, warning_text, wording
from pricecast_daemon.reports.backtest import summarise
from pricecast_daemon.reports.tables import intervals_table
from pricecast_daemon.reports.workbook import day_workbook
from pricecast_daemon.store.issue_queries import read_current_issue, read_record
from pricecast_daemon.store.records import TrackRecord
from tests.support.forecasts import BERLIN, DAY, SEVERAL, day_forecast, make_issue, replayed_days
from tests.support.stored_market import StoredMarket

GRAVE, MILD = {16: 250, 17: 450, 18: 300}, {16: 250, 17: 300, 18: 300}
STATUS = "SELECT threshold, status FROM dispatch.warnings ORDER BY 1"


def configured(folder, spikes):
    path = folder / "pricecast.toml"
    path.write_text(
        '[markets.de]\ntimezone = "UTC"\nsources = [{kind = "files", path = "x.csv"}]\n'
        f"warnings.spike_above = {spikes}"
    )
    return load_config(path).markets["de"].market()


def subject(prices, before=None, level="watch", market=SEVERAL):
    previous = before and mail.warnings_to_send(day_forecast(before, SEVERAL).warnings, level)
    message = mail.brief_message(make_issue(prices, market), level, previous)
    return message.subject.partition(": ")[2]


def test_the_config_takes_a_list_and_says_what_is_wrong_with_one(tmp_path):
    assert configured(tmp_path, "[200, 400]").spike_above == (200, 400)
    for spikes, error in {"[]": "empty", '[1, "x"]': "spike_above: Write a price"}.items():
        with pytest.raises(PricecastError, match=error):
            configured(tmp_path, spikes)


def test_one_mail_leads_with_the_gravest_and_explains_its_hours_once():
    message = mail.day_message(make_issue(GRAVE, SEVERAL), TrackRecord())
    assert message.subject.endswith(
        ": Price spike warning (above 400) 17:00-18:00, peak 450 EUR/MWh, >99% chance; "
        "Price spike warning (above 200) 16:00-19:00"
    )
    for body in (message.text, message.text_alone, message.html):
        assert body.index("above 400 EUR") < body.index("above 200 EUR")
        assert body.count("Wind is far below") == 1
        assert "1 in 10 above 476 EUR/MWh" in body
    assert [w["threshold"] for w in message.payload["warnings"]] == [200, 400]


def test_a_warning_outranks_a_watch_further_out_and_the_lists_order_does_not_count():
    assert subject({17: 390}).endswith("chance; Price spike watch (above 400) 17:00-18:00")
    assert subject(GRAVE, market=replace(SEVERAL, spike_above=[400, 200])) == subject(GRAVE)
    assert subject({3: -150, 17: 300}).startswith("Negative price warning (below -100) 03:00")


def test_the_body_leads_with_what_the_subject_leads_with():
    issue = make_issue({3: -100, 17: 450}, SEVERAL)
    lead = warning_text.describe(issue, issue.forecast.warnings)[0]
    assert subject({3: -100, 17: 450}).startswith(lead.heading)


def test_follow_ups_are_true_of_each_threshold():
    assert subject(MILD, GRAVE).startswith("UPDATED Price spike warning (above 200) 16:00-19:00")
    assert subject(MILD, GRAVE).endswith("; WITHDRAWN Price spike warning (above 400) 17:00-18:00")
    lowered = subject(GRAVE | {17: 390}, GRAVE, "warning")
    assert lowered.endswith("; LOWERED TO A WATCH: Price spike warning (above 400) 17:00-18:00")
    before, now = (day_forecast(prices, SEVERAL).warnings for prices in ({17: 370}, {17: 450}))
    (line,) = describe_changes(before, now, "watch", SEVERAL)
    assert line.startswith("New: Price spike warning (above 400)")


@pytest.mark.parametrize(
    ("prices", "spikes", "rows"),
    [
        (MILD, [200, 400], [(200, "active"), (400, "withdrawn")]),
        (GRAVE | {17: 460}, [200, 400], [(200, "active"), (400, "active")]),
        (GRAVE, [200, 420], [(200, "active"), (420, "active")]),
        (GRAVE, 200, [(200, "active"), (400, "withdrawn")]),
    ],
)
def test_the_view_and_the_mail_agree_on_what_is_withdrawn(database, prices, spikes, rows):
    stored = StoredMarket(database, market=SEVERAL)
    stored.issue(GRAVE)
    stored.market = replace(SEVERAL, spike_above=spikes)
    stored.issue(prices)
    assert database.rows(STATUS) == rows
    said = "WITHDRAWN Price spike warning (above 400)" in subject(
        prices, GRAVE, market=stored.market
    )
    assert said == (rows[1][1] == "withdrawn")


def test_each_threshold_has_its_own_outcomes_and_record(database):
    stored, days = StoredMarket(database), [DAY - timedelta(days=n) for n in (3, 2, 1)]
    stored.issue(MILD, days[0])
    stored.market = SEVERAL
    stored.issue(GRAVE, days[1])
    stored.issue(MILD | {17: 360}, days[2])
    for day, peak in zip(days, (500, 300, 500), strict=True):
        stored.clear({17: peak}, day)
    record = "SELECT threshold, outcome, round(100 * probability) FROM dispatch.warning_record"
    assert database.rows(f"{record} ORDER BY delivery_day, threshold") == [
        (200, "hit", 100),
        (200, "hit", 100),
        (400, "false_alarm", 99),
        (200, "hit", 100),
        (400, "missed", 2),
    ]
    stored.issue(GRAVE)
    assert wording.track_record(stored.read(read_record, DAY), ["spike"])[:2] == [
        "Price spikes (above 200): 3 of 3 warnings came true; 0 events missed.",
        "Price spikes (above 400): 0 of 1 warnings came true; 1 event missed. "
        "This was a threshold on 2 of the days.",
    ]
    stored.market = BERLIN
    stored.issue(GRAVE)
    single = wording.track_record(stored.read(read_record, DAY))
    assert single[0] == "Price spikes: 3 of 3 warnings came true; 0 events missed."


def test_a_stored_issue_shows_every_threshold(database):
    stored = StoredMarket(database, market=SEVERAL)
    written = stored.issue(GRAVE)
    issue = stored.read(read_current_issue)
    assert issue.forecast.warnings == written.warnings
    assert database.column("SELECT round(one_in_ten) FROM dispatch.warnings") == [476, 476]
    assert list(intervals_table(issue).header[4:8]) == [">200", ">400", "<0", "<-100"]
    header, *rows = documents.day_csv(issue).splitlines()
    assert header.endswith("load_q95,p_spike_400,p_low_-100")
    assert ",spike warning," in rows[17]
    book = openpyxl.load_workbook(io.BytesIO(stored.read(day_workbook)))
    assert any("Chance above 400" in row for row in book["Day"].values)
    gravest = list(book["Warnings"].values)[-2]
    assert (gravest[2], round(gravest[7])) == (400, 476)
    figure = charts.day_chart(
        fonts.lettering("en"), written.price, SEVERAL, written.risk, written.warnings
    )
    assert [text.get_text() for text in figure.axes[0].texts] == ["spike > 200", "spike > 400"]


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ({3: 5}, "1 in 10 below -21 EUR/MWh"),
        ({3: -45}, "at least 1 in 10 at the floor, -50 EUR/MWh"),
        ({17: 640}, "at least 1 in 10 at the cap, 650 EUR/MWh"),
        ({17: 624.1}, "1 in 10 above 649.73 EUR/MWh"),
    ],
)
def test_no_price_is_said_to_pass_a_limit(prices, words):
    issue = make_issue(prices, replace(BERLIN, price_floor=-50, price_cap=650))
    (text,) = warning_text.describe(issue, issue.forecast.warnings)
    assert f"How far it could go: {words}." in text.lines


def test_a_backtest_shows_the_shares_of_days():
    described = "de", BERLIN, replayed_days(), "price", "blend"
    backtest = summarise(*described)
    assert backtest.document()["thresholds"][0]["crossed"] == pytest.approx(1 / 3)
    assert backtest.tables()["Thresholds"].rows[0] == ("Spike", "200", "33.3%", "33.3%", "33.3%")
    assert "Days crossed" in pages.backtest_page(*described)
