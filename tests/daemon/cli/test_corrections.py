"""`data forget`, `data correct`, `data accept` and `retrain`."""

import io
import os

import numpy as np
import pytest

from pricecast_daemon.jobs import forecasting
from pricecast_daemon.jobs.backtests import read_data
from tests.support.desk import FILES, PAST, Desk, prices
from tests.support.site import BERLIN, DAY, ONE

FORGET = "data", "forget", "--market", "m"
THAT_DAY = "--series", "price", "--from", PAST, "--to", PAST


@pytest.fixture
def desk(tmp_path, database, executor):
    return Desk(tmp_path, database, executor=executor)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_forget_shows_its_plan_and_changes_nothing_without_a_yes(desk, pricecast, monkeypatch):
    desk.write("a.csv", prices(10)).pull(repaired=True)
    for stdin, why in ((io.StringIO("y\n"), "Add --yes"), (Terminal("n\n"), "Nothing was changed")):
        monkeypatch.setattr("sys.stdin", stdin)
        status, printed = pricecast(*FORGET, "--source", "files")
        assert why in status
        assert f"price from files: 24 values, {PAST} 00:00 to {PAST} 23:00" in printed
        assert (desk.known(), desk.changes()) == (10, [])
    monkeypatch.setattr("sys.stdin", Terminal("y\n"))
    assert pricecast(*FORGET, "--source", "files")[0] == 0
    assert (desk.cleared(), desk.changes()) == ({}, [("forget", 24, 0)])
    assert desk.pull(repaired=True).known() is None
    assert desk.database.value("SELECT count(*) FROM dispatch.withdrawn_observations") == 24
    assert not desk.database.rows("SELECT FROM dispatch.observations")


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ((), "Give one of"),
        (("--series", "price"), "Give one of"),
        (("--file", "a.csv", "--source", "files"), "Give one of"),
        (("--file", "z.csv"), "come from z.csv"),
        (("--source", "smard"), "It has files"),
        (("--series", "prize", "--from", PAST, "--to", DAY), "no values of prize"),
        (("--series", "price", "--from", DAY, "--to", PAST), "Swap"),
    ],
)
def test_a_wrong_choice_is_named(desk, pricecast, arguments, why):
    desk.write("a.csv", prices(10)).pull()
    assert why in pricecast(*FORGET, *arguments, "--yes")[0]


@pytest.mark.parametrize("wrong", [10, 99], ids=["equal", "different"])
@pytest.mark.parametrize("order", ["ab", "ba"])
def test_forgetting_a_file_brings_back_the_one_that_it_overlaps(desk, pricecast, order, wrong):
    for name in order:
        desk.write(f"{name}.csv", prices(10 if name == "a" else wrong)).pull()
    assert pricecast(*FORGET, "--file", "data/b.csv", "--yes")[0] == 0
    assert (desk.seen(), desk.known()) == (10, 10)
    assert desk.cleared() == prices(10)["price"].to_dict()


def test_it_does_so_too_for_equal_values_that_were_once_stored_only_once(desk, pricecast):
    desk.write("b.csv", prices(10)).pull().write("a.csv", prices(10)).pull()
    desk.write("c.csv", prices(30)[:12]).pull()
    desk.database.rows("DELETE FROM pricecast.observations WHERE origin = 'data/a.csv'")
    desk.database.rows("UPDATE pricecast.observations SET lengths = NULL")
    pricecast(*FORGET, "--file", "b.csv", "--yes")
    assert (desk.pull(repaired=True).seen(), desk.known(), len(desk.cleared())) == (10, 30, 24)


def test_a_forgotten_file_is_not_read_again_until_it_changes(desk, pricecast):
    desk.write("a.csv", prices(10, PAST + ONE)).write("b.csv", prices(99)).pull()
    pricecast(*FORGET, "--file", desk.folder / "data/b.csv", "--yes")
    os.utime(desk.folder / "data/b.csv", (1, 1))
    desk.pull().sources(FILES | {"units": {"price": "ct/kWh"}})
    assert desk.pull().known() is None
    assert len(read_data(desk.config, "m", lambda _: None).readings["price"]) == 24
    assert "data/b.csv was forgotten" in desk.note()
    assert desk.write("b.csv", prices(2)).pull().seen() == 20
    assert "forgotten" not in desk.note()


def test_forgotten_days_stay_out_when_a_growing_file_repeats_them(desk, pricecast):
    desk.write("a.csv", prices(10, PAST - ONE, PAST + ONE)).pull()
    pricecast(*FORGET, *THAT_DAY, "--yes")
    assert desk.changes() == [("forget", 24, 0)]
    assert desk.write("a.csv", prices(10, PAST - ONE, PAST + 2 * ONE)).pull().known() is None
    assert desk.write("b.csv", prices(14)).pull().seen() == 14


