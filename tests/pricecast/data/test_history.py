from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.data.day_types import day_types
from pricecast.data.history import History
from pricecast.data.readings import infer_resolution
from pricecast.data.review import review
from pricecast.errors import PricecastError
from pricecast.market import Market
from tests.support.markets import DAY, ZONE, cheap_market, on_day, table_until

EVE = DAY - timedelta(days=1)


def known_at_issue(table, market=None):
    market = market or cheap_market()
    return History(market, table).as_of(market.issue_at(DAY))


@pytest.mark.parametrize(
    ("name", "rule", "hours"),
    [
        ("price", None, 48),
        ("load_forecast", None, 72),
        ("load", None, 24 + 9),
        ("wind_forecast", "D-1 18:00", 48),
        ("temperature", "D 20:00", 24),
        ("temperature", "D+1 12:00", 0),
        ("temperature", "30min", 24 + 10),
    ],
)
def test_a_series_is_known_as_far_as_its_rule_says(name, rule, hours):
    known = known_at_issue(table_until(), cheap_market(published={name: rule} if rule else {}))
    values = known.days(name, DAY - timedelta(days=2), DAY + timedelta(days=1)).ravel()
    assert list(np.isfinite(values)) == [True] * hours + [False] * (96 - hours)


def test_a_view_cannot_be_moved_into_the_future():
    known = known_at_issue(table_until())
    assert np.isnan(known.as_of(known.moment + timedelta(days=9)).days("price", DAY, DAY)).all()


def test_training_rows_show_each_day_as_it_was_at_its_own_issue_time():
    seen = known_at_issue(table_until()).seen("load", DAY - timedelta(days=9), DAY, lag=1)
    assert list(np.isfinite(seen).sum(1)) == [9] * 10


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        (ZONE, date(2025, 3, 30), 23),
        (ZONE, date(2025, 10, 26), 25),
        ("America/Santiago", date(2025, 9, 7), 23),  # midnight is skipped
        ("America/Nuuk", date(2025, 3, 29), 23),  # the day's last hour is skipped
        ("Asia/Kolkata", DAY, 24),
    ],
)
def test_a_clock_change_keeps_every_value_on_its_own_day(zone, day, hours):
    market = Market(timezone=zone)
    times = market.intervals(day - timedelta(days=1), day + timedelta(days=1))
    prices = pd.DataFrame({"price": times.tz_convert(zone).day * 1.0}, index=times)
    history = History(market, prices)
    assert list(history.actuals("price", market.intervals(day))) == [day.day] * hours
    assert list(history.days("price", day, day)[0]) == [day.day] * 24


def test_hourly_prices_are_held_for_their_quarters_and_quarters_average_to_hours():
    table = table_until(resolution="15min")[["price"]]
    mixed = table[(table.index.minute == 0) | on_day(table, DAY)]
    assert infer_resolution(mixed) == "15min"
    quarters = History(cheap_market(resolution="15min"), mixed).days("price", EVE, DAY)
    assert np.array_equal(quarters[0], mixed["price"][on_day(mixed, EVE)].repeat(4))
    hours = History(cheap_market(), mixed).days("price", DAY, DAY)[0]
    np.testing.assert_allclose(hours, quarters[1].reshape(24, 4).mean(1))


def test_one_value_a_day_holds_for_that_day():
    table = table_until()
    table["gas"] = pd.Series(30.0, index=table.index[table.index.tz_convert(ZONE).hour == 0])
    known = known_at_issue(table, cheap_market(published={"gas": "D 20:00"}))
    assert list(np.isfinite(known.window("gas", DAY, 2)).sum(1)) == [24, 0]


def test_an_input_is_missing_only_if_it_is_usually_there():
    def lacking(*arguments):
        return [each.series for each in review(known_at_issue(*arguments), DAY) if each.lacking]

    table = table_until()
    assert lacking(table) == []
    table.loc[on_day(table, DAY), "wind_forecast"] = np.nan
    table.loc[on_day(table, EVE), "price"] = np.nan
    assert lacking(table) == ["price", "wind_forecast"]
    late = cheap_market(published={"wind_forecast": "D-1 18:00"})
    assert lacking(table, late) == ["price"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.reset_index(), "Make it the index"),
        (lambda table: table.tz_localize(None), "time zone"),
        (lambda table: pd.concat([table, table]), "repeated time"),
        (lambda table: table.assign(node="north"), "'node' is not a named numeric series"),
    ],
)
def test_a_malformed_table_is_refused_with_the_cause(spoil, message):
    with pytest.raises(PricecastError, match=message):
        History(cheap_market(), spoil(table_until()))


@pytest.mark.parametrize(
    ("country", "day", "expected"),
    [
        ("DE", date(2025, 5, 29), {"holiday": 1, "day_off": 1}),
        ("DE", date(2025, 5, 30), {"bridge": 1, "day_off": 0}),
        ("DE", date(2025, 1, 29), {"lunar_new_year": 31}),
        ("CN", date(2025, 1, 29), {"lunar_new_year": 0, "break_length": 8}),
        ("CN", date(2025, 1, 26), {"make_up": 1, "day_off": 0, "weekday": 6}),
        (None, date(2025, 12, 25), {"holiday": 0}),
    ],
)
def test_kinds_of_day(country, day, expected):
    kinds = day_types(Market(timezone="UTC", country=country), day, day).iloc[0]
    assert kinds[list(expected)].to_dict() == expected


def test_weather_is_kept_by_the_hour_in_a_quarter_hourly_market():
    market, table = cheap_market(resolution="15min"), table_until(days=2, resolution="15min")
    history = History(market, table)
    hourly = table["temperature"][on_day(table, DAY)].to_numpy().reshape(24, 4).mean(1)
    np.testing.assert_allclose(history.days("temperature", DAY, DAY)[0], hourly.repeat(4))
    np.testing.assert_allclose(
        history.actuals("temperature", market.intervals(DAY)), hourly.repeat(4)
    )
    supposed = history.supposing("temperature", DAY, np.full(96, 5.0))
    assert set(supposed.hourly().days("temperature", DAY, DAY)[0]) == {5}
