from datetime import date, time

import pandas as pd
import pytest

import pricecast
from pricecast import Market, PricecastError
from pricecast_daemon.config.settings import MarketConfig


def test_a_market_and_its_config_take_what_people_type():
    typed = {"country": "de", "issue_time": "10:00", "days_off": [date(2025, 1, 2), "12-24"]}
    market = Market(timezone="UTC", **typed)
    config = MarketConfig(timezone="UTC", sources=[{"kind": "files", "path": "a"}], **typed)
    for each in (market, config.market()):
        assert (each.country, each.issue_time) == ("DE", time(10))
        assert each.days_off == ("2025-01-02", "12-24")


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"country": "xx"}, "Unknown country 'xx'"),
        ({"country": "GB-LON"}, "ENG, NIR"),
        ({"issue_time": 10}, "not a time of day"),
        ({"days_off": ["24.12."]}, "days_off has '24.12.'"),
        ({"days_off": ["12-24"], "working_days": ["12-24"]}, "in both"),
    ],
)
def test_what_cannot_be_meant_is_named(typed, cause):
    with pytest.raises(PricecastError, match=cause):
        Market(timezone="UTC", **typed)


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Asia/Shanghai", pd.Timestamp("2025-05-13T16:00Z")),
        ("Asia/Shanghai", "2025-05-13T16:00Z"),
        ("America/Chicago", pd.Timestamp("2025-05-14T05:00Z")),
        ("America/Chicago", pd.Timestamp("2025-05-14T00:00Z")),
    ],
)
def test_a_day_may_be_given_as_its_first_moment(zone, day):
    market = Market(timezone=zone, price_members=("naive",))
    table = pricecast.simulate(zone, date(2025, 4, 25), date(2025, 5, 14))[["price"]]
    assert pricecast.forecast(market, table, day).day == date(2025, 5, 14)
