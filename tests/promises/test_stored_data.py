"""A database that a release made opens whole, and carries on.

Each database.dump is a `pricecast backup` under the config beside it, after the mornings up to
`DAY` on `Site.table`: forecasts, withdrawn warnings, queued mail, repairs, a replay and an outlook.
"""

import json

import psycopg

from pricecast_daemon.store.backup import load_archive, restore
from tests.support.site import DAY, ONE, Site
from tests.support.web import Answer, WebServer


def test_every_released_view_keeps_its_rows(release, postgres):
    dump = release / "database.dump"
    as_released, migrated = postgres.create("template0"), postgres.create("template0")
    with psycopg.connect(as_released.url) as connection:
        load_archive(connection, dump)
    restore(migrated.url, dump)
    views = json.loads((release / "surface.json").read_text())["views"]
    for view in as_released.column("SELECT viewname FROM pg_views WHERE schemaname = 'dispatch'"):
        columns = ", ".join(column.split()[0] for column in views[view])
        rows = f"SELECT ({columns})::text FROM dispatch.{view} ORDER BY 1"
        assert as_released.column(rows), view
        assert migrated.column(rows) == as_released.column(rows), view


def test_its_queued_mail_goes_out_and_the_next_day_is_forecast(
    release, empty_database, executor, tmp_path
):
    restore(empty_database.url, release / "database.dump")
    site = Site(tmp_path, empty_database, executor)
    config = (release / "pricecast.toml").read_text()
    with WebServer(lambda call: Answer()) as hook:
        # Not as a secret, which a worker that starts now would keep for the tests that follow.
        config = config.replace("[webhook]", f'[webhook]\nurl = "{hook.url}"')
        site.path.write_text(f'database.url = "{empty_database.url}"\n{config}')
        run = site.at(DAY + ONE, "11:00").run()
    assert not run.runner.failures
    assert any("UPDATED Price spike warning" in subject for subject in site.subjects())
    prices = site.prices(DAY + ONE)
    assert {(row.mode, row.degraded) for row in prices} == {("live", False)}
    actual = site.table["price"][[row.interval_start for row in prices]]
    assert (actual - [row.forecast for row in prices]).abs().mean() < 20
    leads = empty_database.column("SELECT lead FROM dispatch.price_days ORDER BY delivery_day")
    assert leads == [1, 2, 3, 4, 5, 6, 7]
    # The release's outlook is superseded, but not thinned.
    old = """
        SELECT count(*) FROM pricecast.outlook_intervals JOIN pricecast.outlooks ON id = outlook_id
        WHERE NOT by_lead AND NOT is_current GROUP BY id
    """
    assert set(empty_database.column(old)) == {30 * 24}


def test_its_warnings_learn_how_far_the_price_could_go(release, empty_database):
    restore(empty_database.url, release / "database.dump")
    rows = empty_database.rows("SELECT kind, peak, one_in_ten FROM dispatch.warnings")
    assert rows
    assert all((row.one_in_ten > row.peak) == (row.kind == "spike") for row in rows)
