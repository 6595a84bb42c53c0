from datetime import date

import pytest

from pricecast.errors import PricecastError
from pricecast.market import DEFAULT_MEMBERS
from pricecast_daemon.config.presets import PRESETS, render_preset
from pricecast_daemon.config.provider_codes import ENTSOE_ZONES
from pricecast_daemon.config.settings import load_config
from tests.support.providers import really_published

EUROPEAN = sorted(set(PRESETS) - {"default", "gansu", "caiso", "nyiso"})


def market_of(text, folder):
    (folder / "pricecast.toml").write_text(text, encoding="utf-8")
    (market,) = load_config(folder / "pricecast.toml").markets.values()
    return market


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_a_valid_config_that_lists_the_paper_models(name, tmp_path):
    members = market_of(render_preset(name), tmp_path).market().price_members
    assert members[-3:] == ("eemd_informer", "vmd_cnn_bilstm", "esn")
    assert set(members[:-3]) - {"chronos"} == set(DEFAULT_MEMBERS["price"])


def test_early_notices_are_on_in_every_preset_and_america_has_its_own_peak_hours(tmp_path):
    markets = {name: market_of(render_preset(name), tmp_path) for name in PRESETS}
    assert all(each.email.early_notices for each in markets.values())
    hours = {name: each.market().peak_hours for name, each in markets.items()}
    assert (hours["de-lu"], hours["caiso"], hours["nyiso"]) == ((8, 20), (6, 22), (7, 23))


@pytest.mark.parametrize("installed", [True, False])
def test_chronos_is_listed_where_its_extra_is_installed(installed, tmp_path, monkeypatch):
    monkeypatch.setattr("pricecast_daemon.config.presets.extra_installed", lambda: installed)
    text = render_preset("gansu")
    market = market_of(text, tmp_path).market()
    assert ("chronos" in market.price_members) == ("chronos" in market.load_members) == installed
    for target, members in DEFAULT_MEMBERS.items():
        assert set(members) <= set(market.members(target))
    assert ("[pretrained]" in text) != installed


@pytest.mark.parametrize("name", EUROPEAN)
def test_european_presets_count_on_nothing_that_appears_after_their_issue_time(name, tmp_path):
    config = market_of(render_preset(name), tmp_path)
    market, provider, weather = config.market(), *config.sources[:2]
    assert weather.model and len(weather.sites) >= 4
    day = date(2025, 3, 11)
    ends = market.intervals(day) + market.step
    for series in provider.series:
        by_rule = market.publication(series).published_at(ends, market.timezone)
        really = really_published(provider.kind, series).published_at(ends, market.timezone)
        assert ((by_rule <= market.issue_at(day)) == (really <= market.issue_at(day))).all(), series


@pytest.mark.parametrize("name", ["de-lu", "entsoe-de-lu", "at", "es"])
def test_presets_fetch_thermal_and_storage_generation(name, tmp_path):
    series = market_of(render_preset(name), tmp_path).sources[0].series
    assert {"generation_gas", "storage_charge", "storage_discharge"} <= set(series)


def test_every_named_entsoe_zone_has_a_preset(tmp_path):
    firsts = [market_of(render_preset(name), tmp_path).sources[0] for name in EUROPEAN]
    assert {s.zone for s in firsts if s.kind == "entsoe"} == set(ENTSOE_ZONES.values())


def test_a_restricted_fallback_works_once_its_comment_marks_are_removed(tmp_path):
    assert not market_of(render_preset("es"), tmp_path).fallbacks
    before, marks, after = render_preset("es").partition("remove the # marks.")
    text = before + marks + after.replace("\n# ", "\n")
    assert market_of(text, tmp_path).fallbacks == {"price": "energy-charts"}


def test_an_unknown_preset_names_the_choices():
    with pytest.raises(PricecastError, match="Choose from default, de-lu"):
        render_preset("germany")
