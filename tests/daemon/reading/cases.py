"""Short ways to write a file, read it, and say what should come out."""

import pandas as pd
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.reading.reader import read_bytes
from pricecast_daemon.reading.settings import ReadSettings

START = "2024-01-15"


def read(content, zone="Europe/Berlin", name="data.csv", **settings):
    """`content` is bytes, text, or a list of lines."""
    if isinstance(content, list):
        content = "".join(f"{line}\n" for line in content)
    data = content.encode() if isinstance(content, str) else content
    return read_bytes(data, name, ReadSettings(**settings), zone)


def refusal(content, **options):
    with pytest.raises(PricecastError) as caught:
        read(content, **options)
    return str(caught.value)


def assert_table(reading, first, step="1h", **series):
    """The reading holds just these series, at regular steps from a UTC time."""
    expected = pd.DataFrame({name: list(values) for name, values in series.items()}, dtype=float)
    expected.index = pd.date_range(first, periods=len(expected), freq=step, tz="UTC", name="time")
    expected.index = expected.index.as_unit("us")
    pd.testing.assert_frame_equal(
        reading.table,
        expected,
        check_like=True,
        check_exact=True,
        check_freq=False,
        check_index_type=False,
    )


def hours(form, count=24, first="2024-07-15"):
    """A line for each hour. The form may use {t}, its end {e}, and {n} or {h}, from 0 or 1."""
    times = enumerate(wall_times(first, count))
    return [form.format(t=t, e=t + pd.Timedelta(hours=1), n=n, h=t.hour + 1) for n, t in times]


def wall_times(first, count, step="1h"):
    return pd.date_range(first, periods=count, freq=step)


def tidy_lines(count=30, value=lambda row: f"{row}.50,{40_000 + row}"):
    times = wall_times("2024-01-15", count)
    return ["time,price,load", *(f"{t:%FT%TZ},{value(row)}" for row, t in enumerate(times))]


def column(header, cells, separator=";"):
    rows = zip(wall_times(START, len(cells)), cells, strict=True)
    return [f"time{separator}{header}", *(f"{t:%FT%TZ}{separator}{cell}" for t, cell in rows)]
