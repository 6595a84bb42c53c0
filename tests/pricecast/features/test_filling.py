import numpy as np
import pytest

from pricecast.features.filling import filled_from_last_week


def test_a_gap_follows_last_week_from_the_newest_level():
    whole = np.tile(np.random.default_rng(0).random((1, 7, 24)), (1, 2, 1))
    whole[:, -1] += 10
    cut = whole.copy()
    cut[:, -1, 9:] = np.nan
    assert filled_from_last_week(cut) == pytest.approx(whole)


def test_a_nearly_empty_window_is_not_made_up():
    window = np.full((1, 14, 24), np.nan)
    window[:, 3] = 1
    assert np.isnan(filled_from_last_week(window)).all()
