from datetime import timedelta

import pytest

from tests.daemon.sources.puller import Puller, assert_same, day, local, made_up, without
from tests.support.providers import Smard
from tests.support.shared import shared_file
from tests.support.web import Answer


def smard(server, since, **settings):
    return Puller(kind="smard", base_url=server.url, since=day(since), **settings)


def test_volumes_become_megawatts_and_each_file_is_fetched_once(server):
    truth = made_up("2025-01-15", "2025-04-02")
    server.respond = Smard(truth)
    puller = smard(server, "2025-01-15").pull("2025-04-02 09:00")
    assert_same(puller.table, truth)
    assert len({call.path for call in server.calls}) == len(server.calls) == 6 * (1 + 12)


def test_nulls_and_a_missing_day_are_pending_and_filled_when_the_week_is_rewritten(server):
    truth = made_up("2025-02-01", "2025-03-11")[["price"]]
    server.respond = Smard(without(without(truth, "2025-02-12"), "2025-03-11"))
    puller = smard(server, "2025-02-01", series=["price"]).pull()
    assert "2025-02-12, 2025-03-11" in puller.pending
    server.respond = Smard(truth)
    assert_same(puller.pull().table, truth)


def test_on_sunday_mondays_prices_come_from_next_weeks_file(server):
    server.respond = Smard(made_up("2025-03-03", "2025-03-10"))
    puller = smard(server, "2025-03-09", series=["price"]).pull("2025-03-09 14:00")
    assert puller.table.index[-1] == local("2025-03-10 23:45")


def test_without_the_offshore_file_there_is_no_wind_but_the_rest_arrives(server):
    provider = Smard(made_up("2025-03-03", "2025-03-11"))
    server.respond = lambda call: Answer(status=404) if "1225_" in call.path else provider(call)
    puller = smard(server, "2025-03-05", series=["generation_wind", "price"]).pull()
    assert list(puller.table) == ["price"]
    assert "generation_wind" in puller.pending
    assert not puller.broken


def test_a_missing_index_is_broken(server):
    assert "no index 410" in smard(server, "2025-03-05", series=["load"]).pull().broken


@pytest.mark.parametrize(
    ("file", "name", "resolution", "monday", "values", "first"),
    [
        ("411_DE_hour_1729461600000", "load_forecast", "1h", "2024-10-21", 169, 41017.5),
        ("4169_DE_quarterhour_1759096800000", "price", "15min", "2025-09-29", 672, 90.95),
    ],
)
def test_recorded_weeks_are_read_whole(server, file, name, resolution, monday, values, first):
    week = shared_file(f"feeds/smard/{file}.json").read_bytes()
    server.script = [Answer({"timestamps": [int(file.split("_")[-1])]}), Answer(week)]
    puller = smard(server, monday, series=[name], resolution=resolution)
    found = puller.pull(day(monday) + timedelta(days=6)).table[name]
    assert server.calls[1].path == f"/{file.split('_')[0]}/DE/{file}.json"
    assert (len(found), found.index[0], found.iloc[0]) == (values, local(monday), first)
