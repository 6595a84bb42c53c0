import csv
import io
import json
import re
from dataclasses import replace
from datetime import UTC, date, datetime
from email import message_from_bytes, policy

import pytest
from PIL import Image, ImageColor

from pricecast.results import LoadRange
from pricecast_daemon import mail
from pricecast_daemon.reports import palette
from pricecast_daemon.store.records import Tally, TrackRecord
from tests.support.forecasts import BERLIN, DAY, HOSTILE, day_forecast, make_issue

NOW = datetime(2025, 1, 14, 10, tzinfo=UTC)
EVENING = {17: 300, 18: 250}


def received(message, message_id="<1@example.org>", thread=()):
    """The message as a mail client reads it."""
    wire = message.to_email(
        sender="pricecast@example.org",
        to=["dispatch@example.org"],
        message_id=message_id,
        date=NOW,
        thread=thread,
    ).as_bytes()
    assert wire.isascii()
    assert all(len(line) <= 78 or b"@example.org>" in line for line in wire.split(b"\r\n"))
    assert all(earlier.encode() in wire for earlier in thread)
    return message_from_bytes(wire, policy=policy.default)


def part(mailed, content_type):
    (found,) = (part for part in mailed.walk() if part.get_content_type() == content_type)
    return found


def attached_rows(mailed):
    return list(csv.DictReader(io.StringIO(part(mailed, "text/csv").get_content())))


@pytest.fixture(scope="module")
def warning():
    record = TrackRecord(80, (Tally("spike", "warning", 7, 2), Tally("spike", "watch", 1, 3)), 1, 5)
    return mail.day_message(make_issue(EVENING), record)


def test_the_subject_is_enough_to_act_on(warning):
    assert received(warning)["Subject"] == (
        "de Wed 2025-01-15: Price spike warning 17:00-19:00, peak 300 EUR/MWh, >99% chance"
    )


@pytest.mark.parametrize("content_type", ["text/plain", "text/html"])
def test_both_bodies_give_the_reason_the_load_and_the_record(warning, content_type):
    body = part(received(warning), content_type).get_content()
    assert "Wind is far below its recent level." in body
    assert "58,355 to 61,645 MW" in body
    assert "load alone adds about 50 EUR/MWh to the price" in body
    assert "A warning means a chance of 35% or more. A watch is the lower level, from 15%." in body
    assert "the highest price was 820 on Wed 2024-11-06" in re.sub("<.*?>", "", body)
    assert "7 of 9 warnings came true; 1 of 4 watches came true; 1 event missed" in body


def test_a_price_that_falls_as_load_rises_is_not_quoted():
    issue = make_issue(EVENING)
    odd = replace(issue.forecast.warnings[0], load_range=LoadRange(58_000, 61_000, 330, 280))
    issue = replace(issue, forecast=replace(issue.forecast, warnings=(odd,)))
    text = mail.day_message(issue, TrackRecord()).text
    assert "58,000 to 61,000 MW" in text
    assert "load alone" not in text


def test_the_chart_is_inline_and_flags_the_warned_hours(warning):
    mailed = received(warning)
    chart = part(mailed, "image/png")
    assert f'src="cid:{chart["Content-ID"][1:-1]}"' in part(mailed, "text/html").get_content()
    picture = Image.open(io.BytesIO(chart.get_content())).convert("RGB")
    red = ImageColor.getrgb(palette.KIND["spike"])
    foot = int(picture.height * 0.895)
    flagged = [
        x / picture.width for x in range(picture.width) if picture.getpixel((x, foot)) == red
    ]
    hours = [(share - 0.15) / 0.795 * 24 for share in (flagged[0], flagged[-1])]
    assert hours == pytest.approx([17, 19], abs=0.1)


def test_the_csv_holds_the_days_numbers(warning):
    rows = attached_rows(received(warning))
    assert len(rows) == 24
    assert rows[17]["time"] == "2025-01-15T16:00:00+00:00"
    assert rows[17]["local_time"] == "2025-01-15T17:00:00+01:00"
    assert (rows[17]["price_forecast"], rows[17]["price_q95"]) == ("300.0", "332.9")
    assert (rows[17]["warning"], rows[19]["warning"]) == ("spike warning", "")


