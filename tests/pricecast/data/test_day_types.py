from datetime import date

import pandas as pd
import pytest

from pricecast import Market
from pricecast.data.day_types import day_types
from pricecast.data.history import History
from pricecast.data.notices import notices


def kind(day, **settings):
    day = date.fromisoformat(day)
    return day_types(Market(timezone="UTC", **settings), day, day).iloc[0]


@pytest.mark.parametrize(
    ("country", "day", "off"),
    [
        ("SE", "2025-06-20", 1),
        ("SE", "2026-06-19", 1),
        ("SE", "2025-06-19", 0),
        ("DK", "2025-12-24", 1),
        ("JP", "2025-01-03", 1),
        ("CH", "2025-04-21", 1),
        ("GB", "2025-04-21", 1),
        ("GB", "2025-08-04", 0),
        ("GB-ENG", "2025-04-21", 1),
        ("gb-sct", "2025-04-21", 0),
        ("GB-SCT", "2025-08-04", 1),
        ("DE", "2025-01-06", 0),
        ("DE-BY", "2025-01-06", 1),
    ],
)
def test_a_day_is_off_where_the_place_stops_work(country, day, off):
    assert kind(day, country=country)[["day_off", "holiday"]].tolist() == [off, off]


def test_own_days_overrule_the_calendar():
    own = {
        "country": "DE",
        "days_off": ["12-24", date(2026, 5, 1)],
        "working_days": ["05-01", "2025-12-24", "2025-05-03"],
    }
    off = {"2024-12-24": 1, "2025-12-24": 0, "2025-05-01": 0, "2026-05-01": 1, "2025-05-03": 0}
    assert {day: kind(day, **own)["day_off"] for day in off} == off
    assert kind("2025-05-03", **own)["make_up"] == 1
    assert kind("2025-01-26", country="CN", days_off=["2025-01-26"])["day_off"] == 1


def test_operators_hear_of_missing_chinese_make_up_days():
    def told(year, **settings):
        times = pd.date_range(f"{year}-03-01", periods=48, freq="h", tz="UTC")
        table = pd.DataFrame({"price": range(48)}, times, dtype=float)
        return notices(History(Market(timezone="UTC", **settings), table)).get("working_days")

    assert "make-up working days of 2060" in told(2060, country="CN")
    assert not told(2024, country="CN")
    assert not told(2060, country="DE")
    assert not told(2060, country="CN", working_days=["2060-02-07"])
