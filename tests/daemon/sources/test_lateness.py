import numpy as np
import pandas as pd
import pytest

from pricecast.data.readings import HOUR, nanoseconds
from pricecast.market import Market
from pricecast.publication import parse_publication
from pricecast_daemon.sources.lateness import late_series

BERLIN = "Europe/Berlin"
# The clocks change on the 30th.
HOURLY = pd.date_range("2025-03-25", "2025-04-02", freq="h", tz=BERLIN)
STARTS = HOURLY[47:-24]


def source(name, really, pulls=HOURLY, not_before=None):
    """Each value is received by the first pull after it has appeared."""
    out = parse_publication(really).published_at(STARTS + pd.Timedelta(hours=1), BERLIN)
    out, pulls = nanoseconds(out), nanoseconds(pulls)
    if not_before:
        out = np.maximum(out, pd.Timestamp(not_before, tz=BERLIN).value)
    found = out <= pulls[-1]
    values = {
        "start": nanoseconds(STARTS)[found],
        "length": HOUR,
        "received_at": pulls[np.searchsorted(pulls, out[found])],
    }
    return {name: pd.DataFrame(values)}, pulls


def notices(*sources, **published):
    return late_series(Market(timezone=BERLIN, published=published), dict(enumerate(sources)))


@pytest.mark.parametrize(
    ("name", "really", "rule"),
    [
        ("load_forecast", "D-1 15:30", "D-1 16:00"),
        ("price", "D 00:20", "D 01:00"),
        ("load", "270min", "5h"),
        ("load", "D+1 20:00", "D+1 20:00"),
    ],
)
def test_the_rule_that_is_named_ends_the_notice(name, really, rule):
    (notice,) = notices(source(name, really)).values()
    assert f'Set series.{name}.published = "{rule}".' in notice
    assert not notices(source(name, really), **{name: rule})


@pytest.mark.parametrize(("name", "really"), [("load_forecast", "D-1 10:15"), ("load", "1h")])
def test_a_series_that_is_in_time_is_not_late_however_seldom_we_look(name, really):
    nights = HOURLY[(HOURLY.hour < 9) | (HOURLY.hour > 19)]
    for pulls in (HOURLY, nights, HOURLY[::48], HOURLY[-1:]):
        assert not notices(source(name, really, pulls))


def test_days_that_come_at_once_are_one_delay():
    assert not notices(source("price", "D-1 12:45", not_before="2025-03-31 20:00"))


def test_an_outage_of_ours_does_not_move_the_rule_that_is_named():
    pulls = HOURLY[(HOURLY.day != 28) | (HOURLY.hour < 13)]
    (notice,) = notices(source("load_forecast", "D-1 15:30", pulls)).values()
    assert '"D-1 16:00"' in notice


def test_a_series_is_in_time_if_any_source_has_it_in_time():
    assert not notices(source("price", "D-1 20:00"), source("price", "D-1 12:45"))
