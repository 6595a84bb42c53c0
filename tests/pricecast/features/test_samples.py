"""Features have names, and a name says what its column holds."""

from datetime import date, timedelta

import numpy as np
import pytest

from pricecast.data.history import History
from pricecast.features.drivers import choose_inputs
from pricecast.features.samples import sample_of, training_set
from pricecast.market import Market
from pricecast.simulation import simulate

MARKET = Market(timezone="Europe/Berlin", country="DE")
DAY = date(2024, 10, 4)  # a Friday, after the Day of German Unity


@pytest.fixture(scope="module")
def table():
    return simulate(MARKET.timezone, DAY - timedelta(days=50), DAY + timedelta(days=1))


def known_of(table):
    return History(MARKET, table).as_of(MARKET.issue_at(DAY))


def features(table, target):
    """Each feature's 24 hours by its name, and the sample."""
    known = known_of(table)
    sample = sample_of(known, choose_inputs(known, target, DAY), DAY)
    return dict(zip(sample.names, sample.pooled()[0].T, strict=True)), sample


def days(series, nearest, furthest):
    """(days, 24), straight from the table: from `furthest` to `nearest` days before DAY."""
    first, last = (str(DAY - timedelta(days=back)) for back in (furthest, nearest))
    return series.tz_convert(MARKET.timezone)[first:last].to_numpy().reshape(-1, 24)


def close(values):
    return pytest.approx(values, abs=1e-5)


@pytest.mark.parametrize("target", ["price", "load"])
def test_each_column_has_a_name_of_its_own_in_training_and_forecasting(table, target):
    known = known_of(table)
    samples = training_set(known, choose_inputs(known, target, DAY), DAY, 14).samples
    assert len(set(samples.names)) == len(samples.names) == samples.pooled().shape[2]
    assert samples.names == samples[:3].names == features(table, target)[1].names
    assert not [name for name in samples.names if name.endswith("_2") and "weekday" not in name]


def test_a_series_called_as_a_feature_is_keeps_its_own_columns(table):
    plain, _ = features(table, "price")
    both, sample = features(table.assign(net_load_forecast=table["solar_forecast"]), "price")
    assert len(both) == len(sample.names)
    assert both["net_load_lag_0d_2"] == close(plain["net_load_lag_0d"])
    assert both["net_load_lag_0d"] != close(plain["net_load_lag_0d"])


def test_price_features_decode_to_the_prices_that_they_name(table):
    named, sample = features(table, "price")
    price = table["price"]
    for name, expected in {
        "price_lag_1d": days(price, 1, 1)[0],
        "price_lag_7d": days(price, 7, 7)[0],
        "price_lag_14d": days(price, 14, 14)[0],
        "price_hour_max_7d": days(price, 1, 7).max(0),
        "price_yesterday_at_22h": days(price, 1, 1)[0, 22],
        "price_min_28d": days(price, 1, 28).min(),
    }.items():
        assert sample.decode(named[name]) == pytest.approx(expected, abs=1e-3), name


def test_net_load_features_are_in_units_of_its_spread(table):
    named, _ = features(table, "price")
    net = table["load_forecast"] - table["wind_forecast"] - table["solar_forecast"]
    past, today = days(net, 1, 42), days(net, 0, 0)[0]
    spread = past.std() + 0.02 * np.abs(past).mean()
    assert named["net_load_change_from_yesterday"] == close((today - past[-1]) / spread)
    assert named["net_load_from_peak"] == close((today - today.max()) / spread)


def test_load_features_measure_a_driver_and_the_operators_error(table):
    named, sample = features(table, "load")
    wind = days(table["wind_forecast"], 1, 42)
    change = days(table["wind_forecast"], 0, 0)[0] - wind[-1]
    assert named["wind_change_from_yesterday"] == close(change / (wind.std() + 0.02 * wind.mean()))
    error = table["load"] - table["load_forecast"]
    beyond_bias = days(error, 7, 7)[0] - days(error, 2, 15).mean(0)
    assert named["operator_error_lag_7d"] == close(beyond_bias / sample.scale[0])


def test_calendar_features_know_a_bridge_day(table):
    named, _ = features(table, "load")
    expected = {"weekday_4": 1, "bridge": 1, "holiday": 0, "weekday_holiday_lag_1d": 1}
    expected |= {"day_off_lag_0d": 0, "day_off_lead_1d": 1, "weekday_holiday_lead_1d": 0}
    assert {name: named[name][0] for name in expected} == expected
