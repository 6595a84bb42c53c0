"""What Chinese staff read holds no English, and what their programs read stays English."""

import html
import re
from dataclasses import replace
from datetime import timedelta

import pytest
from matplotlib import font_manager

from pricecast.phrases import Phrase, sentences
from pricecast_daemon import mail
from pricecast_daemon.mail import early
from pricecast_daemon.reports import charts, fonts, pages, wording
from pricecast_daemon.reports.rendering import say
from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.issue_queries import read_current_issue
from pricecast_daemon.store.issues import write_issue
from pricecast_daemon.store.records import Tally, TrackRecord
from pricecast_daemon.store.week_queries import read_week
from tests.support.forecasts import BERLIN, DAY, day_forecast, make_issue, replayed_days
from tests.support.site import CHEAP, Site
from tests.support.site import DAY as SITE_DAY
from tests.support.stored_market import StoredMarket

# A glyph that the font lacks would be drawn as an empty box.
pytestmark = pytest.mark.filterwarnings("error:Glyph .* missing")

GANSU = replace(BERLIN, timezone="Asia/Shanghai", currency="CNY")
NOW = GANSU.issue_at(DAY)
NAMES = {"Pricecast", "pricecast", "status", "CSV", "GMT", "blend", "linear", "naive", "files"}
REASON = sentences(
    [
        Phrase(
            "{driver} is forecast at {expected} in these hours, against a recent {usual}.",
            driver="Bidding space",
            expected=Phrase("{amount} {unit}", amount="9,000", unit=Phrase("MW")),
            usual="4,000",
        ),
        Phrase(
            "That raises the price by about {size:,.0f} {currency}/MWh.", size=80.2, currency="CNY"
        ),
    ]
)


def english_in(text):
    """Of a page, what a browser shows or reads aloud."""
    text = re.sub(r"<style>.*?</style>", "", text, flags=re.S)
    labels = re.findall(r'(?:alt|aria-label)="([^"]*)"', text)
    shown = html.unescape(" ".join([re.sub(r"<[^>]*>", " ", text), *labels]))
    return set(re.findall(r"[A-Za-z]{2,}", shown)) - NAMES


def forecast(prices):
    made = day_forecast(prices, GANSU)
    return replace(made, warnings=tuple(replace(w, reason=REASON) for w in made.warnings))


def issue(prices, **marks):
    made = make_issue(market=GANSU, name="甘肃", language="zh", **marks)
    return replace(made, forecast=forecast(prices))


@pytest.fixture
def chinese_font():
    if fonts.lettering("zh").notice:
        pytest.skip("needs a Chinese font, such as fonts-noto-cjk")


def test_the_days_mails(chinese_font):
    record = TrackRecord(9, (Tally("spike", "warning", 7, 2), Tally("spike", "watch", 1, 3)), 1, 5)
    before = forecast({8: 300, 17: 300, 18: 250}).warnings
    update = issue({13: -50, 17: 300, 23: 190}, late=True, simulated=True)
    messages = [
        mail.day_message(issue({17: 300}), record),
        mail.day_message(update, record, previous=before),
        mail.day_message(issue({17: 190}, replay=True), TrackRecord(), "warning", before),
        mail.brief_message(issue({}), "watch", None),
    ]
    for message in messages:
        assert not english_in(f"{message.subject} {message.text} {message.html}")
    first = messages[0]
    assert first.subject == (
        "甘肃 2025年1月15日（周三）：尖峰电价预警 17:00-18:00，预计最高300元/兆瓦时，概率>99%"
    )
    assert (
        "该时段竞价空间预测为9,000兆瓦，近期均值为4,000。这使电价上升约80元/兆瓦时。" in first.text
    )
    assert "发布于2025年1月14日 11:00（GMT+08:00）" in first.text
    assert first.payload["warnings"][0]["reason"].startswith("Bidding space is forecast at 9,000")
    assert first.payload["intervals"][17]["warning"] == "spike warning"


