import pandas as pd
import pytest
import yaml

from pricecast.errors import PricecastError
from tests.daemon.sources.puller import Puller, assert_same, day, local, made_up
from tests.support.providers import Entsoe, entsoe_acknowledgement
from tests.support.providers import entsoe_document as document
from tests.support.providers import entsoe_period as period
from tests.support.providers import entsoe_series as series
from tests.support.shared import shared_file
from tests.support.web import Answer

TOKEN = "0f1e2d3c-made-up-token"
MARCH_10 = ("2025-03-09T23:00", "2025-03-10T23:00")
MARCH_11 = ("2025-03-10T23:00", "2025-03-11T23:00")


@pytest.fixture
def entsoe(server, monkeypatch):
    monkeypatch.setenv("PRICECAST_ENTSOE_TOKEN", TOKEN)

    def puller(*names, since="2025-03-10", zone="DE-LU"):
        chosen = {"series": names} if names else {}
        return Puller(kind="entsoe", zone=zone, base_url=server.url, since=day(since), **chosen)

    return puller


def power(points, minutes=60, **tags):
    return series(period(*MARCH_10, points, minutes, "quantity"), **tags)


def test_the_default_series_arrive_whole_across_a_clock_change(entsoe, server):
    truth = made_up("2025-03-01", "2025-04-02")
    server.respond = Entsoe(truth, TOKEN)
    puller = entsoe(since="2025-03-01").pull("2025-04-02 09:00")
    assert_same(puller.table, truth)
    assert not puller.broken
    assert server.calls[0].params == {
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        "in_Domain": "10Y1001A1001A82H",
        "out_Domain": "10Y1001A1001A82H",
        "periodStart": "202502282300",
        "periodEnd": "202504032200",
        "offset": "0",
    }


def test_prices_are_paged(entsoe, server):
    truth = made_up("2025-01-10", "2025-03-11")
    server.respond = Entsoe(truth, TOKEN)
    assert_same(entsoe("price", since="2025-01-10").pull().table, truth[["price"]])
    assert [call.params["offset"] for call in server.calls] == ["0", "100"]


@pytest.mark.parametrize("fault", [{"longest_days": 10}, {"most_points": 1000}])
def test_a_range_that_is_refused_or_cut_short_is_halved(entsoe, server, fault):
    truth = made_up("2025-02-01", "2025-03-10")
    server.respond = Entsoe(truth, TOKEN, **fault)
    assert_same(entsoe("load", since="2025-02-01").pull().table, truth[["load"]])
    assert len(server.calls) <= 8


def test_the_last_value_before_a_cut_is_not_carried_on(entsoe, server):
    cut = period("2025-02-27T23:00", MARCH_10[1], range(1, 1001), 15, "quantity")
    server.always(document(series(cut)))
    assert entsoe("load").pull().table["load"].tolist() == list(range(961, 1001))


def test_omitted_positions_repeat_to_the_periods_end_and_no_further(entsoe, server):
    server.always(document(series(period(*MARCH_10, {1: 5, 4: -8}), period(*MARCH_11, {3: 9}))))
    puller = entsoe("price").pull()
    assert puller.table["price"].tolist() == [5] * 3 + [-8] * 21 + [9] * 22
    assert "2025-03-11" in puller.pending


def test_a_plain_curve_keeps_its_gaps(entsoe, server):
    server.always(document(power({1: 5, 4: 8}, curve="A01")))
    assert entsoe("load").pull().table["load"].tolist() == [5, 8]


@pytest.mark.parametrize("other", [{"sequence": 2}, {"contract": "A07"}])
def test_another_auction_alone_leaves_the_day_pending(entsoe, server, other):
    coupled = series(period(*MARCH_10, {1: 50}), sequence=1, contract="A01")
    others = series(period(*MARCH_10, {1: 70}, 15), period(*MARCH_11, {1: 70}, 15), **other)
    server.always(document(coupled, others))
    puller = entsoe("price").pull()
    assert puller.table["price"].tolist() == [50] * 24
    assert "2025-03-11" in puller.pending


def test_mixed_repeated_and_overrunning_series_give_each_interval_once(entsoe, server):
    before = series(period("2025-03-08T23:00", MARCH_10[0], {1: 1}))
    hourly = series(period(*MARCH_10, {1: 2}), period(*MARCH_11, {1: 3}))
    server.always(document(before, series(period(*MARCH_11, {1: 4}, 15)), hourly, hourly))
    puller = entsoe("price").pull()
    assert puller.table["price"].tolist() == [2] * 24 + [4] * 96
    assert not puller.problems


def test_a_day_of_zero_prices_is_not_yet_auctioned_but_single_zeros_are_prices(entsoe, server):
    server.always(document(series(period(*MARCH_10, {1: 0, 24: 3}), period(*MARCH_11, {1: 0}))))
    puller = entsoe("price").pull()
    assert puller.table["price"].tolist() == [0] * 23 + [3]
    assert "2025-03-11" in puller.pending


