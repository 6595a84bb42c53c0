import numpy as np
import pytest

from pricecast.features.weather import regional


def test_the_site_that_explains_past_output_predicts_the_unknown_day():
    near, far = np.random.default_rng(0).uniform(0, 800, (2, 1, 10, 24))
    output = 3 * near
    output[:, -1] = np.nan
    assert regional("radiation", [near, far], output) == pytest.approx(3 * near, abs=10)
    assert regional("radiation", [near, far], None) == pytest.approx((near + far) / 2)
