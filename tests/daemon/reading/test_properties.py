"""A known table, saved in random combinations of forms, comes back as it was."""

import random

import pandas as pd
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.reading.reader import read_bytes
from pricecast_daemon.reading.settings import ReadSettings

from .forms import save


def read(saved, data=None):
    data = saved.data if data is None else data
    return read_bytes(data, "export", ReadSettings(**saved.settings), saved.zone)


@pytest.mark.parametrize("seed", range(120))
def test_a_table_survives_any_combination_of_forms(seed):
    saved = save(random.Random(seed))
    reading = read(saved)
    pd.testing.assert_frame_equal(
        reading.table, saved.expected, check_exact=True, check_freq=False, check_index_type=False
    )
    assert reading.warnings == (), saved.form


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_a_file_cut_anywhere_is_refused_or_right_but_for_its_last_value(seed):
    rng = random.Random(seed)
    saved = save(rng)
    try:
        table = read(saved, saved.data[: rng.randrange(len(saved.data))]).table
    except PricecastError as error:
        assert str(error).startswith("export")
    else:
        wrong = table.notna() & (table != saved.expected.reindex_like(table))
        assert wrong.sum().sum() <= 1, saved.form
