import json
import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import psycopg
import pytest

from pricecast.warnings.rules import chance_above
from tests.conftest import Database
from tests.support.forecasts import BERLIN, DAY
from tests.support.stored_market import StoredMarket

ROOT = Path(__file__).parents[3]
QUESTIONS = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/sql.md").read_text("utf-8"), re.S)
DASHBOARD = json.loads((ROOT / "deploy/grafana-dashboard.json").read_text("utf-8"))
RECORD = """
    SELECT kind, to_char(local_start, 'HH24:MI') || to_char(local_end, '-HH24:MI'), outcome,
        actual_peak, status, final
    FROM dispatch.warning_record ORDER BY revision, starts_at
"""
FIVE_PM = "2025-01-15 17:00+01"


def as_staff(database):
    return Database(database.url + "&options=-crole%3Dpricecast_staff")


@pytest.fixture(scope="module")
def this_week(postgres):
    """Forecasts around today, and a day further in case midnight passes during the tests."""
    database = postgres.create()
    stored, today = StoredMarket(database), datetime.now(ZoneInfo("Europe/Berlin")).date()
    for offset in range(-2, 3):
        stored.issue({10: 50, 11: 40, 12: 60, 17: 250}, today + timedelta(days=offset))
    stored.clear({17: 400, 3: -10}, today - timedelta(days=2))
    stored.clear({}, today - timedelta(days=1))
    stored.clear({17: 300}, today)
    stored.outlook(today - timedelta(days=2), leads=2)
    stored.outlook(today + timedelta(days=2))
    stored.repair(today - timedelta(days=1))
    return as_staff(database)


def test_every_view_column_and_function_says_its_unit(this_week):
    comments = this_week.rows("""
        SELECT c.relname || '.' || a.attname, col_description(c.oid, a.attnum)
        FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
        WHERE c.relnamespace = 'dispatch'::regnamespace
        UNION ALL
        SELECT proname, obj_description(oid) FROM pg_proc
        WHERE pronamespace = 'dispatch'::regnamespace
    """)
    assert len(comments) > 100
    assert [name for name, comment in comments if "Unit: " not in (comment or "")] == []
    views = this_week.rows("""
        SELECT relname, obj_description(oid) FROM pg_class
        WHERE relnamespace = 'dispatch'::regnamespace
    """)
    manual = (ROOT / "docs/sql.md").read_text("utf-8")
    assert [name for name, comment in views if not comment or f"`{name}`" not in manual] == []


def test_the_ten_questions_have_answers_for_staff(this_week):
    answers = [this_week.rows(question) for question in QUESTIONS]
    assert len(answers) == 10
    assert all(answers)
    assert max(row.percent for row in answers[2]) == 50
    assert (answers[3][0].load, answers[3][0].percent) == (60_000, 16)
    assert (answers[4][0].starting.hour, answers[4][0].mean_price) == (10, 50)
    assert answers[6] == [("low", "missed", 1), ("spike", "false_alarm", 1), ("spike", "hit", 2)]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Etc/GMT+12"])
def test_tomorrow_is_the_markets_in_any_session(this_week, zone):
    """At every hour, one of these two zones has another date than the market."""
    before = datetime.now(ZoneInfo("Europe/Berlin")).date()
    session = Database(f"{this_week.url}%20-ctimezone%3D{zone.replace('+', '%2B')}")
    [day] = {row.local_time.date() for row in session.rows(QUESTIONS[0])}
    assert day - timedelta(days=1) in (before, datetime.now(ZoneInfo("Europe/Berlin")).date())
    assert "current_date" not in str([QUESTIONS, DASHBOARD])


@pytest.mark.parametrize("panel", DASHBOARD["panels"], ids=lambda panel: panel["title"])
def test_each_dashboard_panel_has_rows_for_staff(this_week, panel):
    (market,) = this_week.column(DASHBOARD["templating"]["list"][1]["query"])
    now = this_week.value("SELECT now()")
    start, end = (f"'{(now + timedelta(days=days)).isoformat()}'" for days in (-2, 2))
    statement = re.sub(
        r"\$__timeFilter\((\w+)\)", rf"\1 BETWEEN {start} AND {end}", panel["targets"][0]["rawSql"]
    )
    statement = statement.replace("$__timeFrom()", start).replace("$__timeTo()", end)
    assert this_week.rows(statement.replace("${market:sqlstring}", f"'{market}'"))