def test_a_correction_outranks_every_source_from_the_beginning_until_it_is_forgotten(
    desk, pricecast
):
    desk.write("a.csv", prices(10)).pull().write("true.csv", prices(20), "mended")
    assert pricecast("data", "correct", "--market", "m", "mended/true.csv")[0] == 0
    assert desk.cleared() == prices(20)["price"].to_dict()
    assert (desk.write("a.csv", prices(30)).pull().seen(), desk.known()) == (20, 20)
    pricecast(*FORGET, "--file", "mended/true.csv", "--yes")
    assert (desk.seen(), desk.known()) == (10, 30)
    assert desk.changes() == [("correct", 0, 24), ("forget", 24, 0)]


def test_scattered_corrections_change_only_their_own_quarters(desk, pricecast):
    table = prices(10, step="15min")
    desk.write("a.csv", table).pull()
    table.iloc[[8, 48, 80]] += 1
    desk.write("true.csv", table.iloc[[8, 48, 80]], "mended")
    assert pricecast("data", "correct", "--market", "m", "mended/true.csv")[0] == 0
    assert desk.cleared() == table["price"].to_dict()


def test_a_correction_of_no_known_series_is_refused(desk, pricecast):
    desk.write("a.csv", prices(10)).pull()
    desk.write("true.csv", prices(20).rename(columns={"price": "gas"}), "mended")
    assert "has gas, but" in pricecast("data", "correct", "--market", "m", "mended/true.csv")[0]


def test_accepted_values_are_no_longer_set_aside(desk, pricecast):
    table = desk.table[["price"]].copy()
    table.loc[prices(0).index] = 0.0
    assert desk.write("a.csv", table).pull().known() is None
    assert pricecast("data", "accept", "--market", "m", *THAT_DAY, "--yes")[0] == 0
    assert (desk.seen(), desk.changes()) == (0, [("accept", 0, 24)])
    pricecast(*FORGET, "--source", "corrections", "--yes")
    assert desk.known() is None


def test_after_forget_the_next_forecast_is_a_clean_installations(desk, pricecast, postgres):
    (desk.folder / "clean").mkdir()
    clean = Desk(desk.folder / "clean", postgres.create(), executor=desk.executor)
    true = desk.table.loc[: BERLIN.moment(DAY + ONE) - ONE / 24, ["price"]]
    desk.write("a.csv", true).write("wrong.csv", true[-15 * 24 :] * 1.5).run()
    issued = [row.forecast for row in desk.prices(DAY)]
    pricecast(*FORGET, "--file", "wrong.csv", "--yes")
    assert [row.forecast for row in desk.prices(DAY)] == issued
    assert [row.actual for row in desk.prices(DAY)] == pytest.approx(true["price"][-24:].tolist())
    clean.write("a.csv", true).run()
    for site in (desk, clean):
        site.set_time("11:00", DAY + ONE)
        site.run()
    ours, its = (np.array([row.forecast for row in s.prices(DAY + ONE)]) for s in (desk, clean))
    assert np.abs(ours - its).mean() < 0.02 * np.abs(its).mean()


def test_a_forecast_that_a_forget_overtakes_is_made_again(desk, pricecast, monkeypatch):
    def compute_while_forgetting(context, work):
        result = work()
        if not desk.changes():
            pricecast(*FORGET, "--file", "wrong.csv", "--yes")
        return result

    desk.sources(FILES, price_members=["naive"])
    true = desk.table.loc[: BERLIN.moment(DAY) - ONE / 24, ["price"]]
    desk.write("a.csv", true).write("wrong.csv", true + 500).pull()
    monkeypatch.setattr(forecasting, "compute", compute_while_forgetting)
    forecasting.forecast(desk.context, DAY, replay=False)
    assert np.mean(desk.database.value("SELECT curve FROM dispatch.issues")) < 250


def test_retrain_makes_a_running_service_train_afresh(desk, pricecast):
    desk.sources(FILES, price_members=["naive"])
    desk.write("a.csv", desk.table[["price"]]).set_time("03:00")
    models = desk.context.models_folder(replay=False) / forecasting.FORECASTER
    with desk.service() as service:
        service.tick()
        before = models.read_bytes()
        assert pricecast("retrain")[0] == 0
        service.tick()
    assert models.read_bytes() != before
    assert desk.changes() == [("retrain", 0, 0)]
