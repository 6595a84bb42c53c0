import pandas as pd
import pytest

from tests.daemon.sources.puller import Puller, assert_same, day, hours
from tests.support.providers import Nyiso
from tests.support.shared import shared_file
from tests.support.web import Answer

EASTERN = "America/New_York"
FUELS = [f"generation_{fuel}" for fuel in ("gas", "nuclear", "hydro", "wind")]


def nyiso(server, since, **settings):
    place = {"market_timezone": EASTERN, "base_url": server.url}
    return Puller(kind="nyiso", since=day(since), **place, **settings)


@pytest.mark.parametrize(("first", "last"), [("10-28", "11-04"), ("03-08", "03-10")])
def test_days_come_from_daily_files_and_archives_across_a_clock_change(server, first, last):
    first, last = f"2025-{first}", f"2025-{last}"
    truth = hours("2025-03-01", last, EASTERN, "price", "load", "load_forecast", *FUELS)
    server.respond = Nyiso(
        truth.loc[pd.Timestamp(first, tz="UTC") - pd.Timedelta("1D") :], day(last)
    )
    puller = nyiso(server, first).pull(f"{last} 04:00")
    assert_same(puller.table, truth.loc[pd.Timestamp(first, tz=EASTERN) :])
    assert not puller.broken
    assert len({call.path for call in server.calls}) == len(server.calls)


def test_a_zone_that_lacks_an_hour_leaves_the_states_load_unknown_then(server):
    provider = Nyiso(hours("2025-03-10", "2025-03-10", EASTERN, "load"), day("2025-03-10"))
    server.respond = lambda call: Answer(
        provider(call).body.replace('"WEST",61761,1.0\n', '"WEST"\n')
    )
    table = nyiso(server, "2025-03-10", series=["load"]).pull().table
    assert table["load"].tolist() == pytest.approx(range(12, 35))


def test_an_unfinished_hour_of_the_fuel_mix_is_left_for_later(server):
    rows = [
        f"03/10/2025 {clock}:00,EDT,Wind,{n}" for n, clock in enumerate(["00:30", "01:00", "01:05"])
    ]
    server.always("\n".join(["Time Stamp,Time Zone,Fuel Category,Gen MW", *rows]))
    table = nyiso(server, "2025-03-10", series=["generation_wind"]).pull().table
    assert table["generation_wind"].tolist() == [0.5]


def test_the_recorded_load_forecast_gives_the_day_after_its_name(server):
    body = shared_file("feeds/nyiso/20250219isolf.csv").read_bytes()
    files = {"/isolf/20250219isolf.csv": Answer(body)}
    server.respond = lambda call: files.get(call.path, Answer(status=404))
    table = nyiso(server, "2025-02-19", series=["load_forecast"]).pull("2025-02-19 04:00").table
    assert (table.index[0], len(table)) == (pd.Timestamp("2025-02-20", tz=EASTERN), 24)


def test_the_recorded_fuel_mix_gives_whole_days(server):
    archive = Answer(shared_file("feeds/nyiso/20250201rtfuelmix_csv.zip").read_bytes())
    server.respond = lambda call: archive if "20250201" in call.path else Answer(status=404)
    table = nyiso(server, "2025-02-01", series=FUELS).pull().table
    days = table.loc[: pd.Timestamp("2025-02-05 23:00", tz=EASTERN)]
    assert days.count().tolist() == [5 * 24] * 4
    assert table["generation_nuclear"].iloc[0] == pytest.approx(3275, abs=3)