def test_the_webhook_payload_is_json_with_the_same_facts(warning):
    payload = json.loads(json.dumps(warning.payload, allow_nan=False))
    assert (payload["event"], payload["market"]) == ("warning", "de")
    assert payload["warnings"][0]["starts_at"] == "2025-01-15T16:00:00+00:00"
    assert payload["warnings"][0]["similar_days"] == [{"day": "2024-11-06", "price": 820.11}]


@pytest.mark.parametrize(
    ("prices", "news"),
    [
        ({13: -50, 23: 190}, "Negative price warning 13:00-14:00, low -50 EUR/MWh, >99% chance; "
         "Price spike watch 23:00-24:00, peak 190 EUR/MWh, 31% chance"),
        ({8: 210, 12: 190, 18: 220}, "warning 08:00-09:00 & 18:00-19:00, peak 220 EUR/MWh, 84%"),
        ({6: 300, 8: 300, 10: 300, 12: 400}, "warning 4 times in 06:00-13:00, peak 400"),
        ({}, "No warnings, 100 to 100 EUR/MWh"),
    ],
)  # fmt: skip
def test_the_subject_leads_with_the_gravest_news(prices, news):
    assert news in mail.day_message(make_issue(prices), TrackRecord()).subject


def test_watches_below_the_lowest_level_raise_no_mail_but_are_not_called_quiet():
    day = make_issue({18: 190})
    assert mail.warnings_to_send(day.forecast.warnings, "warning") == ()
    message = mail.day_message(day, TrackRecord(), "warning")
    assert message.payload["event"] == "summary"
    assert "at most 31%" in message.text


@pytest.mark.parametrize(
    ("before", "after", "changed"),
    [
        (EVENING, EVENING, False),
        (EVENING, {17: 320, 18: 245}, False),
        ({13: -30}, {13: -36}, False),
        (EVENING, {17: 600, 18: 250}, True),
        (EVENING, {17: 300}, True),
        ({18: 190}, {18: 197}, True),
        ({18: 200}, {18: 230}, True),
        (EVENING, {}, True),
        ({}, EVENING, True),
    ],
)
def test_only_a_change_that_matters_counts(before, after, changed):
    assert mail.has_changed(day_forecast(before).warnings, day_forecast(after).warnings) is changed


def test_an_update_follows_in_the_thread_and_says_what_changed():
    previous = day_forecast({8: 300, **EVENING}).warnings
    message = mail.day_message(make_issue({13: -50, 17: 300}), TrackRecord(), previous=previous)
    thread = [f"<{digit * 90}@example.org>" for digit in "12"]
    mailed = received(message, "<3@example.org>", thread)
    assert mailed["In-Reply-To"] == thread[1]
    assert mailed["References"].split() == thread
    assert "UPDATED" in mailed["Subject"]
    assert mailed["Subject"].endswith("; WITHDRAWN Price spike warning 08:00-09:00")
    assert "Withdrawn: Price spike warning 08:00-09:00" in message.text
    assert "New: Negative price warning 13:00-14:00" in message.text
    assert "Changed: Price spike warning 17:00-18:00" in message.text
    assert "Was: Price spike warning 17:00-19:00" in message.text


def test_a_withdrawal_names_the_hours_that_are_clear_again():
    message = mail.day_message(make_issue(), TrackRecord(), previous=day_forecast(EVENING).warnings)
    assert message.subject == "de Wed 2025-01-15: WITHDRAWN Price spike warning 17:00-19:00"


def test_a_warning_that_falls_to_an_unmailed_watch_is_shown_as_lowered():
    previous = day_forecast({18: 300}).warnings
    message = mail.day_message(make_issue({18: 190}), TrackRecord(), "warning", previous)
    assert "LOWERED TO A WATCH: Price spike warning" in message.subject
    assert "WITHDRAWN" not in message.subject
    assert "Changed: Price spike watch 18:00-19:00" in message.text


def test_a_quiet_forecast_from_faulty_data_is_no_all_clear():
    day = make_issue()
    price = replace(day.forecast.price, degraded=("wind_forecast is missing",))
    day = replace(day, forecast=replace(day.forecast, price=price))
    for previous in (None, day_forecast(EVENING).warnings):
        message = mail.day_message(day, TrackRecord(), previous=previous)
        assert "extreme prices are not ruled out" in message.subject


