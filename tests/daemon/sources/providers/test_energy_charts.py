import pytest
from structlog.testing import capture_logs

from tests.daemon.sources.puller import Puller, assert_same, day, local, made_up
from tests.support.providers import EnergyCharts, seconds
from tests.support.shared import shared_file
from tests.support.web import Answer

TIMES = seconds(made_up("2025-03-10", "2025-03-10", "1h").index[:2])


def charts(server, *names, since="2025-03-10", zone="DE-LU", country="DE"):
    place = {"zone": zone, "country": country, "since": since and day(since)}
    return Puller(kind="energy-charts", base_url=server.url, series=names, **place)


def test_the_default_history_fits_one_minutes_two_price_requests(server, clock):
    truth = made_up("2023-03-11", "2025-03-11", "1h")[["price"]]
    server.respond = EnergyCharts(truth)
    puller = charts(server, "price", since=None).pull()
    assert_same(puller.table, truth)
    assert (len(server.calls), clock.sleeps) == (2, [])
    puller.pull()
    assert sum(clock.sleeps) >= 60


def test_only_the_named_kinds_of_power_are_taken_and_nulls_are_absent(server):
    kinds = {
        "Load": [50, 51],
        "Wind onshore": [10, 11],
        "Wind offshore": [1, None],
        "Solar": None,
        "Hydro pumped storage consumption": [-3, -4],
        "Renewable share of load": [70, 71],
    }
    types = [{"name": name, "data": data} for name, data in kinds.items()]
    server.always({"unix_seconds": TIMES, "production_types": types})
    puller = charts(server, "load", "generation_wind", "generation_solar", "storage_charge").pull()
    found = {name: values.dropna().tolist() for name, values in puller.table.items()}
    assert found == {"load": [50, 51], "generation_wind": [11], "storage_charge": [3, 4]}
    assert (server.calls[0].path, server.calls[0].params["country"]) == ("/public_power", "de")


@pytest.mark.parametrize(
    ("country", "offshore", "wind"),
    [("DE", [1, 2], [11, 22]), ("DE", None, []), ("AT", None, [10, 20])],
)
def test_forecasts_are_the_day_ahead_ones_and_wind_is_whole(server, country, offshore, wind):
    def respond(call):
        values = {"wind_onshore": [10, 20], "wind_offshore": offshore}
        arrays = {"unix_seconds": TIMES, "forecast_values": values[call.params["production_type"]]}
        return Answer(arrays)

    server.respond = respond
    table = charts(server, "wind_forecast", country=country).pull().table
    assert list(table.get("wind_forecast", [])) == wind
    assert {call.params["forecast_type"] for call in server.calls} == {"day-ahead"}


@pytest.mark.parametrize("answer", [("", 404), ({"unix_seconds": None, "price": None},)])
def test_no_data_is_pending(server, answer):
    server.always(*answer)
    puller = charts(server, "price").pull()
    assert puller.pending
    assert not puller.broken


def test_a_bad_zone_is_broken(server):
    server.respond = EnergyCharts(None)
    broken = charts(server, "price", zone="XX").pull().broken
    assert "400 Bad Request: unknown bidding zone. Check the source's zone" in broken


@pytest.mark.parametrize("reply", [{"price": [1]}, {"unit": "ct/kWh"}])
def test_a_reply_of_another_shape_or_unit_is_broken(server, reply):
    server.always({"unix_seconds": TIMES, "price": [1, 2], "unit": "EUR / MWh"} | reply)
    assert "not Energy-Charts data" in charts(server, "price").pull().broken


@pytest.mark.parametrize(
    ("reply", "prices"), [({"unit": "No Unit"}, [1, 2]), ({"price": [1, "n/a"]}, [1])]
)
def test_a_bad_label_or_cell_costs_no_other_value(server, reply, prices):
    server.always({"unix_seconds": TIMES, "price": [1, 2], "unit": "EUR / MWh"} | reply)
    assert charts(server, "price").pull().table["price"].tolist() == prices


def test_each_path_has_two_requests_a_minute_of_its_own(server, clock):
    server.always("", 404)
    charts(server, "price", "load", "load_forecast", since=None).pull()
    assert (len(server.calls), clock.sleeps) == (6, [])
    for name in ("load", "load_forecast"):
        before = clock.now
        for _ in range(3):
            charts(server, name).pull()
        assert clock.now - before >= 60


def test_a_deprecated_request_is_logged_and_still_read(server):
    server.always({"unix_seconds": TIMES, "price": [1, 2], "deprecated": True})
    with capture_logs() as logs:
        assert len(charts(server, "price").pull().table) == 2
    assert [entry["path"] for entry in logs if "deprecated" in entry["event"]] == ["/price"]


@pytest.mark.parametrize(
    ("file", "name", "date", "first", "whole"),
    [
        ("price_eos_hourly", "price", "2024-12-10", 92.85, True),
        ("price_PL_2026-11-24_until-11h45", "price", "2026-11-24", 209.81, False),
        ("public_power_partial_day", "generation_wind", "2026-10-27", 21860.6 + 6173.4, False),
        ("public_power_partial_day", "generation_lignite", "2026-10-27", 8917.2, False),
    ],
)
def test_recorded_replies_are_read_and_a_part_day_is_pending(
    server, file, name, date, first, whole
):
    server.always(shared_file(f"feeds/energy-charts/{file}.json").read_bytes())
    puller = charts(server, name, since=date).pull(f"{date[:-2]}{int(date[-2:]) + 1}")
    assert puller.table.at[local(date), name] == pytest.approx(first)
    assert (date in puller.pending) != whole
