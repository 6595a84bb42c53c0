"""What a pull stores, and from when it counts."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from pricecast_daemon.jobs.backtests import read_data
from tests.support.desk import FILES, PAST, Desk, prices
from tests.support.shared import shared_file
from tests.support.site import BERLIN, DAY, ONE

BETTER, WORSE = ({"kind": "files", "path": f"{n}/*.csv", "name": n} for n in ("better", "worse"))
SQL = {
    "kind": "sql",
    "url": "sqlite:///ems.db",
    "query": "SELECT * FROM readings WHERE time >= :start AND time < :end",
    "since": str(PAST - ONE),
}


@pytest.fixture
def desk(tmp_path, database):
    return Desk(tmp_path, database)


def local(table):
    return table.tz_convert(BERLIN.timezone).tz_localize(None)


def in_sql(desk, table):
    with closing(sqlite3.connect(desk.folder / "ems.db")) as db:
        table.reset_index().astype({"time": str}).to_sql(
            "readings", db, if_exists="replace", index=False
        )
    return desk


def test_a_revision_leaves_a_past_morning_as_it_was_in_the_service_and_the_backtest(desk):
    desk.write("a.csv", prices(10)).pull().write("a.csv", prices(20))
    history = read_data(desk.config, "m", pytest.fail).history
    assert history.actual_days("price", PAST, PAST)[0, 0] == 20
    assert history.window("price", PAST + ONE, 1)[0, 0] == 10
    assert desk.known() == 10  # the backtest has stored nothing
    assert (desk.pull().seen(), desk.known()) == (10, 20)
    first = """
        SELECT value, origin, minutes, issued_at, correction FROM dispatch.observations
        WHERE local_time = %s ORDER BY receipt
    """
    assert desk.database.rows(first, PAST) == [(v, "data/a.csv", 60, None, False) for v in (10, 20)]


def test_of_one_pull_only_the_winner_counts(desk):
    desk.sources(BETTER, WORSE)
    desk.write("a.csv", prices(10), "better").write("b.csv", prices(20), "better")
    desk.write("a.csv", prices(30), "worse")
    alone = read_data(desk.config, "m", pytest.fail).readings["price"]
    assert desk.pull().seen() == 20
    for readings in (alone, desk.context.data().readings["price"]):
        assert readings.values.tolist() == prices(20)["price"].tolist()


def test_a_better_source_revises_a_worse_one_and_is_never_displaced(desk):
    desk.sources(BETTER, WORSE)
    desk.write("a.csv", prices(30), "worse").pull().write("a.csv", prices(10), "better").pull()
    assert (desk.seen(), desk.known()) == (30, 10)
    assert desk.write("a.csv", prices(40), "worse").pull().known() == 10


def test_a_first_backfill_counts_from_the_rule_however_many_pulls_it_takes(desk):
    desk.sources(SQL, WORSE)
    assert desk.write("a.csv", prices(30), "worse").pull().seen() == 30  # the database is down
    assert in_sql(desk, prices(10)).pull().seen() == 10
    desk.set_time("11:00", DAY + ONE)
    assert (in_sql(desk, prices(20)).pull().seen(), desk.known()) == (10, 20)
    origin = "SELECT min(origin) FROM dispatch.observations WHERE source = 'sql'"
    assert desk.database.value(origin) == f"query, {PAST - ONE} to {DAY}"


def test_hours_and_quarters_of_one_series_leave_no_holes(desk):
    desk.sources(BETTER, WORSE, resolution="15min")
    desk.write(
        "a.csv",
        prices(10, PAST, PAST + 2 * ONE, "15min").drop(prices(0, PAST + ONE, step="15min").index),
        "better",
    )
    desk.write("a.csv", prices(30, PAST + ONE), "worse").pull()
    days = desk.context.data().history.actual_days("price", PAST, PAST + 2 * ONE)
    assert np.isfinite(days).all()
    assert days[1].tolist() == prices(30)["price"].repeat(4).tolist()


@pytest.mark.parametrize("form", ["file", "wide", "long"])
def test_each_issue_of_a_value_counts_from_its_issued_at(desk, form):
    issue_at = BERLIN.issue_at(PAST)
    table = pd.concat(
        prices(level).assign(issued_at=str(issue_at + pd.Timedelta(hours=hours)))
        for level, hours in ((100, -20), (110, -1), (120, 1))
    ).rename(columns={"price": "wind_forecast"})
    if form == "file":
        desk.write("a.csv", table)
    else:
        desk.sources(SQL)
        long = table.rename(columns={"wind_forecast": "value"}).assign(series="wind_forecast")
        in_sql(desk, table if form == "wide" else long)
    desk.pull().pull()
    moments = issue_at - 2 * ONE, issue_at - ONE / 2, issue_at, None
    assert [desk.known(PAST, at, "wind_forecast") for at in moments] == [None, 100, 110, 120]
    counts = "SELECT count(*), count(DISTINCT issued_at) AS issues FROM dispatch.observations"
    assert desk.database.rows(counts) == [(72, 3)]


def test_real_wind_forecasts_keep_every_issue(desk):
    table = (
        pd.read_csv(shared_file("markets/finland_wind.csv"), index_col="time")
        .sort_index()
        .iloc[:3000]
        .dropna()
    )
    readings = desk.write("wind.csv", table).pull().context.data().readings["wind_forecast"]
    assert table.index.has_duplicates
    assert sorted(readings.values) == sorted(table["wind_forecast"])
    assert sorted(readings.issued_at) == sorted(pd.Timestamp(at).value for at in table["issued_at"])


def test_many_old_revisions_at_once_point_to_data_correct(desk):
    desk.write("a.csv", prices(10, PAST, DAY - ONE)).pull()
    assert not desk.write("b.csv", prices(20, DAY - 5 * ONE, DAY - ONE)).pull().note()
    note = desk.write("c.csv", prices(30, PAST, PAST + 2 * ONE)).pull().pull().note()
    assert "72 old values were revised" in note
    assert "data correct" in note


@pytest.mark.parametrize("wrong", ["UTC", "Asia/Shanghai"])
@pytest.mark.parametrize("source", [FILES, SQL], ids=["files", "sql"])
def test_a_corrected_time_zone_leaves_no_invented_prices(desk, source, wrong):
    true = prices(10, PAST, DAY - ONE)
    in_sql(desk, local(true)).write("a.csv", local(true)).sources(source | {"timezone": wrong})
    assert desk.pull(repaired=True).cleared() != true["price"].to_dict()
    epoch = desk.context.data().epoch
    desk.sources(source)
    assert desk.pull(repaired=True).cleared() == true["price"].to_dict()
    assert desk.seen() == 10
    assert desk.changes() == [("reread", len(true), 0)]
    assert desk.context.data().epoch != epoch
    assert "earlier settings" not in desk.note(source["kind"])


def test_a_corrected_date_order_leaves_nothing_in_other_months(desk):
    true = prices(10, DAY.replace(day=3))
    desk.write("a.csv", local(true).set_axis(local(true).index.strftime("%m/%d/%Y %H:%M")))
    for order in ("dmy", "mdy"):
        desk.sources(FILES | {"date_order": order})
        desk.pull(repaired=True)
    assert desk.cleared() == true["price"].to_dict()


def test_a_setting_that_changes_no_value_withdraws_nothing(desk):
    desk.write("a.csv", prices(10)).write("now.csv", prices(50, PAST + ONE)).pull()
    desk.write("b.csv", prices(20)).pull().write("now.csv", prices(60, PAST + 2 * ONE))
    desk.sources(FILES | {"missing": ["-999"]})
    assert (desk.pull().seen(), desk.known(), desk.known(PAST + ONE)) == (10, 20, 50)
    assert not desk.changes()


@pytest.mark.parametrize("source", [FILES, SQL], ids=["files", "sql"])
def test_what_cannot_be_read_again_is_kept_and_named(desk, source):
    old, new = local(prices(10)), local(prices(20, PAST + 5 * ONE))
    in_sql(desk, pd.concat([old, new])).write("a.csv", old).write("b.csv", new).sources(source)
    desk.pull()
    (desk.folder / "data/a.csv").unlink()
    in_sql(desk, new).sources(source | {"timezone": "Europe/Helsinki"})
    assert desk.pull().known() == 10
    assert desk.known(PAST + 5 * ONE) == 20.125
    assert f"{PAST} to {PAST} were read with earlier settings" in desk.note(source["kind"])


def test_a_revision_before_the_auction_moves_the_live_forecast_but_not_its_replay(
    tmp_path, database, executor
):
    desk = Desk(tmp_path, database, executor=executor)
    desk.sources(FILES, price_members=["naive"])
    history = desk.table.loc[: BERLIN.moment(DAY) - ONE / 24, ["price"]]
    desk.write("a.csv", history).run()
    desk.set_time("11:30")
    desk.write("b.csv", history[-8 * 24 :] + 15).run()
    desk.set_time("13:00")
    desk.run(DAY)
    first, again, replay = database.column("SELECT curve FROM dispatch.issues ORDER BY revision")
    assert np.mean(again) > np.mean(first) + 5
    assert replay == first