def test_series_that_are_late_together_share_a_clause():
    late = [
        Phrase("the newest values of {series} have not arrived", series=name)
        for name in ("wind_forecast", "load_forecast")
    ]
    day = issue({})
    price = replace(day.forecast.price, degraded=tuple(late))
    marks = wording.marks(replace(day, forecast=replace(day.forecast, price=price)))
    assert say(marks["degraded"], "zh") == "风电预测值、负荷预测值的最新数据尚未收到。"


def test_the_notices():
    why = Phrase("The next forecast is overdue.")
    topic = mail.alert_topic("drift", "price")
    for message in (
        mail.no_forecast_message("甘肃", GANSU, DAY, why, replay=True, language="zh"),
        mail.alert_message("甘肃", topic, why, NOW, "zh"),
        mail.recovery_message("甘肃", topic, NOW, NOW, "zh"),
        mail.sample_message("zh"),
    ):
        assert not english_in(f"{message.subject} {message.text} {message.html}")


def test_the_pages_with_what_was_stored(database, chinese_font):
    stored = StoredMarket(database, "甘肃", GANSU)
    stored.issue({8: 300, 17: 300})
    made = forecast({17: 300})
    why = Phrase("The next forecast is overdue.")
    price = replace(made.price, degraded=(why,), left_out={"naive": why})
    with transaction(stored.url) as db:
        write_issue(db, stored.id, GANSU, replace(made, price=price), "live", NOW, NOW)
    stored.clear({3: -20, 17: 936})
    stored.outlook(degraded=[why])
    stored.repair(DAY - timedelta(days=2))
    page = stored.read(pages.day_page, None, "zh")
    assert not english_in(page)
    assert "这使电价上升约80元/兆瓦时" in page
    assert "第3周（1月29日至2月4日）：暂不给出" in page
    week = stored.read(lambda db, _: read_week(db, issue({})))
    for event in (early.NOTICE, early.WITHDRAWAL):
        message = early.early_message(event, issue({}), week.days[3], "low", week, NOW)
        assert not english_in(f"{message.subject} {message.text} {message.html}")
    assert (REASON,) in database.rows("SELECT reason FROM dispatch.warnings")
    assert stored.read(read_current_issue).forecast.warnings[0].reason.facts == REASON.facts
    assert not english_in(
        pages.backtest_page("甘肃", GANSU, replayed_days(), "price", "blend", "zh")
    )


def test_the_configs_language_reaches_the_mail(tmp_path, database, executor, chinese_font):
    site = Site(tmp_path, database, executor, market=CHEAP, language="zh")
    (tmp_path / "data.csv").write_text("time,price\n2020-01-01T00:00Z,50\n2020-01-01T01:00Z,51\n")
    site.run()
    site.at(SITE_DAY, "11:00").run()
    subjects = " ".join(site.subjects())
    assert "未能生成预测" in subjects
    assert "尖峰电价预警" in subjects
    for message in site.mail():
        text = message.get_body(("plain",)).get_content()
        assert english_in(f"{message['Subject']} {text}") <= {"Europe", "Berlin"}, text


def test_charts_are_labelled_in_chinese(chinese_font):
    made = forecast({17: 300})
    figure = charts.day_chart(fonts.lettering("zh"), made.price, GANSU, made.risk, made.warnings)
    assert figure.axes[0].get_legend().get_texts()[0].get_text() == "预测"
    assert figure.axes[0].texts[0].get_text() == "尖峰 > 200"


def test_without_a_font_charts_stay_english_and_the_mail_says_what_to_install(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    monkeypatch.setattr(fonts, "lettering", fonts.lettering.__wrapped__)
    message = mail.day_message(issue({17: 300}), TrackRecord())
    assert "请运维人员安装中文字体（如软件包 fonts-noto-cjk）" in message.text
    assert message.chart.startswith(b"\x89PNG")