def test_the_series_has_cleared_prices_where_known_and_forecasts_elsewhere(database):
    stored, tomorrow = StoredMarket(database), DAY + timedelta(days=1)
    stored.clear({}, DAY - timedelta(days=1))
    stored.issue({}, DAY)
    stored.clear({5: np.nan}, DAY)
    stored.issue({0: 90}, tomorrow)
    stored.issue({0: 80}, tomorrow)
    rows = database.rows("SELECT source, price, round(q95) FROM dispatch.price_series ORDER BY 2")
    assert rows == [
        ("forecast", 80, 113),
        *[("forecast", 100, 133)] * 24,
        *[("cleared", 105, None)] * 47,
    ]


@pytest.mark.parametrize(("issued", "cleared", "rows"), [("1h", "15min", 96), ("15min", "1h", 24)])
def test_a_change_of_resolution_doubles_no_interval_of_the_series(database, issued, cleared, rows):
    StoredMarket(database, market=replace(BERLIN, resolution=issued)).issue()
    StoredMarket(database, market=replace(BERLIN, resolution=cleared)).clear()
    assert database.column("SELECT source FROM dispatch.price_series") == ["cleared"] * rows


def test_the_record_tells_hits_from_false_alarms_and_missed_events(database):
    stored = StoredMarket(database)
    stored.issue({8: 300, 17: 300})
    assert [row.outcome for row in database.rows(RECORD)] == [None, None]
    stored.clear({2: -5, 3: -9, 4: 0, 12: 200, 16: 210, 17: 900, 18: 220, 23: 201})
    assert database.rows(RECORD) == [
        ("low", "02:00-04:00", "missed", -9, None, True),
        ("spike", "08:00-09:00", "false_alarm", 105, "active", True),
        ("spike", "17:00-18:00", "hit", 900, "active", True),
        ("spike", "23:00-00:00", "missed", 201, None, True),
    ]


def test_the_record_keeps_a_withdrawn_warning_and_counts_its_event_as_missed(database):
    stored = StoredMarket(database)
    stored.issue({17: 300})
    stored.issue({})
    stored.issue({17: 400}, mode="replay")
    stored.clear({17: 900})
    assert [row[2:] for row in database.rows(RECORD)] == [
        ("hit", 900, "withdrawn", False),
        ("missed", 900, None, True),
        ("hit", 900, "active", False),
    ]


def test_a_missed_event_in_the_doubled_hour_lasts_two_hours(database):
    stored, day = (
        StoredMarket(database, market=replace(BERLIN, resolution="15min")),
        date(2025, 10, 26),
    )
    stored.issue({}, day)
    stored.clear({2: -1}, day)
    lasted = database.value("SELECT ends_at - starts_at FROM dispatch.warning_record")
    assert lasted == timedelta(hours=2)


def test_chances_agree_with_the_rule_behind_the_warnings(database):
    quantiles = StoredMarket(database).issue({17: 250}).price.quantiles[[17]]
    levels = [-1e300, 150, 200, 221.7, 250, 296, 330, 1e300]
    rows = as_staff(database).rows(
        """SELECT dispatch.chance_above('de', 'price', %s::timestamptz + '59 min', level),
            dispatch.chance_below('de', 'price', %s, level) FROM unnest(%s::float8[]) level""",
        FIVE_PM,
        FIVE_PM,
        list(map(float, levels)),
    )
    above = np.array([chance_above(quantiles, level)[0] for level in levels])
    assert np.array(rows) == pytest.approx(np.c_[above, 1 - above], abs=1e-9)
    assert rows[4] == pytest.approx((0.5, 0.5))


def test_chances_respect_the_floor_and_the_cap(database):
    StoredMarket(database, market=replace(BERLIN, price_floor=100, price_cap=145)).issue()

    def chance(side, level):
        return database.value(f"SELECT dispatch.chance_{side}('de', 'price', '{FIVE_PM}', {level})")

    assert (chance("below", 100), chance("above", 145)) == (0, 0)
    assert (chance("above", 99), chance("below", 146)) == (1, 1)
    assert chance("below", 100.01) == pytest.approx(0.5, abs=0.01)


def test_a_chance_without_a_forecast_is_null_and_a_wrong_target_is_named(database):
    StoredMarket(database).issue(targets=["price"])
    ask = "SELECT dispatch.chance_above(%s, %s, %s, 100)"
    assert database.value(ask, "de", "load", FIVE_PM) is None
    assert database.value(ask, "fr", "price", FIVE_PM) is None
    assert database.value(ask, "de", "price", "2025-01-16 00:00+01") is None
    with pytest.raises(psycopg.DataError, match="Use 'price' or 'load'"):
        database.value(ask, "de", "prices", FIVE_PM)
