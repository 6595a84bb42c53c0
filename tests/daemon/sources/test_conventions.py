"""One source keeps one convention, whichever order its files come in."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.jobs.backtests import read_data
from pricecast_daemon.jobs.pull import pull
from pricecast_daemon.reading.settings import ReadSettings
from pricecast_daemon.sources.preview import preview
from tests.support.desk import PAST, Desk

ZONE = "Asia/Shanghai"
ENDS = pd.date_range(f"{PAST} 01:00", periods=96, freq="h", name="time")
WHOLE = pd.DataFrame({"price": np.random.default_rng(0).normal(300, 80, 96).round(2)}, ENDS)
EXCERPT = WHOLE.loc[str(PAST + timedelta(1)) : str(PAST + timedelta(2))]  # from 00:00 to 23:00
TRUE = WHOLE["price"].set_axis((ENDS - pd.Timedelta(hours=1)).tz_localize(ZONE).tz_convert("UTC"))


@pytest.fixture
def desk(tmp_path, database):
    desk = Desk(tmp_path, database)
    desk.sources({"kind": "files", "path": "data/*.csv"}, timezone=ZONE)
    return desk


def assert_prices(data, expected=TRUE):
    found = data.history.actuals("price", TRUE.index, "received")
    np.testing.assert_array_equal(found, expected.reindex(TRUE.index))


@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
@pytest.mark.parametrize("first", ["whole", "excerpt", "both"])
def test_an_excerpt_is_read_as_the_whole_file_shows(desk, name, first):
    if first != "both":
        desk.write(*(("m.csv", WHOLE) if first == "whole" else (name, EXCERPT))).pull()
    if first != "whole":
        desk.write("m.csv", WHOLE)
    if first != "excerpt":
        desk.write(name, EXCERPT)
    assert_prices(desk.pull().context.data())
    assert desk.note() == ""


def test_an_excerpt_that_came_first_is_put_right_where_nothing_overlaps(desk):
    desk.write("a.csv", EXCERPT).pull().write("b.csv", WHOLE[:24]).pull()
    assert_prices(desk.context.data(), TRUE[:71])


@pytest.mark.parametrize("name", ["m.csv", "z.csv"])
def test_a_file_that_is_gone_or_overwritten_is_remembered(desk, name):
    desk.write("m.csv", WHOLE[:24]).pull()
    (desk.folder / "data/m.csv").unlink()
    assert_prices(desk.write(name, EXCERPT).pull().context.data(), TRUE[:71])


def test_files_that_an_earlier_release_stored_are_looked_at_again(desk):
    desk.write("m.csv", WHOLE[:24]).pull()
    desk.database.rows("UPDATE pricecast.batches SET mark = split_part(mark, ' {', 1) RETURNING 1")
    assert_prices(desk.write("z.csv", EXCERPT).pull().context.data(), TRUE[:71])


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
def test_a_file_that_matches_only_when_shifted_is_refused(desk, name, together):
    desk.write("m.csv", TRUE.to_frame())
    if not together:
        desk.pull()
        (desk.folder / "data/m.csv").unlink()
    with pytest.raises(PricecastError, match="only when shifted 60 minutes earlier"):
        pull(desk.write(name, EXCERPT).context)
    assert_prices(desk.context.data())


def test_a_revision_is_not_taken_for_a_shift(desk):
    desk.write("a.csv", WHOLE).pull().write("b.csv", WHOLE * 1.01).pull()
    assert_prices(desk.context.data(), TRUE * 1.01)
    assert "shifted" not in desk.note()


def test_a_backtest_and_read_follow_the_convention_too(desk):
    desk.write("z.csv", EXCERPT).write("m.csv", WHOLE)
    config = desk.config
    offline = config.model_copy(update={"database": type(config.database)()})
    assert_prices(read_data(offline, next(iter(config.markets)), pytest.fail))
    reading = preview(desk.folder / "data/z.csv", ReadSettings(), config, None, False)
    assert reading.table["price"].to_dict() == TRUE[23:71].to_dict()


def test_one_files_dates_and_numbers_settle_anothers(desk):
    (desk.folder / "data").mkdir()
    (desk.folder / "data/a.csv").write_text("time;price\n01/02/2024 08:00;1.500\n")
    (desk.folder / "data/b.csv").write_text("time;price\n13/02/2024 08:00;2,5\n")
    times = pd.DatetimeIndex(["2024-02-01T00:00Z"])
    assert desk.pull().context.data().history.actuals("price", times, "received") == [1500]
