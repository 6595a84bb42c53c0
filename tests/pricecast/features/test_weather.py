import numpy as np
import pytest

from pricecast.features.weather import regional, variable_of


def test_only_forecasts_of_weather_are_sites():
    names = ["wind_speed_kiel_forecast", "radiation_forecast", "wind_forecast", "temperature"]
    assert [variable_of(name) for name in names] == ["wind_speed", "radiation", None, None]


def test_the_site_that_explains_past_output_predicts_the_unknown_day():
    near, far = np.random.default_rng(0).uniform(0, 800, (2, 1, 10, 24))
    output = 3 * near
    output[:, -1] = np.nan
    assert regional("radiation", [near, far], output) == pytest.approx(3 * near, abs=10)
    assert regional("radiation", [near, far], None) == pytest.approx((near + far) / 2)
