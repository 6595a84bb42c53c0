import io
import zipfile

import pandas as pd
import pytest

from tests.daemon.sources.puller import Puller, assert_same, day, hours
from tests.support.providers import Caiso, oasis_error, zipped
from tests.support.shared import shared_file

PACIFIC = "America/Los_Angeles"
SERIES = "price", "load", "load_forecast", "wind_forecast", "solar_forecast"


def caiso(server, since, **settings):
    place = {"market_timezone": PACIFIC, "base_url": server.url}
    return Puller(kind="caiso", since=day(since), **place, **settings)


def test_every_series_arrives_across_a_clock_change_five_seconds_apart(server, clock):
    truth = hours("2025-10-01", "2025-11-04", PACIFIC, *SERIES)
    server.respond = Caiso(truth)
    puller = caiso(server, "2025-10-01").pull("2025-11-04 09:00")
    assert_same(puller.table, truth)
    assert not puller.broken
    assert sum(clock.sleeps) >= 5 * (len(server.calls) - 1)


def test_no_data_is_pending_and_a_wrong_node_is_broken(server):
    server.respond = Caiso(hours("2025-02-01", "2025-03-09", PACIFIC, "price"))
    puller = caiso(server, "2025-03-10", series=["price"]).pull()
    assert puller.pending and not puller.broken
    wrong = caiso(server, "2025-02-01", series=["price"], node="NOWHERE").pull()
    assert "Check the source's node" in wrong.broken


def test_another_error_is_shown_in_its_own_words(server):
    server.respond = lambda call: oasis_error("Invalid Parameters")
    assert "Invalid Parameters" in caiso(server, "2025-03-10").pull().broken
    server.always("<html>Acceptable use policy</html>")
    assert "not a zip archive" in caiso(server, "2025-03-10").pull().broken


def test_an_hour_needs_every_hub_of_its_own_day(server):
    rows = [
        "INTERVALSTARTTIME_GMT,TRADING_HUB,RENEWABLE_TYPE,MW",
        "2025-03-10T07:00:00-00:00,NP15,Wind,1",
        "2025-03-11T07:00:00-00:00,NP15,Wind,2",
        "2025-03-11T07:00:00-00:00,ZP26,Wind,3",
        "2025-03-11T08:00:00-00:00,NP15,Wind,4",
        "2025-03-11T08:00:00-00:00,ZP26,Wind,n/a",
        "soon,ZP26,Wind,5",
    ]
    server.always(zipped({"a.csv": "\n".join(rows)}))
    table = caiso(server, "2025-03-10", series=["wind_forecast"]).pull().table
    assert table["wind_forecast"].tolist() == [1, 5]


def test_the_recorded_renewables_are_summed_over_the_hubs(server):
    body = next(shared_file("feeds/caiso").glob("*REN_FCST*")).read_bytes()
    server.always(body)
    table = caiso(server, "2025-02-04", series=SERIES[3:]).pull("2025-02-09").table
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        totals = pd.read_csv(archive.open(archive.namelist()[0])).groupby("RENEWABLE_TYPE")["MW"]
    assert table.count().tolist() == [7 * 24] * 2
    assert table["wind_forecast"].sum() == pytest.approx(totals.sum()["Wind"])


def test_the_recorded_load_forecast_is_the_whole_systems(server):
    server.always(next(shared_file("feeds/caiso").glob("*SLD_FCST*")).read_bytes())
    table = caiso(server, "2025-02-19", series=["load_forecast"]).pull("2025-02-20").table
    assert len(table) == 3 * 24
    assert table.at[pd.Timestamp("2025-02-19 09:00Z"), "load_forecast"] == 20663.34
