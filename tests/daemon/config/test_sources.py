import pytest

from pricecast_daemon.config.sources import name_sources, provider_roles, provider_rules
from tests.daemon.sources.puller import read_settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kind": "files", "path": "http://127.0.0.1/{day}.csv"}, "unknown placeholder"),
        ({"kind": "files", "path": "ftp://127.0.0.1/a.csv"}, "https://"),
        ({"kind": "files", "path": "a.csv", "since": "2024-01-01"}, "only when path is a URL"),
        ({"kind": "sql", "url": "sqlite://", "query": "SELECT 1"}, ":start and :end"),
        ({"kind": "entsoe", "zone": "Germany"}, "Use one of DE-LU"),
        ({"kind": "entsoe", "zone": "FR", "series": ["prices"]}, "Choose from price"),
        ({"kind": "entsoe", "zone": "FR", "series": ["early_price"]}, "only DE-LU and AT"),
        ({"kind": "nyiso", "zone": "Bronx"}, "Use one of CAPITL"),
        ({"kind": "omie", "series": ["load"]}, "Choose from price"),
        ({"kind": "smard", "zone": "FR"}, "only prices"),
        ({"kind": "smard", "base_url": "127.0.0.1"}, "begins with https://"),
        ({"kind": "energy-charts", "zone": "FR"}, "need a country"),
        ({"kind": "open-meteo", "sites": {"coast": [154, 8]}}, "less than or equal to 90"),
    ],
)
def test_a_mistake_is_explained(settings, message):
    with pytest.raises(ValueError, match=message):
        read_settings(settings)


def test_a_forecast_counts_as_late_unless_another_provider_has_it_in_time():
    smard = read_settings({"kind": "smard", "series": ["load_forecast", "wind_forecast"]})
    entsoe = read_settings({"kind": "entsoe", "zone": "DE-LU"})
    assert provider_rules([smard]) == {"load_forecast": "D-1 18:00", "wind_forecast": "D-1 18:00"}
    assert provider_rules([smard, entsoe]) == {"wind_forecast": "D-1 18:00"}


@pytest.mark.parametrize(("zone", "roles"), [("NL", {"generation_solar": "unused"}), ("BE", {})])
def test_the_dutch_actual_solar_is_not_used(zone, roles):
    assert provider_roles([read_settings({"kind": "entsoe", "zone": zone})]) == roles


def test_sources_get_distinct_names():
    plain, named = (read_settings({"kind": "smard", "name": name}) for name in (None, "smard-2"))
    assert list(name_sources([plain, plain, named])) == ["smard", "smard-3", "smard-2"]
    with pytest.raises(ValueError, match="two sources are named 'smard-2'"):
        name_sources([named, named])
