"""`market rename` and `market retire`."""

import json

import pytest

from tests.support.desk import FILES, Desk, prices
from tests.support.site import DAY, ONE

FORECASTS = "SELECT DISTINCT market, delivery_day FROM dispatch.price_forecast ORDER BY 2"
IN_HEALTH = "SELECT DISTINCT market FROM dispatch.health ORDER BY 1"


@pytest.fixture
def desk(tmp_path, database, executor):
    desk = Desk(tmp_path, database, executor=executor)
    desk.sources(FILES, price_members=["naive"])
    return desk.write("a.csv", desk.table[["price"]])


def in_status(pricecast):
    return {check["market"] for check in json.loads(pricecast("status", "--json")[1])["checks"]}


def test_a_running_service_follows_a_rename_and_stops_at_a_retirement(desk, pricecast):
    with desk.service() as service:
        service.tick()
        assert "Add --yes" in pricecast("market", "rename", "m", "n")[0]
        assert "call it n in the config" in pricecast("market", "rename", "m", "n", "--yes")[1]
        assert [path.name for path in desk.config.state_dir.glob("models/*")] == ["n"]
        desk.set_time("11:00", DAY + ONE)
        service.tick()
        assert desk.context.name == "n"  # nor does a start with the old config bring it back
        assert desk.database.column(IN_HEALTH) == ["n"]
        assert in_status(pricecast) == {"n"}
        assert pricecast("market", "retire", "n", "--yes")[0] == 0
        assert in_status(pricecast) == set()
        desk.set_time("11:00", DAY + 2 * ONE)
        service.tick()
    assert "is retired" in pricecast("run")[0]
    assert desk.database.rows(FORECASTS) == [("n", DAY), ("n", DAY + ONE)]
    assert desk.database.column(IN_HEALTH) == []
    assert pricecast("market", "retire", "n", "--undo", "--yes")[0] == 0
    assert desk.context.name == "n"
    assert [row.action for row in desk.changes()] == ["rename", "retire", "resume"]


def test_a_market_that_left_the_config_says_what_to_run(desk, pricecast):
    desk.write("a.csv", prices(10)).pull().configure(names=["n"])
    desk.write("a.csv", prices(20)).pull()
    note = desk.database.value("SELECT note FROM dispatch.health WHERE market = 'm'")
    assert "market rename" in note
    assert "market retire" in note
    assert "retired as n-retired-1" in pricecast("market", "rename", "m", "n", "--yes")[1]
    assert (desk.pull().seen(), desk.known()) == (10, 20)
    assert desk.database.column(IN_HEALTH) == ["n"]


def test_another_configs_market_is_left_alone(desk):
    (desk.folder / "other").mkdir()
    other = Desk(desk.folder / "other", desk.database)
    other.configure(names=["n"])
    for site in (desk, other, desk):
        site.pull()
    assert not desk.database.rows("SELECT FROM dispatch.health WHERE name = 'config'")


def test_a_wrong_name_is_refused(desk, pricecast):
    desk.pull().configure(names=["m", "n"])
    for old, new, why in (("x", "y", "It has m"), ("m", "n", "taken"), ("m", "a\nb", "printable")):
        assert why in pricecast("market", "rename", old, new, "--yes")[0]
    assert "not retired" in pricecast("market", "retire", "m", "--undo", "--yes")[0]