def test_generation_is_summed_across_resolutions_and_kept_apart_from_consumption(entsoe, server):
    server.always(
        document(
            power({1: 100}, kind="B18"),
            power([1, 2, 3, 4, 5], 15, curve="A01", kind="B19"),
            power({1: 7}, kind="B19", consumed=True),
            power({1: 30}, kind="B10"),
            power({1: 40}, kind="B10", consumed=True),
        )
    )
    table = entsoe("generation_wind", "storage_charge", "storage_discharge").pull().table
    assert table["generation_wind"].dropna().tolist() == [101, 102, 103, 104, 105]
    assert table.iloc[0][["storage_discharge", "storage_charge"]].tolist() == [30, 40]


@pytest.mark.parametrize(("zone", "values"), [("DE-LU", 0), ("AT", 24)])
def test_onshore_alone_is_all_the_wind_only_without_offshore_farms(entsoe, server, zone, values):
    server.always(document(power({1: 9}, kind="B19")))
    assert len(entsoe("generation_wind", zone=zone).pull().table) == values


def test_a_kind_of_plant_that_the_zone_lacks_holds_up_no_day(entsoe, server):
    server.respond = Entsoe(made_up("2025-02-25", "2025-03-10"), TOKEN)
    puller = entsoe("generation_wind", "generation_peat", since="2025-02-25").pull()
    assert (list(puller.table), puller.problems) == (["generation_wind"], [])


def test_the_second_auction_is_the_early_price_and_never_the_price(entsoe, server):
    coupled = series(period(*MARCH_10, {1: 50}), sequence=1)
    early = series(period(*MARCH_10, {1: 70}, 15), period(*MARCH_11, {1: 80}, 15), sequence=2)
    server.always(document(coupled, early))
    puller = entsoe("price", "early_price").pull("2025-03-10 11:30")
    assert puller.table["price"].dropna().tolist() == [50] * 24
    assert puller.table["early_price"].tolist() == [70] * 96 + [80] * 96
    assert "early_price" not in puller.pending


def test_thousands_commas_are_read_in_positions_and_values(entsoe, server):
    points = {1: "1,234.5", "1,001": "2,000"}
    server.always(document(series(period("2025-02-27T23:00", MARCH_10[1], points, 15, "quantity"))))
    assert entsoe("load").pull().table["load"].tolist() == [1234.5] * 40 + [2000] * 56


@pytest.mark.parametrize(
    ("bad", "values"),
    [({3: "n/a"}, [5, 5, 7, 7]), ({3: "1,5"}, [5, 5, 7, 7]), ({"x": 6}, [5, 7, 7])],
)
def test_a_bad_point_costs_only_the_values_that_it_may_stand_for(entsoe, server, bad, values):
    server.always(document(power({1: 5} | bad | {23: 7})))
    puller = entsoe("load").pull()
    assert (puller.table["load"].tolist(), puller.broken) == (values, "")


@pytest.mark.parametrize("label", [("MAW", "No Unit"), ("PT60M", "P1X"), ("T23:00Z", "T?")])
def test_a_bad_label_costs_only_its_own_series(entsoe, server, label):
    offshore = power({1: 1}, kind="B18").replace(*label)
    server.always(document(offshore, power({1: 2}, kind="B19"), power({1: 3}, kind="B16")))
    assert list(entsoe("generation_wind", "generation_solar").pull().table) == ["generation_solar"]


def test_a_404_shows_what_the_platform_says(entsoe, server):
    server.always("<html><style>p {}</style><p>Migration in progress</p></html>", 404)
    assert "404 Not Found: Migration in progress. The platform" in entsoe("load").pull().broken


def test_a_wrong_zone_is_told_from_a_late_day(entsoe, server):
    server.respond = Entsoe(made_up("2025-02-01", "2025-03-10"), TOKEN)
    puller = entsoe("price", since="2025-02-01", zone="10Y1001A1001A99X").pull()
    assert "Check that the zone 10Y1001A1001A99X exists" in puller.broken


def test_a_bad_token_stops_the_pull_and_is_never_shown(entsoe, server):
    server.respond = Entsoe(None, "another")
    with pytest.raises(PricecastError, match=r"401.*PRICECAST_ENTSOE_TOKEN") as failure:
        entsoe().pull()
    assert len(server.calls) == 1
    assert TOKEN not in f"{failure.value} {server.calls[0].params}"


def test_a_refusal_gives_its_reason_without_the_token(entsoe, server):
    server.always(entsoe_acknowledgement(f"Bad parameter near {TOKEN}"), 400)
    assert "Bad parameter near ***" in entsoe("load").pull().broken