def test_a_follow_up_with_the_same_warnings_says_why_it_comes():
    for prices in ({}, EVENING):
        previous = day_forecast(prices).warnings
        message = mail.day_message(make_issue(prices), TrackRecord(), previous=previous)
        assert "UPDATED" in message.subject
        assert "revised, with no change to its warnings" in message.text


def test_marks_lead_the_subject_and_are_explained():
    day = make_issue(EVENING, replay=True, simulated=True)
    price = replace(day.forecast.price, degraded=("wind_forecast is missing",))
    message = mail.day_message(
        replace(day, forecast=replace(day.forecast, price=price)), TrackRecord()
    )
    assert message.subject.startswith("[simulated] [replay] [degraded] de ")
    assert "wind_forecast is missing" in message.text
    assert "wind_forecast is missing" in message.html


@pytest.mark.parametrize(
    ("day", "resolution", "rows", "hours"),
    [
        (date(2025, 10, 26), "15min", 100, "01:00-03:00"),
        (date(2025, 3, 30), "1h", 23, "01:00-03:00"),
    ],
)
def test_clock_change_days_keep_every_interval(day, resolution, rows, hours):
    market = replace(BERLIN, resolution=resolution)
    message = mail.day_message(make_issue({1: 300, 2: 300}, market, day), TrackRecord())
    assert hours in message.subject
    assert len({row["local_time"] for row in attached_rows(received(message))}) == rows


def test_the_doubled_hour_is_named_by_its_zone():
    message = mail.day_message(make_issue({2: 300}, day=date(2025, 10, 26)), TrackRecord())
    assert "02:00 CEST-03:00" in message.subject


@pytest.mark.parametrize(("target", "lacking"), [("price", "load"), ("load", "price")])
def test_a_market_with_one_target_gets_its_chart_and_columns(target, lacking):
    message = mail.day_message(make_issue(EVENING, targets=[target]), TrackRecord())
    columns = attached_rows(received(message))[0]
    assert f"{target}_forecast" in columns
    assert f"{lacking}_forecast" not in columns
    assert f"{lacking.capitalize()}:" not in message.text


@pytest.mark.parametrize("name", [HOSTILE, "=?utf-8?q?a=0D=0ABcc:_x@example.org?=", "甘肃" * 300])
def test_names_stay_text(name):
    market = replace(BERLIN, currency="<b>$x^</b>")
    messages = [
        mail.day_message(make_issue(EVENING, market, name=name), TrackRecord()),
        mail.no_forecast_message(name, market, DAY, name),
        mail.alert_message(name, name, name, NOW),
        mail.recovery_message(name, name, NOW, NOW),
    ]
    for message in messages:
        mailed = received(message)
        assert mailed["Bcc"] is None
        assert mailed["Subject"] == message.subject
        assert message.subject.isprintable()
        assert "<script" not in message.html
        assert "<b>$x" not in message.html
    table = part(received(messages[0]), "text/csv")
    assert not set(table.get_filename()) & set('/\\<>"\r\n')
    assert "=" not in table.get_content()


def test_no_forecast_says_why_and_when_the_auction_closes():
    message = mail.no_forecast_message("de", BERLIN, DAY, "no prices since Monday")
    assert message.subject == "de Wed 2025-01-15: NO FORECAST"
    assert "no prices since Monday" in message.text
    assert "2025-01-14 12:00 CET" in message.text


def test_operators_can_tell_an_alert_from_its_end_and_from_a_test():
    topic = mail.alert_topic("stale", "smard")
    messages = [
        mail.alert_message("de", topic, "Nothing since 06:00", NOW),
        mail.recovery_message("de", topic, NOW, NOW),
        mail.sample_message(),
    ]
    assert [received(message)["Subject"] for message in messages] == [
        "Pricecast de ALERT: source smard is stale",
        "Pricecast de RECOVERED: source smard is no longer stale",
        "Pricecast test message",
    ]
    assert "Nothing since 06:00" in messages[0].text
    assert messages[1].payload["topic"] == messages[0].payload["topic"] == "source smard is stale"
