"""Warnings about a table that looks wrong as a whole."""

import numpy as np
import pytest

from .cases import column, read, wall_times


@pytest.mark.parametrize(
    ("header", "value", "warning"),
    [
        ("price", lambda n: 0.08 + n / 1e4, "as if per kWh"),
        ("price", lambda n: 0, "is 0 throughout"),
        ("price", lambda n: -9999 if n == 5 else n, "--missing"),
        ("load", lambda n: 4e7 + n, "more than any grid's"),
        ("load", lambda n: (900 + n) * (1 if n < 96 else 1000), "changes its level"),
        ("load;load_forecast", lambda n: f"{1000 + n};{4000 + n}", "times load_forecast"),
        ("generation_solar", lambda n: max(0, 6 - abs(n % 24 - 3)), "peaks at 4:00"),
    ],
)
def test_data_that_looks_wrong_as_a_whole_draws_a_warning(header, value, warning):
    (found,) = read(column(header, [value(n) for n in range(192)]), decimal=".").warnings
    assert warning in found


def test_days_and_months_exchanged_in_the_values_draw_a_warning():
    times = wall_times("2023-01-01", 365 * 24)
    load = 30_000 + np.random.default_rng(0).normal(0, 100, len(times)).cumsum().round()

    def warnings(form):
        stamps = np.where(times.day <= 12, times.strftime(form), times.strftime("%Y-%m-%dT%H:%MZ"))
        return read(["time,load", *sorted(map("{},{}".format, stamps, load))], zone=None).warnings

    assert warnings("%Y-%m-%dT%H:%MZ") == ()
    assert "days and months look exchanged" in warnings("%Y-%d-%mT%H:%MZ")[0]