def test_a_missing_token_is_named(entsoe, monkeypatch):
    monkeypatch.delenv("PRICECAST_ENTSOE_TOKEN")
    with pytest.raises(PricecastError, match="PRICECAST_ENTSOE_TOKEN is not set"):
        entsoe().pull()


def test_a_ban_is_sat_out(entsoe, server):
    server.script = [Answer(status=429)]
    with pytest.raises(PricecastError, match="10 minutes"):
        entsoe().pull()
    assert len(server.calls) == 1


@pytest.mark.parametrize(
    "body",
    [
        '<!DOCTYPE d [<!ENTITY e "5">]>' + document(power({1: "&e;"})),
        document(power({1: 5}))[:-30],
        document(power({25: 5})),
        document(power({1: "n/a"})),
        document(power({1: 5})).replace("MAW", "KWT"),
        document(series(period("2025-01-01", "2200-01-01", {1: 5}, 15, "quantity"))),
        document(*[series(period("2025-01-01", "2026-01-01", {1: 5}, 15, "quantity"))] * 60),
        "<html><body>Maintenance</body></html>",
    ],
    ids=["entity", "cut", "position", "number", "unit", "centuries", "bulk", "page"],
)
def test_a_malformed_reply_is_broken_and_gives_nothing(entsoe, server, body):
    server.always(body)
    puller = entsoe("load").pull()
    assert "The reply" in puller.broken
    assert puller.table.empty


def recorded(pattern):
    (path,) = shared_file("feeds/entsoe").glob(pattern)
    text = path.read_text()
    return yaml.safe_load(text)["responses"][0]["body"] if path.suffix == ".yml" else text


@pytest.mark.parametrize(
    ("file", "name", "first", "values"),
    [
        ("A44_BE_60M.xml", "price", "2024-10-08", 24),
        ("A44_BE_60M_15M_mix.xml", "price", "2024-10-06", 96 + 96 + 24),
        ("A44_DE_60M_15M_overlap.xml", "price", "2024-10-06", 48),
        ("A44_DK1_2025-09-30_10-01_resolution_switch.xml", "price", "2025-09-30", 24 + 96),
        ("A44_DK1_2025-10-26_dst_end.xml", "price", "2025-10-26", 100),
        ("A44_ES_day_ahead_price.xml", "price", "2025-09-29", 48 + 192),
        ("A44_FR_prices.xml", "price", "2023-05-07", 48),
        ("A65_DK1_actual.xml", "load", "2023-12-28", 47),
        ("A65_DK2_forecast.xml", "load_forecast", "2023-12-28", 96),
        ("A69_FI_day_ahead.xml", "wind_forecast", "2024-02-08", 288),
        ("A69_FI_day_ahead.xml", "solar_forecast", "2024-02-08", 288),
        ("A75_NO5.xml", "generation_hydro", "2023-05-09", 47),
        ("A75_SE4.xml", "generation_gas", "2025-10-20", 71),
        ("cassettes/market_121d_day_ahead_prices_NL.yml", "price", "2024-09-02", 24),
        ("cassettes/load_61a_actual_total_load_NL.yml", "load", "2024-09-02", 96),
        ("cassettes/load_61b_day_ahead_forecast_NL.yml", "load_forecast", "2024-09-02", 96),
        ("cassettes/generation_141d_wind_solar_forecast_NL.yml", "wind_forecast", "2024-09-02", 96),
        ("cassettes/generation_161bc_actual_per_psr_NL.yml", "generation_wind", "2024-09-02", 96),
        ("cassettes/market121_d_*", "price", "2024-07-28", 24),
        ("cassettes/generation141_d_*", "solar_forecast", "2023-08-16", 24),
        ("cassettes/generation161_b_c_*", "generation_biomass", "2023-08-16", 96),
        ("cassettes/load61_d_*", "load_forecast", "2023-08-16", 0),
        ("ack_no_matching_data_A44.xml", "price", "2027-01-15", 0),
    ],
)
def test_recorded_replies_are_read_whole(entsoe, server, file, name, first, values):
    server.always(recorded(file))
    puller = entsoe(name, since=first, zone="FI").pull(pd.Timestamp(first) + pd.Timedelta(days=4))
    assert len(puller.table) == values
    assert not puller.broken


def test_the_recorded_german_reply_gives_the_coupled_auctions_prices(entsoe, server):
    server.always(recorded("A44_DE_60M_15M_overlap.xml"))
    prices = entsoe("price", since="2024-10-06").pull("2024-10-06").table["price"]
    market = pd.read_csv(shared_file("markets/germany.csv"), index_col="time", usecols=[0, 1])
    assert prices.index[0] == local("2024-10-06")
    assert prices.tolist() == market["price"]["2024-10-05T22:00:00Z":][:48].tolist()
